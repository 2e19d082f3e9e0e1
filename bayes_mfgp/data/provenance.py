"""Where each row of a level came from, and the runs of that level that failed."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.codebook import Codebook, categories
from bayes_mfgp.data.names import abridged
from bayes_mfgp.errors import InputError


class Stretch(NamedTuple):
    """Consecutive rows from one source. `source` is like "runs.csv, line", or None for rows from arrays."""

    source: str | None
    lines: np.ndarray


Places = tuple[Stretch, ...]


class Provenance(NamedTuple):
    """Of one level: the places of its rows, and the `(k, d)` inputs and the places of its failed runs.

    Those inputs are coded. They are NaN where the level lacks the input, or where no row has the label.
    """

    places: Places
    failed: np.ndarray
    failed_places: Places = ()


def from_arrays(x: np.ndarray) -> Provenance:
    return Provenance((Stretch(None, np.zeros(len(x), int)),), x[:0])


def joined(old: Provenance, new: Provenance) -> Provenance:
    failed = np.concatenate([old.failed, new.failed])
    return Provenance(old.places + new.places, failed, old.failed_places + new.failed_places)


def place(places: Places, row: int) -> str | None:
    for source, lines in places:
        if 0 <= row < len(lines):
            return source and f"{source} {lines[row]}"
        row -= len(lines)
    raise IndexError("The level has no such row.")


def failure_notes(levels: Sequence[Provenance]) -> list[str]:
    by_source: dict[str | None, list[int]] = {}
    for source, lines in (stretch for level in levels for stretch in level.failed_places):
        by_source.setdefault(source, []).extend(lines.tolist())
    return [
        f"{source} {lines[0]}: this run failed, and is kept apart from the data."
        if len(lines) == 1
        else f"{source}s {abridged(sorted(lines))}: these {len(lines):,} runs failed, and are kept apart from the data."
        for source, lines in by_source.items()
        if lines
    ]


def described(level: Provenance) -> dict[str, Any]:
    """In a form that JSON takes. Steps between lines, unlike the lines, compress to almost nothing."""

    def steps(places: Places) -> list[Any]:
        return [[source, len(lines), _packed(np.diff(lines, prepend=0), "<i4")] for source, lines in places]

    failed = _packed(level.failed, "<f8")
    return {"places": steps(level.places), "failed": failed, "failed_places": steps(level.failed_places)}


def checked_levels(descriptions: Any, levels: Sequence[Level], book: Codebook) -> tuple[Provenance, ...]:
    """From `described` by way of a file, which may be damaged."""
    try:
        records = tuple(_checked(item, *level.x.shape) for item, level in zip(descriptions, levels, strict=True))
        for record, lacks in zip(records, book.lacking, strict=True):
            _check_failed(record.failed, lacks, book)
        return records
    except (TypeError, KeyError, ValueError, zlib.error) as error:
        raise InputError("The record of the rows' lines and of the failed runs is damaged.") from error


def _checked(description: Any, rows: int, inputs: int) -> Provenance:
    places = _checked_places(description["places"], rows)
    failed_places = _checked_places(description["failed_places"], limits.MAX_TABLE_CELLS // inputs)
    failed = _unpacked(description["failed"], "<f8", _count(failed_places) * inputs).reshape(-1, inputs)
    if _count(places) != rows:
        raise ValueError("it does not fit the level")
    return Provenance(places, failed, failed_places)


def _check_failed(failed: np.ndarray, lacks: Sequence[int], book: Codebook) -> None:
    valid = np.abs(failed) <= limits.MAX_MAGNITUDE
    for column, labels in categories(book.labels).items():
        valid[:, column] = np.isin(failed[:, column], range(len(labels))) | np.isnan(failed[:, column])
    if not np.delete(valid, lacks, axis=1).all():
        raise ValueError("not the inputs of runs")


def _checked_places(description: Any, most: int) -> Places:
    places = []
    for source, count, steps in description:
        if not isinstance(source, str | None) or type(count) is not int or not 0 <= count <= most:
            raise ValueError("not a stretch of rows")
        most -= count
        places.append(Stretch(source, np.cumsum(_unpacked(steps, "<i4", count))))
    return tuple(places)


def _count(places: Places) -> int:
    return sum(len(stretch.lines) for stretch in places)


def _packed(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(zlib.compress(values.astype(kind).tobytes())).decode()


def _unpacked(text: str, kind: str, count: int) -> np.ndarray:
    """A read-only array. No more is ever unpacked than `count` values need."""
    size, stream = count * np.dtype(kind).itemsize, zlib.decompressobj()
    content = stream.decompress(base64.b64decode(text, validate=True), size + 1)
    if len(content) != size or not stream.eof:
        raise ValueError("the wrong number of values")
    return np.frombuffer(content, kind)

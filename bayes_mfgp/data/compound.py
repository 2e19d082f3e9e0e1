"""Runs that each give more than one number. Their inputs, labels and lines are those of a plain data set."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_mfgp.data import limits, provenance
from bayes_mfgp.data.alignment import level_order
from bayes_mfgp.data.arrays import Level, length
from bayes_mfgp.data.codebook import Codebook
from bayes_mfgp.data.level_lists import check_level_form, listed_levels
from bayes_mfgp.data.names import matches
from bayes_mfgp.data.notes import input_notes, level_notes
from bayes_mfgp.data.observations import Observations, from_rows, in_form, to_metadata
from bayes_mfgp.data.provenance import Places, Provenance, Stretch
from bayes_mfgp.errors import InputError


class Compound(Observations):
    """`_runs` has the same rows, and for its output a number that only stands in for the values."""

    _runs: Observations

    @property
    def notes(self) -> tuple[str, ...]:
        """Plain sentences on anything in the data that deserves a second look."""
        return (
            *self._file_notes,
            *provenance.failure_notes(self._provenance),
            *input_notes(self._numbers, self._codebook, self.inputs, self.level_names),
            *level_notes([own._replace(y=np.arange(len(own.y))) for own in self._numbers], self.level_names),
        )

    def _adopt(self, runs: Observations, values: Sequence[np.ndarray], noise: Sequence[np.ndarray | None]) -> None:
        runs = in_form(runs, coded=False)
        levels = tuple(Level(own.x, y, sd) for own, y, sd in zip(runs.levels, values, noise, strict=True))
        for array in (*values, *(sd for sd in noise if sd is not None)):
            array.flags.writeable = False
        vars(self).update(vars(runs), _runs=runs, levels=levels)

    def _additions(self, more: Any) -> list[Any]:
        """The caller's new levels, with None for each that has no rows."""
        given = listed_levels(more)
        if len(given) != len(self.levels):
            raise InputError(
                f"The data has {len(self.levels)} levels, but the new rows have {len(given)}. "
                "Give a list with one (x, y) per level, and None where there is nothing new."
            )
        for index, level in enumerate(given):
            if level is not None and length(level):
                check_level_form(level, index)
        return [None if level is None or not length(level) or not length(level[0]) else level for level in given]

    def _level_order(self, more: Compound) -> list[int | None]:
        labelled = more._layout is not None and more._layout.level is not None
        return level_order(more.level_names, self.level_names, labelled)


def refuse_compound(data: Observations) -> None:
    if isinstance(data, Compound):
        raise InputError(
            'Each output has a program of its own. Pass one output, as in data["drag"], or one point of the curves, '
            "as in data.at(0.5)."
        )


def stand_in(level: Sequence[Any]) -> tuple[Any, Any]:
    """A level's inputs with a number for each row. It keeps the values' index, so that their order is checked."""
    x, values = level[:2]
    numbers = np.arange(float(length(values)))
    if hasattr(values, "iloc"):
        from pandas import Series

        return x, Series(numbers, values.index)
    return x, numbers


def check_values(values: np.ndarray, where: str) -> None:
    for row, column in np.argwhere(np.abs(values) > limits.MAX_MAGNITUDE)[:1]:
        advice = "is too large. Use other units" if np.isfinite(values[row, column]) else "is not a finite number"
        raise InputError(f"{where}, row {row}, column {column}: {values[row, column]} {advice}. NaN marks a gap.")


def one_output(
    runs: Observations, name: str, values: Sequence[np.ndarray], noise: Sequence[np.ndarray | None]
) -> Observations:
    """The rows whose value is finite, in the levels that have any. An infinite value marks a run that failed."""
    having = [level for level, y in enumerate(values) if np.isfinite(y).any()]
    levels, records, book, metadata = [], [], runs._codebook, to_metadata(runs)
    for level in having:
        x, record, sd = runs._numbers[level].x, runs._provenance[level], noise[level]
        kept, failed = np.isfinite(values[level]), np.isinf(values[level])
        levels.append(Level(x[kept], values[level][kept], None if sd is None else sd[kept]))
        failed_places = record.failed_places + _places_of(record.places, failed)
        records.append(Provenance(_places_of(record.places, kept), np.r_[record.failed, x[failed]], failed_places))
    layouts = [metadata["level_layouts"][level] for level in having if metadata["level_layouts"]]
    for layout in filter(None, [metadata["layout"], *(own for own, _ in layouts)]):
        layout["output"] = (matches(name, layout["columns"]) or [layout["output"]])[0]
    metadata |= {"output": name, "level_names": [runs.level_names[level] for level in having], "level_layouts": layouts}
    metadata["provenance"] = list(map(provenance.described, records))
    mesh = tuple(book.mesh[level] for level in having) if book.mesh and len(having) > 1 else None
    return from_rows(levels, metadata, Codebook(book.labels, tuple(book.lacking[t] for t in having), mesh), type(runs))


def _places_of(places: Places, rows: np.ndarray) -> Places:
    masks = np.split(rows, np.cumsum([len(own.lines) for own in places])[:-1])
    return tuple(Stretch(own.source, own.lines[mask]) for own, mask in zip(places, masks, strict=True) if mask.any())

"""Choosing the floats that stand for labels and for missing inputs, whatever the names and the order of the rows."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.codebook import Codebook, categories
from bayes_mfgp.data.labels import Label


def settled(
    levels: Sequence[Level], failed: Sequence[np.ndarray], book: Codebook, inputs: Sequence[str]
) -> tuple[tuple[Level, ...], list[np.ndarray], Codebook]:
    """Takes codes in any order, and anything at all where a level lacks an input.

    A failed run has NaN for such an input, and for a label that no row has.
    """
    x, failed, labels = [level.x.copy() for level in levels], [runs.copy() for runs in failed], list(book.labels)
    for column, own in categories(book.labels).items():
        having = book.having(column)
        codes = np.concatenate([x[t][:, column] for t in having]).astype(int)
        limits.check_labels(len(np.unique(codes)), len(codes), inputs[column])
        order = _by_output(own, codes, np.concatenate([_ranks(levels[t].y) for t in having]))
        labels[column] = tuple(own[code] for code in order)
        new_code = np.full(len(own) + 1, np.nan)
        new_code[order] = np.arange(len(order))
        for table in (table for t in having for table in (x[t], failed[t])):
            table[:, column] = new_code[np.nan_to_num(table[:, column], nan=len(own)).astype(int)]
    for level, lacks in enumerate(book.lacking):
        failed[level][:, list(lacks)] = np.nan
        if lacks:
            _fill(x, levels[level].y, level, book)
        x[level].flags.writeable = failed[level].flags.writeable = False
    rows = tuple(level._replace(x=own) for level, own in zip(levels, x, strict=True))
    return rows, failed, book._replace(labels=tuple(labels))


def typical_value(x: Sequence[np.ndarray], column: int, book: Codebook) -> float:
    """The median over the levels that have an input. For a category it is a whole code."""
    values = _values(x, column, book)
    return float(values[len(values) // 2] if book.labels[column] else np.median(values))


def _ranks(y: np.ndarray) -> np.ndarray:
    """From 0 to 1, so that levels of any size compare. Ties share a rank."""
    ordered = np.sort(y)
    return (np.searchsorted(ordered, y, "left") + np.searchsorted(ordered, y, "right")) / (2 * len(y))


def _by_output(labels: Sequence[Label], codes: np.ndarray, ranks: np.ndarray) -> list[int]:
    """The codes in use, by their rows' median rank. The name decides only where the mean rank ties too."""

    def place(code: int) -> tuple[float, float, str]:
        own = ranks[codes == code]
        return float(np.median(own)), math.fsum(own) / len(own), str(labels[code])

    return sorted(np.unique(codes).tolist(), key=place)


def _fill(x: Sequence[np.ndarray], y: np.ndarray, level: int, book: Codebook) -> None:
    """The level's own kernel ignores these values, but a cheaper level that has the input is read at them."""
    lacks = book.lacking[level]
    rows = np.lexsort([y, *np.delete(x[level], lacks, axis=1).T[::-1]])
    for k, column in enumerate(lacks, start=1):
        if book.having(column)[0] < level:
            x[level][:, column] = typical_value(x, column, book)
            continue
        # The golden ratio, then the silver one and so on, or two such inputs would rise and fall together.
        shares = (0.5 + np.arange(len(rows)) * (k + math.hypot(k, 2)) / 2) % 1
        values = _values(x, column, book)
        x[level][rows, column] = values[(shares * len(values)).astype(int)]


def _values(x: Sequence[np.ndarray], column: int, book: Codebook) -> np.ndarray:
    return np.sort(np.concatenate([x[level][:, column] for level in book.having(column)]))

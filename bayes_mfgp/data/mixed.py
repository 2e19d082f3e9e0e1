"""Reading the caller's rows as floats, where some columns hold labels and a cheap level may lack others."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from bayes_mfgp.data.arrays import Level, Readers, as_level, given_columns
from bayes_mfgp.data.codebook import Codebook, Labels, categories
from bayes_mfgp.data.labels import are_labels, as_label, growing_codes, known_codes
from bayes_mfgp.data.names import checked_names, listing, matches
from bayes_mfgp.errors import InputError


class RowReader:
    """Gives each label that it has not met the next free code."""

    def __init__(self, labels: Labels, inputs: Sequence[str], output: str) -> None:
        self._inputs, self._output = inputs, output
        self._known = {j: {label: code for code, label in enumerate(own)} for j, own in categories(labels).items()}

    @property
    def labels(self) -> Labels:
        return tuple(tuple(self._known[j]) if j in self._known else None for j in range(len(self._inputs)))

    def level(self, rows: Sequence[Any], lacks: Iterable[int], where: str) -> Level:
        readers: Readers = {j: partial(growing_codes, known) for j, known in self._known.items()}
        return as_level(rows, self._inputs, self._output, where, {**readers, **dict.fromkeys(lacks)})

    def failed(self, runs: np.ndarray) -> np.ndarray:
        """Of failed runs with labels, in which NaN stays."""
        runs = runs.astype(object)
        for column, known in self._known.items():
            rows = [row for row, cell in enumerate(runs[:, column]) if as_label(cell) is not None]
            runs[rows, column] = growing_codes(known, runs[rows, column], "The failed runs")
        return runs.astype(float)


def read_levels(
    given: Sequence[Sequence[Any]], inputs: Sequence[str], output: str, categorical: Any
) -> tuple[list[Level], Codebook]:
    """Finds out which inputs are categories, and which of them each level lacks."""
    tables = [given_columns(level[0], inputs) for level in given]
    lacking = (*(_lacked(table, len(inputs)) for table in tables[:-1]), ())
    chosen, doubtful = _named(categorical, inputs), []
    for j in set(range(len(inputs))) - chosen:
        columns = [table[j] for table in tables if j in table]
        if any(column.dtype == object for column in columns):
            if are_labels(chain(*columns)):
                chosen.add(j)
            elif any(isinstance(cell, str) for cell in chain(*columns)):
                doubtful.append(inputs[j])
    reader = RowReader(tuple(() if j in chosen else None for j in range(len(inputs))), inputs, output)
    try:
        levels = [reader.level(level, lacking[t], f"Level {t}") for t, level in enumerate(given)]
    except InputError as error:
        if doubtful and str(error).endswith("is not a number."):
            raise InputError(f"{error} If an input holds labels, name it: categorical={doubtful[:1]}.") from None
        raise
    return levels, Codebook(reader.labels, lacking)


def point_readers(labels: Labels, lacks: Iterable[int] = ()) -> Readers:
    """For points, whose labels must be known."""
    return {**{j: partial(known_codes, own) for j, own in categories(labels).items()}, **dict.fromkeys(lacks)}


def _named(categorical: Any, inputs: Sequence[str]) -> set[int]:
    chosen = set()
    for name in checked_names(() if categorical is None else categorical, "categorical"):
        if len(found := matches(name, inputs)) != 1:
            raise InputError(f"categorical names {name!r}, which is not an input. The inputs are {listing(inputs)}.")
        chosen.add(found[0])
    return chosen


def _lacked(table: dict[int, np.ndarray], width: int) -> tuple[int, ...]:
    """A column of NaN is as good as none. A level with no input at all is a mistake, which reading it will name."""
    lacks = tuple(j for j in range(width) if j not in table or _is_blank(table[j]))
    return lacks if len(lacks) < width else ()


def _is_blank(column: np.ndarray) -> bool:
    return len(column) > 1 and all(isinstance(cell, float | np.floating) and np.isnan(cell) for cell in column)

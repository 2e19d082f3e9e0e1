"""Reading a table's columns as the labels of a category."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from bayes_mfgp.data.labels import Label, are_labels, as_label, code_of, not_a_label
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.cells import SPREADSHEET_ERROR, is_missing, is_number, number, number_and_unit
from bayes_mfgp.tables.table import Table

_WHOLE_NUMBER = re.compile(r"(-?(?:0|[1-9][0-9]{0,14}))(?:[.,]0)?")
_SAMPLE_ROWS = 1000


def label_in(cell: str) -> Label | None:
    """None for a gap. Only a plain whole number becomes a number: `007` is not `7`, nor `1.10` the same as `1.1`."""
    if whole := _WHOLE_NUMBER.fullmatch(cell):
        return int(whole[1])
    # The apostrophe is the one that keeps a spreadsheet from running the text as a formula.
    return None if re.fullmatch(SPREADSHEET_ERROR, cell) else as_label(re.sub(r"^'(?=[-=+@])", "", cell))


def holds_labels(table: Table, column: int) -> bool:
    """Whether a column is words, rather than numbers with their unit, a typo, or the marks of failed runs."""

    def value(cell: str) -> str | float | None:
        bare = (number_and_unit(cell) or (cell,))[0]
        return (number(bare, ".") or number(bare, ",") or 0.0) if is_number(bare) else cell

    cells = table.cells(column)
    return are_labels(value(cell) for cell in cells[:: len(cells) // _SAMPLE_ROWS + 1] if not is_missing(cell))


def read_labels(table: Table, column: int) -> np.ndarray:
    return np.array([label_in(cell) for cell in table.cells(column)], object)


def read_codes(table: Table, column: int, known: Sequence[Label]) -> np.ndarray:
    cells = table.cells(column)
    codes = {cell: code_of(label_in(cell), known) for cell in set(cells)}
    for row, cell in enumerate(cells):
        if codes[cell] is None:
            raise InputError(f"{table.place(row, column)}: {not_a_label(cell, known)}")
    return np.array([codes[cell] for cell in cells], float)

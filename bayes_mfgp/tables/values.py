"""Reading a table's columns as numbers, under one decimal mark."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import abridged
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.tables.categories import label_in
from bayes_mfgp.tables.cells import decimal_mark, is_ambiguous, is_missing, is_number, number
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.table import Table

_PLAIN = re.compile(r"[-+.eE0-9]*")


def find_decimal(table: Table, columns: Sequence[int]) -> str:
    """The decimal mark of these columns, or an InputError where they leave it in doubt."""
    if table.decimal:
        return table.decimal
    if table.separator != ";" and not any("," in "".join(table.cells(column)) for column in columns):
        return "."
    proofs: dict[str, tuple[int, int]] = {}
    doubts: dict[str, tuple[int, int]] = {}
    grouped = False
    for column in columns:
        for row, cell in enumerate(table.cells(column)):
            if is_ambiguous(cell):
                doubts.setdefault(cell[-4], (row, column))
            elif mark := decimal_mark(cell):
                proofs.setdefault(mark, (row, column))
                grouped |= ("," if mark == "." else ".") in cell
    if len(proofs) == 2:
        (row, column), (other_row, other_column) = sorted(proofs.values(), reverse=True)
        raise InputError(
            f"{table.place(row, column)}: {table.rows[row].cells[column]!r} has another decimal mark than "
            f"{table.rows[other_row].cells[other_column]!r} on line {table.rows[other_row].line}. Use one throughout."
        )
    # A mark is taken for a thousands separator only where some other cell shows it to be one.
    for mark, (row, column) in doubts.items():
        if mark not in proofs and not grouped:
            cell, other = table.rows[row].cells[column], "," if mark == "." else "."
            raise InputError(
                f"{table.place(row, column)}: {cell!r} could be {number(cell, mark):g} or {number(cell, other):g}. "
                f"Give {option('decimal', mark)} for the first, or --decimal {other} for the second."
            )
    return next(iter(proofs), ".")


def complete_rows(
    table: Table, columns: Iterable[int], skip_missing: bool, advice: str = "", categories: Collection[int] = ()
) -> Table:
    """The rows with a value in each of `columns`. Any others are an error unless `skip_missing`."""
    gaps: dict[int, int] = {}
    for column in sorted(columns):
        cells = table.cells(column)
        if column in categories:
            gaps = {row: column for row, cell in enumerate(cells) if label_in(cell) is None} | gaps
        elif _plain_numbers(cells) is None:
            gaps = {row: column for row, cell in enumerate(cells) if is_missing(cell)} | gaps
    short = {i for i, row in enumerate(table.rows) if row.line in table.short}
    bad = sorted(gaps.keys() | short)
    if not bad:
        return table
    row = bad[0]
    if len(bad) == len(table.rows) or not skip_missing:
        column = gaps.get(row, len(table.names) - 1)
        cell = table.rows[row].cells[column]
        what = "this row has too few cells" if row in short else f"{cell!r} is not a value" if cell else "it is empty"
        what += " or NaN" if table.page.counted_in == "row" and not cell else ""
        if len(bad) == len(table.rows) > 1:
            remedy = advice or "Check the choice of columns."
            raise InputError(f"{table.place(row, column)}: {what}, and no row is complete. {remedy}")
        raise InputError(
            f"{table.place(row, column)}: {what}. {f'{advice} If not, fill' if advice else 'Fill'} it in, or leave out "
            f"such rows ({len(bad):,} in all) with {option('skip_missing', True)}."
        )
    lines = f"{table.page.counted_in} {abridged([table.rows[i].line for i in bad], 8)}"
    warn(f"{table.name}: skipped {len(bad):,} of {len(table.rows):,} rows for missing values ({lines}).")
    return table.keeping(sorted(set(range(len(table.rows))).difference(bad)))


def read_numbers(table: Table, column: int, decimal: str) -> np.ndarray:
    cells = table.cells(column)
    values = numbers_or_nan(cells, decimal)
    for row in np.flatnonzero(~(np.abs(values) <= limits.MAX_MAGNITUDE))[:1]:
        raise InputError(f"{table.place(row, column)}: {cells[row][:40]!r} {_fault(cells, row, decimal)}.")
    return values


def numbers_or_nan(cells: list[str], decimal: str) -> np.ndarray:
    values = _plain_numbers(cells) if decimal == "." else None
    return np.array([number(cell, decimal) for cell in cells], dtype=float) if values is None else values


def _plain_numbers(cells: list[str]) -> np.ndarray | None:
    """The fast path for the usual column."""
    if _PLAIN.fullmatch("".join(cells)):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
    return None


def _fault(cells: list[str], row: int, decimal: str) -> str:
    if number(cells[row], decimal) is not None:
        return "is too large. Use other units"
    if is_number(cells[row]):
        return f"is not a number when the decimal mark is {decimal!r}"
    if not any(map(is_number, cells)):
        return f"is not a number, nor is the rest of this column. Choose with {option('inputs')} and --output"
    if row == 0:
        return f"is not a number. Correct it, or say where the names are with {option('header_line')}"
    return "is not a number. Correct it, or put # at the start of the line to leave it out"

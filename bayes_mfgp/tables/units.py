"""Taking off a unit that is written in every cell of a column."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.cells import is_missing, is_number, is_quantity, number_and_unit
from bayes_mfgp.tables.table import Table


def without_units(table: Table, columns: Iterable[int]) -> Table:
    """Nothing is converted: `61%` is 61."""
    for column in columns:
        if unit := _unit_of(table, column):
            bare = [(number_and_unit(cell) or (cell,))[0] for cell in table.cells(column)]
            rows = [
                row._replace(cells=[*row.cells[:column], cell, *row.cells[column + 1 :]])
                for row, cell in zip(table.rows, bare, strict=True)
            ]
            note = (
                f"{table.column(column)}: the unit {unit!r} was taken off each cell, and the numbers kept as written."
            )
            table = replace(table, rows=rows, notes=[*table.notes, note], units={**table.units, column: unit})
    return table


def _unit_of(table: Table, column: int) -> str | None:
    cells = table.cells(column)
    first = next((row for row, cell in enumerate(cells) if not is_missing(cell)), None)
    if first is None or (found := number_and_unit(cells[first])) is None:
        return None
    filled = [row for row, cell in enumerate(cells) if not is_missing(cell)]
    for row in filled:
        other = number_and_unit(cells[row])
        if other is None and not is_number(cells[row]):
            raise InputError(f"{table.place(row, column)}: {cells[row][:40]!r} is not a number. Correct it.")
        if other is None or other[1] != found[1]:
            raise InputError(
                f"{table.place(first, column)}: {cells[first][:40]!r} is not a number, and {cells[row][:40]!r} further "
                "down does not have the same unit. Write one unit in every cell of the column, or in none."
            )
    # In a lone cell, an unknown unit is more likely a slip of the finger.
    return found[1] if len(filled) > 1 or is_quantity(cells[first]) else None

"""Sorting the rows of a table into levels, by the labels in its level column."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import fold, listing
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.cells import decimal_mark
from bayes_mfgp.tables.labels import known_order, label_key
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.table import Table


def with_labels_filled(table: Table, column: int) -> Table:
    """A label that is written once, or in merged cells, holds until the next. One that was forgotten stays a gap."""
    cells = table.cells(column)
    given = [fold(cell) for cell in cells if cell]
    sparing = len(set(given)) == len(given) or (len(set(given)) > 1 and 2 * len(given) <= len(cells))
    if not cells[0] or all(cells) or not sparing:
        return table
    rows, label = [], ""
    for row in table.rows:
        label = row.cells[column] or label
        if any(row.cells[:column] + row.cells[column + 1 :]):  # else it only heads the rows below
            rows.append(row._replace(cells=[*row.cells[:column], label, *row.cells[column + 1 :]]))
    note = f"{table.column(column)}: each label was taken to hold for the empty cells below it."
    return replace(table, rows=rows, notes=[*table.notes, note])


def group_rows(table: Table, column: int, decimal: str, order: Sequence[str] | None) -> dict[str, list[int]]:
    """Each level's name and rows, cheapest first."""
    cells = table.cells(column)
    keys = {cell: label_key(cell, decimal) for cell in dict.fromkeys(cells)}
    groups: dict[str | float, list[int]] = {}
    for row, cell in enumerate(cells):
        groups.setdefault(keys[cell], []).append(row)
    where = table.column(column)
    if len(groups) > limits.MAX_LEVELS:
        raise InputError(
            f"{where} has {len(groups):,} different labels, and the limit is {limits.MAX_LEVELS} levels. Merge the "
            f"closest ones. If the column is an input, give {option('level_column', 'none')}."
        )
    names = {
        key: cells[rows[0]] if isinstance(key, str) else repr(key + 0.0).removesuffix(".0")
        for key, rows in groups.items()
    }
    if order is not None:
        ranked = [label_key(label, ".") for label in order]
        for key in groups.keys() - ranked:
            raise InputError(f"{table.place(groups[key][0], column)}: {names[key]!r} is not among {listing(order)}.")
        if len(ranked) != len(groups):
            raise InputError(f"{where} has the levels {listing(names.values())}, not {listing(order)}.")
    elif (known := known_order(list(groups))) is not None:
        ranked = known
    else:
        guess = [label for label, _ in Counter({names[key]: len(rows) for key, rows in groups.items()}).most_common()]
        rarest = min(groups.values(), key=len)[0]
        raise InputError(
            f"{where}: the order of the levels {listing(guess)} is unknown (the rarest is on {table.page.counted_in} "
            f"{table.rows[rarest].line}). List them, cheapest first, for example {option('levels', guess)}."
        )
    return {names[key]: groups[key] for key in ranked}


def rows_labelled(table: Table, column: int, decimal: str, name: str) -> Table:
    """The rows of the level that `group_rows` called `name`."""
    cells = table.cells(column)
    spellings = {cell for cell in set(cells) if label_key(cell, decimal) in (fold(name), label_key(name, "."))}
    return table.keeping([row for row, cell in enumerate(cells) if cell in spellings])


def levels_of_rows(table: Table, column: int, names: Sequence[str]) -> list[int]:
    """Each row's position among a fit's levels. Numbers count from 0 only where no level has a number for its name."""
    positions = {label_key(name, "."): i for i, name in enumerate(names)}
    if all(isinstance(key, str) for key in positions):
        positions |= {float(i): i for i in range(len(names))}
    cells = table.cells(column)
    found = {cell: positions.get(label_key(cell, decimal_mark(cell) or table.decimal or ".")) for cell in set(cells)}
    levels = []
    for row, cell in enumerate(cells):
        if (level := found[cell]) is None:
            raise InputError(
                f"{table.place(row, column)}: {cell[:40]!r} is none of the fit's levels, {listing(names)}."
            )
        levels.append(level)
    return levels

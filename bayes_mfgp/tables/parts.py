"""Dividing tables into levels: by a level column, by a column for each level, or with a table for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import fold, listing
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.tables import level_columns
from bayes_mfgp.tables.columns import ColumnRequest, Roles, assign_roles, named
from bayes_mfgp.tables.doubts import question_level_column
from bayes_mfgp.tables.grouping import group_rows, rows_labelled, with_labels_filled
from bayes_mfgp.tables.labels import are_out_of_order
from bayes_mfgp.tables.matching import match_files
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.table import Table
from bayes_mfgp.tables.units import without_units
from bayes_mfgp.tables.values import complete_rows, find_decimal

_SUMMARY_WORDS = {"total", "totals", "sum", "average", "mean"}


class Part(NamedTuple):
    """One level's rows: those with no gaps, and those that were skipped."""

    name: str
    table: Table
    skipped: Table
    roles: Roles
    decimal: str


class Division(NamedTuple):
    """`one_layout` says that a new row of any level is written alike. `output` is a name that no column has."""

    parts: list[Part]
    one_layout: bool
    notes: Sequence[str] = ()
    output: str | None = None


def divide_levels(
    tables: list[Table], choice: ColumnRequest, order: Sequence[str] | None, skip_missing: bool
) -> Division:
    if len(tables) > 1:
        return _table_per_level(tables, match_files(tables, choice), order, skip_missing)
    (table,) = tables
    if outputs := level_columns.output_columns(table, choice, order):
        return _column_per_level(table, choice, outputs, skip_missing)
    roles = assign_roles(table, choice, alone=True)
    if roles.level is None:
        return _one_level(table, roles, choice, order, skip_missing)
    _, table, skipped, _, decimal = _cleaned(table, roles, skip_missing)
    groups = group_rows(table, roles.level, decimal, order)
    if choice.level is None and order is None:
        question_level_column(table, roles.level, groups)
    parts = [
        Part(name, table.keeping(rows), rows_labelled(skipped, roles.level, decimal, name), roles, decimal)
        for name, rows in groups.items()
    ]
    return Division(parts, one_layout=True)


def _one_level(
    table: Table, roles: Roles, choice: ColumnRequest, order: Sequence[str] | None, skip_missing: bool
) -> Division:
    advice = level_columns.advice(table, roles) if choice.inputs is None else ""
    part = _cleaned(table, roles, skip_missing, advice)
    alike = level_columns.shared_name([table.names[roles.inputs[-1]], table.names[roles.output]])
    if advice and alike:
        warn(f"{table.name} is read as one level. {advice}")
    note = f"{table.name} has no 'fidelity' column, so all its rows form one level."
    return Division(_named([part], order), True, [note] * (choice.level is None))


def _table_per_level(
    tables: list[Table], roles: list[Roles], order: Sequence[str] | None, skip_missing: bool
) -> Division:
    parts = [_cleaned(table, role, skip_missing) for table, role in zip(tables, roles, strict=True)]
    labels = [_own_label(part) for part in parts]
    _check_same_units(parts)
    note = f"The files are labelled {listing(labels)}. The order may be reversed: the cheapest goes first."
    return Division(_named(parts, order), False, [note] * (order is None and are_out_of_order(labels)))


def _column_per_level(table: Table, choice: ColumnRequest, outputs: list[int], skip_missing: bool) -> Division:
    limits.check_levels(len(outputs))
    if choice.noise is not None:
        raise InputError(f"{table.name} has a column for each level, and one noise column can't serve them all.")
    if choice.output is not None and (not isinstance(choice.output, str) or named(table, choice.output)):
        raise InputError(f"{option('levels')} names the output's columns in {table.name}, so leave out --output.")
    roles = assign_roles(table, choice, alone=False, outputs=outputs)
    parts = []
    for column in outputs:
        made = table.keeping([row for row, cell in enumerate(table.cells(column)) if cell])
        if not made.rows:
            table.check_computed([column])
            raise InputError(f"{table.column(column)} is empty. Leave that level out.")
        # A row that ends early has only left its last levels out, unless spaces hide which cell it lacks.
        made = made if table.separator == " " else replace(made, short=frozenset())
        parts.append(_cleaned(made, roles._replace(output=column), skip_missing)._replace(name=table.names[column]))
    shared = choice.output or level_columns.shared_name([part.name for part in parts])
    return Division(parts, False, output=None if named(table, shared) else shared or None)


def _cleaned(whole: Table, roles: Roles, skip_missing: bool, advice: str = "") -> Part:
    level, noise = ([] if column is None else [column] for column in (roles.level, roles.noise))
    required = [*roles.inputs, roles.output, *level]
    whole.check_computed(required + noise)
    _refuse_summary_row(whole)
    if roles.level is not None:
        whole = with_labels_filled(whole, roles.level)
    complete = complete_rows(whole, required, skip_missing, advice, roles.categories)
    table = without_units(complete, [*roles.numeric, roles.output, *noise])
    if noise and table.units.get(noise[0]) not in (None, table.units.get(roles.output)):
        raise InputError(f"{table.column(noise[0])}: a standard deviation must be in the unit of the output.")
    skipped = replace(whole.without(complete), units=table.units)
    return Part(table.label, table, skipped, roles, find_decimal(table, [*roles.numeric, roles.output, *level, *noise]))


def _refuse_summary_row(table: Table) -> None:
    """A spreadsheet's last row of totals would pass for a run wherever its caption is in an unused column."""
    for column, cell in enumerate(table.rows[-1].cells):
        if fold(cell).rstrip(":") in _SUMMARY_WORDS and table.cells(column).count(cell) == 1 < len(table.rows):
            raise InputError(f"{table.place(-1, column)}: {cell!r} marks a summary, not a run. Delete that row.")


def _own_label(part: Part) -> str:
    if part.roles.level is None:
        return part.name
    labels = part.table.cells(part.roles.level)
    if len(set(map(fold, labels))) > 1:
        raise InputError(
            f"{part.table.name}, column {part.roles.level + 1} holds several levels. Give one table with all the "
            f"levels, or one file for each. If the column is an input, give {option('level_column', 'none')}."
        )
    return labels[0]


def _check_same_units(parts: list[Part]) -> None:
    """The levels may differ in the unit of their output, but not in that of an input."""
    for columns in zip(*(part.roles.by_input for part in parts), strict=True):
        places = [(part.table, i) for part, i in zip(parts, columns, strict=True) if i is not None]
        units = {table.units[i]: table.column(i) for table, i in places if i in table.units}
        if len(units) > 1:
            (unit, where), (other, elsewhere), *_ = units.items()
            raise InputError(f"{where} is in {unit!r}, but {elsewhere} is in {other!r}. Use one unit for an input.")


def _named(parts: list[Part], order: Sequence[str] | None) -> list[Part]:
    """Levels that have a table each go by the given labels, or by their tables' names, or by number."""
    names: Sequence[str] = [part.name for part in parts]
    if order is not None and len(order) != len(parts):
        raise InputError(
            f"{len(order)} levels were listed for {len(parts)} file(s) of one level each. If a column of "
            f"{parts[0].table.name} holds the level, name it with {option('level_column')}."
        )
    if not (len(names) > 1 and all(names) and len(set(names)) == len(names)):
        names = [str(i) for i in range(len(parts))]
    return [part._replace(name=name) for part, name in zip(parts, order or names, strict=True)]

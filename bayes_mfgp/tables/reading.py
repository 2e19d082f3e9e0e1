"""From tables to the levels of a data set, and to points for prediction."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.names import default_inputs, fold, listing
from bayes_mfgp.data.origin import TableLayout
from bayes_mfgp.data.provenance import Places, Provenance, Stretch, described
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.tables.cells import is_missing
from bayes_mfgp.tables.columns import ColumnRequest, Roles, assign_roles, describe, heading, named
from bayes_mfgp.tables.failures import known_inputs, split_off_failed
from bayes_mfgp.tables.labels import are_out_of_order, group_rows, rows_labelled
from bayes_mfgp.tables.matching import match_files
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.table import Table
from bayes_mfgp.tables.values import complete_rows, find_decimal, read_numbers

_SUMMARY_WORDS = {"total", "totals", "sum", "average", "mean"}


class PointTable(NamedTuple):
    """The table that was given, where its inputs are, and their `(n, d)` values."""

    table: Table
    columns: list[int]
    x: np.ndarray


class _Part(NamedTuple):
    """One level's rows: those with no gaps, and those that were skipped."""

    name: str
    table: Table
    skipped: Table
    roles: Roles
    decimal: str


def levels_of(
    tables: list[Table], choice: ColumnRequest, order: Sequence[str] | None, skip_missing: bool, failed: Sequence[float]
) -> tuple[list[Level], dict[str, Any]]:
    """The levels and their metadata, from one table with a level column or from one table per level."""
    alone = len(tables) == 1
    roles = [assign_roles(tables[0], choice, alone=True)] if alone else match_files(tables, choice)
    notes = [note for table in tables for note in table.notes]
    parts: list[_Part] = []
    for whole, role in zip(tables, roles, strict=True):
        required = [*role.inputs, role.output, *([] if role.level is None else [role.level])]
        _refuse_summary_row(whole)
        table = complete_rows(whole, required, skip_missing)
        skipped = whole.without(table)
        decimal = find_decimal(table, required + ([] if role.noise is None else [role.noise]))
        if alone and role.level is not None:
            for name, rows in group_rows(table, role.level, decimal, order).items():
                own = skipped.keeping(rows_labelled(skipped, role.level, decimal, name))
                parts.append(_Part(name, table.keeping(rows), own, role, decimal))
        else:
            _refuse_mixed_levels(table, role)
            parts.append(_Part(_file_label(table), table, skipped, role, decimal))
    level_names = [part.name for part in parts]
    if not alone or roles[0].level is None:
        level_names = _names_for_files(level_names, order, tables[0])
    if not alone:
        labels = [name if role.level is None else table.cells(role.level)[0] for name, table, _, role, _ in parts]
        if order is None and are_out_of_order(labels):
            notes.append(
                f"The files are labelled {listing(labels)}. The order may be reversed: the cheapest goes first."
            )
    elif roles[0].level is None:
        notes.append(f"{tables[0].name} has no 'fidelity' column, so all its rows form one level.")
    read = [_level_and_provenance(part, failed, top=part is parts[-1]) for part in parts]
    *inputs, output = _variable_names(tables, roles)
    layout = _layout(tables[0], roles[0], [*inputs, output], parts[0].decimal)._asdict() if alone else None
    names = {"inputs": inputs, "output": output, "level_names": level_names}
    records = [described(record) for _, record in read]
    return [level for level, _ in read], {**names, "layout": layout, "notes": notes, "provenance": records}


def points_of(table: Table, inputs: Sequence[str], skip_missing: bool) -> PointTable:
    """Matches the columns by name. Only where one side has no names do they go by position."""
    found = [
        [i for i in named(table, name) if table.names[i] == name or table.names[i] not in inputs] for name in inputs
    ]
    filled = table.filled_columns()
    nameless = not table.has_header or (tuple(inputs) == default_inputs(len(inputs)) and not any(found))
    if nameless and len(filled) == len(inputs):
        columns = filled
        if len(inputs) > 1:
            warn(f"The columns of {table.name} are taken to be {listing(inputs)}, in that order.")
    else:
        for name, places in zip(inputs, found, strict=True):
            if len(places) != 1:
                raise InputError(
                    f"{table.name} has {'several columns' if places else 'no column'} named {name!r}. "
                    f"The fit's inputs are {listing(inputs, limits.MAX_INPUTS)}. {describe(table)}"
                )
        columns = [places[0] for places in found]
    table = complete_rows(table, columns, skip_missing)
    decimal = find_decimal(table, columns)
    return PointTable(table, columns, _points(table, columns, decimal))


def _level_and_provenance(part: _Part, failed: Sequence[float], top: bool) -> tuple[Level, Provenance]:
    name, table, skipped, roles, decimal = part
    table, marked = split_off_failed(table, roles.output, decimal, failed, name)
    limits.check_rows(len(table.rows), f"{table.name}: level {name!r}", top)
    skipped, skipped_x = known_inputs(skipped, roles.inputs, decimal)
    failed_x = np.vstack([_points(marked, roles.inputs, decimal), skipped_x])
    return _level(table, roles, decimal), Provenance(_places(table), failed_x, _places(marked) + _places(skipped))


def _places(table: Table) -> Places:
    return (Stretch(f"{table.source}, line", np.array([row.line for row in table.rows])),) if table.rows else ()


def _points(table: Table, columns: Sequence[int], decimal: str) -> np.ndarray:
    return np.column_stack([read_numbers(table, column, decimal) for column in columns])


def _level(table: Table, roles: Roles, decimal: str) -> Level:
    x = _points(table, roles.inputs, decimal)
    y = read_numbers(table, roles.output, decimal)
    if roles.noise is None or all(gaps := [is_missing(cell) for cell in table.cells(roles.noise)]):
        return Level(x, y)
    if any(gaps):
        raise InputError(
            f"{table.place(gaps.index(True), roles.noise)}: the standard deviation is missing. "
            "Give it for all the rows of a level, or for none."
        )
    noise = read_numbers(table, roles.noise, decimal)
    if (noise < 0).any():
        raise InputError(f"{table.place(int(noise.argmin()), roles.noise)}: a standard deviation can't be negative.")
    return Level(x, y, noise)


def _refuse_summary_row(table: Table) -> None:
    """A spreadsheet's last row of totals would pass for a run wherever its caption is in an unused column."""
    for column, cell in enumerate(table.rows[-1].cells):
        if fold(cell).rstrip(":") in _SUMMARY_WORDS and table.cells(column).count(cell) == 1 < len(table.rows):
            raise InputError(f"{table.place(-1, column)}: {cell!r} marks a summary, not a run. Delete that row.")


def _refuse_mixed_levels(table: Table, roles: Roles) -> None:
    if roles.level is not None and len({fold(cell) for cell in table.cells(roles.level)}) > 1:
        raise InputError(
            f"{table.name}, column {roles.level + 1} holds several levels. Give one table with all the levels, or one "
            f"file for each. If the column is an input, name all the inputs with {option('inputs')}."
        )


def _file_label(table: Table) -> str:
    return PurePath(table.name.split(", sheet ")[0]).stem.strip()


def _names_for_files(stems: list[str], order: Sequence[str] | None, first: Table) -> list[str]:
    if order is None:
        distinct = len(stems) > 1 and all(stems) and len(set(stems)) == len(stems)
        return stems if distinct else [str(i) for i in range(len(stems))]
    if len(order) != len(stems):
        raise InputError(
            f"{len(order)} levels were listed for {len(stems)} file(s) of one level each. If a column of {first.name} "
            f"holds the level, name it with {option('level_column')}."
        )
    return list(order)


def _variable_names(tables: list[Table], roles: list[Roles]) -> list[str]:
    """The inputs' and the output's names, as the dearest level that has a header spells them."""
    for table, role in zip(reversed(tables), reversed(roles), strict=True):
        if table.has_header:
            columns = [*role.inputs, role.output]
            names = [heading(table, i) or f"column {i + 1}" for i in columns]
            for column, name in zip(columns, names, strict=True):
                if columns[names.index(name)] != column:
                    raise InputError(f"{table.name}, column {column + 1}: the name {name!r} is used twice. Rename one.")
            return names
    return [*default_inputs(len(roles[0].inputs)), "y"]


def _layout(table: Table, roles: Roles, names: list[str], decimal: str) -> TableLayout:
    used = dict(zip([*roles.inputs, roles.output], names, strict=True))
    if roles.level is not None:
        used[roles.level] = table.names[roles.level] or "fidelity"
    columns = tuple(used.get(i, name) for i, name in enumerate(table.names))
    return TableLayout(columns, tuple(roles.inputs), roles.output, roles.level, table.separator, decimal)

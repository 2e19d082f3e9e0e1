"""From tables to the levels of a data set, and to points for prediction."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.codebook import Codebook, Labels
from bayes_mfgp.data.mixed import RowReader
from bayes_mfgp.data.names import default_inputs, listing
from bayes_mfgp.data.origin import TableLayout
from bayes_mfgp.data.provenance import Places, Provenance, Stretch, described
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.tables.categories import read_codes, read_labels
from bayes_mfgp.tables.cells import is_missing
from bayes_mfgp.tables.columns import Column, ColumnRequest, Roles, describe, heading, locate, named
from bayes_mfgp.tables.doubts import question_inputs
from bayes_mfgp.tables.failures import known_inputs, split_off_failed
from bayes_mfgp.tables.grouping import with_labels_filled
from bayes_mfgp.tables.parts import Part, divide_levels
from bayes_mfgp.tables.table import Table
from bayes_mfgp.tables.units import without_units
from bayes_mfgp.tables.values import complete_rows, find_decimal, read_numbers


class PointTable(NamedTuple):
    """The table that was given, where its inputs are, their coded `(n, d)` values, and the chosen level column."""

    table: Table
    columns: list[int]
    x: np.ndarray
    level: int | None = None


def levels_of(
    tables: list[Table], choice: ColumnRequest, order: Sequence[str] | None, skip_missing: bool, failed: Sequence[float]
) -> tuple[list[Level], dict[str, Any], Codebook]:
    """The coded levels and what describes them, from one table that holds them all or from one table per level."""
    parts, one_layout, notes, output = divide_levels(tables, choice, order, skip_missing)
    top = parts[-1]
    names = _variable_names(parts)
    reader = RowReader(
        tuple(() if i in top.roles.categories else None for i in top.roles.inputs), names[:-1], names[-1]
    )
    levels, records = zip(*(_level_and_provenance(part, failed, reader, part is top) for part in parts), strict=True)
    if choice.inputs is None:
        question_inputs(parts[0].table, parts[0].roles, levels)
    metadata = {
        "inputs": names[:-1],
        "output": output or names[-1],
        "level_names": [part.name for part in parts],
        "layout": _layout(parts[0], names)._asdict() if one_layout else None,
        "level_layouts": [] if one_layout else [_level_layout(part) for part in parts],
        "notes": [*dict.fromkeys(note for part in parts for note in part.table.notes), *notes],
        "provenance": list(map(described, records)),
    }
    return list(levels), metadata, Codebook(reader.labels, tuple(part.roles.lacks for part in parts))


def points_of(
    table: Table, inputs: Sequence[str], skip_missing: bool, level_column: Column | None = None, labels: Labels = ()
) -> PointTable:
    """Matches the columns by name. Only where one side has no names do they go by position.

    `labels` has those of each input that is a category.
    """
    found = [
        [i for i in named(table, name) if table.names[i] == name or table.names[i] not in inputs] for name in inputs
    ]
    level = None if level_column is None else locate(table, level_column)
    filled = [i for i in table.filled_columns() if i != level]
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
    if level is not None and level in columns:
        raise InputError(f"{table.column(level)} is an input of the fit, so it can't give the level.")
    required = columns if level is None else [*columns, level]
    table.check_computed(required)
    table = table if level is None else with_labels_filled(table, level)
    known = {column: own for column, own in zip(columns, labels, strict=False) if own}
    numeric = [column for column in columns if column not in known]
    table = without_units(complete_rows(table, required, skip_missing, categories=known), numeric)
    decimal = find_decimal(table, numeric)
    x = [read_codes(table, i, known[i]) if i in known else read_numbers(table, i, decimal) for i in columns]
    return PointTable(table, columns, np.column_stack(x), level)


def _level_and_provenance(
    part: Part, failed: Sequence[float], reader: RowReader, top: bool
) -> tuple[Level, Provenance]:
    name, table, skipped, roles, decimal = part
    table, marked = split_off_failed(table, roles.output, decimal, failed, name)
    limits.check_rows(len(table.rows), f"{table.name}: level {name!r}", top)
    skipped, numbers = known_inputs(skipped, roles, decimal)
    failed_x = reader.failed(np.vstack([_points(marked, roles, decimal), _with_labels(skipped, roles, numbers.T)]))
    level = reader.level(_level(table, roles, decimal), roles.lacks, table.name)
    return level, Provenance(_places(table), failed_x, _places(marked) + _places(skipped))


def _places(table: Table) -> Places:
    lines = np.array([row.line for row in table.rows])
    return (Stretch(f"{table.source}, {table.page.counted_in}", lines),) if table.rows else ()


def _points(table: Table, roles: Roles, decimal: str) -> np.ndarray:
    return _with_labels(table, roles, [read_numbers(table, column, decimal) for column in roles.numeric])


def _with_labels(table: Table, roles: Roles, numbers: Iterable[np.ndarray]) -> np.ndarray:
    """All the inputs, given the numeric columns. One that the table lacks is NaN."""
    columns: dict[int | None, np.ndarray] = dict(zip(roles.numeric, numbers, strict=True))
    columns |= {None: np.full(len(table.rows), np.nan)} | {i: read_labels(table, i) for i in roles.categories}
    return np.column_stack([columns[i] for i in roles.by_input])


def _level(table: Table, roles: Roles, decimal: str) -> Level:
    x = _points(table, roles, decimal)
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


def _variable_names(parts: list[Part]) -> list[str]:
    """The inputs' and the output's names, as the highest level that has a header spells them."""
    for _, table, _, role, _ in reversed(parts):
        if table.has_header:
            columns = [*role.inputs, role.output]
            names = [heading(table, i) or f"column {i + 1}" for i in columns]
            for column, name in zip(columns, names, strict=True):
                if columns[names.index(name)] != column:
                    raise InputError(f"{table.name}, column {column + 1}: the name {name!r} is used twice. Rename one.")
            return names
    return [*default_inputs(len(parts[0].roles.inputs)), "y"]


def _layout(part: Part, names: list[str]) -> TableLayout:
    """With a name for each column that is used, even where the table has none."""
    layout, roles = _bare_layout(part), part.roles
    used = dict(zip([*roles.inputs, roles.output], names, strict=True))
    if roles.level is not None:
        used[roles.level] = layout.columns[roles.level] or "fidelity"
    return layout._replace(columns=tuple(used.get(i, name) for i, name in enumerate(layout.columns)))


def _level_layout(part: Part) -> list[Any]:
    label = "" if part.roles.level is None else part.table.rows[0].cells[part.roles.level]
    return [_bare_layout(part)._asdict(), label]


def _bare_layout(part: Part) -> TableLayout:
    _, table, _, roles, decimal = part
    return TableLayout(tuple(table.names), tuple(roles.by_input), roles.output, roles.level, table.separator, decimal)

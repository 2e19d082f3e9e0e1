"""Reading tables whose runs give several outputs, or a curve in long form.

Each is brought down to a row for each run, with the run's number for its output, and read as any other table is.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.codebook import Codebook
from bayes_mfgp.data.curves import Curve, curve_of
from bayes_mfgp.data.names import fold
from bayes_mfgp.errors import DataWarning, InputError
from bayes_mfgp.tables.cells import is_missing
from bayes_mfgp.tables.columns import Column, ColumnRequest, assign_roles, heading, locate, named, separated
from bayes_mfgp.tables.grouping import with_labels_filled
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.reading import levels_of
from bayes_mfgp.tables.table import Table
from bayes_mfgp.tables.units import without_units
from bayes_mfgp.tables.values import complete_rows, find_decimal, read_numbers

FAILED = -1
_RUN_HEADING = re.compile(
    r"(?:run|case|sample|job|sim|simulation|test|design|curve)(?:[-_ ]?(?:id|index|no\.?|number|name|#))?|id"
)


class Request(NamedTuple):
    columns: ColumnRequest
    order: Sequence[str] | None
    skip_missing: bool
    failed: Sequence[float]


class RunTable(NamedTuple):
    """As `levels_of` gives them. Each level's `y` holds the numbers of its runs."""

    levels: list[Level]
    metadata: dict[str, Any]
    book: Codebook


def read_outputs(
    tables: list[Table], outputs: Sequence[Column], request: Request
) -> tuple[RunTable, list[str], list[np.ndarray]]:
    """The runs, the outputs' names, and each level's values: NaN for a gap, and infinite where a run failed."""
    _refuse_noise(request, "several outputs")
    top = tables[-1]
    chosen = [locate(top, output) for output in outputs]
    if twice := [column for column in chosen if chosen.count(column) > 1]:
        raise InputError(f"{top.column(twice[0])} was chosen twice.")
    names = [heading(top, column) or f"y{j + 1}" for j, column in enumerate(chosen)]
    values, numbered = list[np.ndarray](), []
    for table in tables:
        is_absent = [
            isinstance(o, str) and bool(named(top, o)) and table.has_header and not named(table, o) for o in outputs
        ]
        columns = {j: locate(table, output) for j, output in enumerate(outputs) if not is_absent[j] or all(is_absent)}
        own = np.full((len(table.rows), len(outputs)), np.nan)
        for j, column in columns.items():
            own[:, j] = values_or_gaps(table, column)
        own[np.isin(own, request.failed)] = np.inf
        numbers = [
            str(number if np.isfinite(row).any() else FAILED if np.isinf(row).any() else "")
            for number, row in enumerate(own, sum(map(len, values)))
        ]
        numbered.append(_numbered(table, list(columns.values()), numbers, names[0], request.columns))
        values.append(own)
    request = request._replace(columns=request.columns._replace(output=outputs[0]))
    runs, every = _runs(tables, numbered, names[0], request), np.concatenate(values)
    return runs, names, [every[level.y.astype(int)] for level in runs.levels]


def read_curves(tables: list[Table], along: Column, request: Request) -> tuple[RunTable, str, list[list[Curve]]]:
    """The runs, the name of the grid's column, and each level's curves."""
    _refuse_noise(request, "curves")
    curves, numbered, name = list[Curve | None](), [], ""
    for table in tables:
        place, choice = locate(table, along), _shared_with(table, tables[-1], request.columns)
        ids = [i for i, own in enumerate(table.names) if _RUN_HEADING.fullmatch(fold(own))]
        with warnings.catch_warnings():  # they come again when the table of runs is read
            warnings.simplefilter("ignore", DataWarning)
            _refuse_chosen(table, [place], choice)
            roles = assign_roles(_blanked(table, [place]), choice, alone=len(tables) == 1)
        if roles.level is not None:
            table = with_labels_filled(table, roles.level)
        table = complete_rows(table, [place, roles.output, *roles.inputs], request.skip_missing, "", roles.categories)
        for column in roles.numeric:
            values_or_gaps(table, column)  # a mistyped input would otherwise pass for a run of one point
        grid, values = values_or_gaps(table, place), values_or_gaps(table, roles.output)
        keys, runs = [*roles.inputs, *ids, *([] if roles.level is None else [roles.level])], dict[Any, list[int]]()
        for number, row in enumerate(table.rows):
            runs.setdefault(tuple([row.cells[i] for i in keys]), []).append(number)
        first = len(curves)
        curves += [_curve(table, rows, grid, values, request.failed) for rows in runs.values()]
        numbers = [str(FAILED if curves[number] is None else number) for number in range(first, len(curves))]
        name, heads = heading(table, roles.output) or "y", table.keeping([rows[0] for rows in runs.values()])
        unused = [i for i in ids if choice.inputs is None and i not in (*roles.categories, roles.level)]
        numbered.append(_numbered(heads, [roles.output, place, *unused], numbers, name, choice))
    found = _runs(tables, numbered, name, request)
    by_level = [[curve for number in level.y if (curve := curves[int(number)])] for level in found.levels]
    return found, heading(tables[-1], locate(tables[-1], along)) or "s", by_level


def values_or_gaps(table: Table, column: int) -> np.ndarray:
    """(rows,) with NaN for an empty cell, or one such as #N/A."""
    table.check_computed([column])
    given, values = (
        [row for row, cell in enumerate(table.cells(column)) if not is_missing(cell)],
        np.full(len(table.rows), np.nan),
    )
    if given:
        own = without_units(table.keeping(given), [column])
        values[given] = read_numbers(own, column, find_decimal(own, [column]))
    return values


def _curve(
    table: Table, rows: list[int], grid: np.ndarray, values: np.ndarray, failed: Sequence[float]
) -> Curve | None:
    """None for a run that failed at any of its points."""
    if np.isin(values[rows], failed).any():
        return None
    where = f"{table.name}, the run that starts on {table.page.counted_in} {table.rows[rows[0]].line}"
    advice = f"If another column changes along the curve, leave it out by naming the inputs with {option('inputs')}."
    try:
        return curve_of(grid[rows], values[rows], where, advice)
    except InputError as error:
        again = " If these are two runs at the same inputs, number them in a column named 'run'."
        raise InputError(f"{error}{again * (len(rows) > 1)}") from None


def _shared_with(table: Table, top: Table, choice: ColumnRequest) -> ColumnRequest:
    """Without the named inputs that a cheap level's table lacks."""

    def kept(columns: Sequence[Column]) -> list[Column]:
        own = separated(top, columns)
        return [
            c for c in own if not (isinstance(c, str) and table.has_header and named(top, c) and not named(table, c))
        ]

    return choice._replace(
        inputs=choice.inputs and (kept(choice.inputs) or choice.inputs), categorical=kept(choice.categorical)
    )


def _refuse_noise(request: Request, what: str) -> None:
    if request.columns.noise is not None:
        raise InputError(
            f"One noise column can't serve {what}. Leave out {option('noise_column')}: the noise is learned."
        )


def _refuse_chosen(table: Table, columns: list[int], choice: ColumnRequest) -> None:
    others = [*separated(table, [*(choice.inputs or ()), *choice.categorical]), choice.level, choice.output]
    for other in (own for own in others if own is not None):
        for column in (i for i in columns if i in named(table, str(other)) or str(other) == str(i + 1)):
            raise InputError(f"{table.column(column)} was chosen twice.")


def _blanked(table: Table, columns: list[int]) -> Table:
    def blank(cells: list[str]) -> list[str]:
        cells = cells[: len(table.names)]
        for column in columns:
            cells[column] = ""
        return cells

    return replace(table, names=blank(table.names), rows=[row._replace(cells=blank(row.cells)) for row in table.rows])


def _numbered(table: Table, columns: list[int], numbers: list[str], name: str, choice: ColumnRequest) -> Table:
    """With `numbers` in the first of the `columns`, under this `name`, and nothing in the others."""
    _refuse_chosen(table, columns, choice._replace(output=None))
    table = _blanked(table, columns)
    table.names[columns[0]] = name if table.has_header else ""
    for row, number in zip(table.rows, numbers, strict=True):
        row.cells[columns[0]] = number
    return table


def _runs(tables: list[Table], numbered: list[Table], name: str, request: Request) -> RunTable:
    output = name if numbered[-1].has_header else request.columns.output
    choice = request.columns._replace(output=output)
    found = RunTable(*levels_of(numbered, choice, request.order, request.skip_missing, [FAILED]))
    layouts = [found.metadata["layout"]] if len(tables) == 1 else [own for own, _ in found.metadata["level_layouts"]]
    for layout, table in zip(layouts, tables, strict=True):
        if layout is not None:
            layout["columns"] = tuple(own or kept for own, kept in zip(table.names, layout["columns"], strict=True))
    return found

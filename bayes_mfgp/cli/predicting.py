"""The `predict` command."""

from __future__ import annotations

import re
import shlex
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Option

from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.cli import options
from bayes_mfgp.cli.compound import predicted_columns
from bayes_mfgp.cli.fit_names import load_fit
from bayes_mfgp.cli.output import check_outputs, tell, without_python_hints, write_json, write_rows
from bayes_mfgp.cli.points import as_given, inputs_at, load_for, one_point, outside_notes, read_points
from bayes_mfgp.data.codebook import Labels
from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.data.limits import MAX_TABLE_ROWS
from bayes_mfgp.data.names import is_level_heading, matches
from bayes_mfgp.data.observations import layout_of
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.grouping import levels_of_rows
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.reading import PointTable, points_of
from bayes_mfgp.tables.writing import Cell, without_clashes


def predict(
    saved: options.SavedFit,
    points: Annotated[
        Path | None, Argument(metavar="POINTS", help="A table with the fit's inputs. - is standard input.")
    ] = None,
    at: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="One point in place of a table: give each input.")
    ] = None,
    level: Annotated[
        str | None,
        Option(
            metavar="N", help="The level: 0 is the cheapest and -1, the default, the top. A name such as low works too."
        ),
    ] = None,
    level_column: Annotated[
        str | None, Option(metavar="COLUMN", help="Predict each point at the level that this column gives.")
    ] = None,
    mesh: Annotated[
        float | None,
        Option(metavar="SIZE", help="Predict at this mesh size; 0 is the converged value. Needs fit --mesh."),
    ] = None,
    grid: Annotated[
        str | None, Option(metavar="PLACES", help="For curves: where along them, as in 0.1,0.5 or 0:1:101.")
    ] = None,
    noise: Annotated[bool, Option("--noise", help="Predict a new observation, not the function itself.")] = False,
    out: options.ResultFile = None,
    as_json: options.Json = False,
    skip_missing: options.SkipMissing = False,
    sheet: options.Sheet = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    header_line: options.HeaderLine = None,
) -> None:
    """Predict at new points: writes their columns, then mean, std and the 95% band, lower and upper.

    Several outputs get those four each, as lift_mean and so on. A curve gets a row for each of its points.

    \b
    Example:
      bayes-mfgp predict fit.nc points.csv --out predictions.csv
      bayes-mfgp predict fit.nc --at mach=0.7 --at alpha=2
    """
    if level is not None and level_column is not None:
        raise InputError("Give --level for all the points, or --level-column for each, but not both.")
    if mesh is not None and level_column is not None:
        raise InputError("Give --mesh for all the points, or --level-column for each, but not both.")
    if (points is None) == (not at) or (at and level_column is not None):
        raise InputError("Give a table of POINTS, or one point with --at NAME=VALUE and no --level-column.")
    check_outputs([out], [saved, points or saved])
    form = Format(separator, decimal, encoding, header_line, sheet)
    fitted = load_for(saved, points, form) if points else load_fit(saved)
    data = fitted.data
    index = level_at(data, "-1" if level is None else level)
    used = inputs_at(data, index)
    inputs, labels = [data.inputs[j] for j in used], tuple(labels_of(data)[j] for j in used)
    if points is None:
        texts = options.assignments(at, "--at", "mach=0.7")
        x, levels, notes = one_point(texts, data, used), np.array([index]), []
        names, columns = inputs, [[cell] for cell in as_given(data, used, x)[0, used].tolist()]
    else:
        given = points_of(read_points(points, form, data, used), inputs, skip_missing, level_column, labels)
        x, (names, columns), notes = given.x, _given_columns(given, inputs, labels), list(given.table.notes)
        if given.level is None:
            levels, notes = np.full(len(x), index), notes + _ignored_levels(given, data, index)
        else:
            levels = np.array(levels_of_rows(given.table, given.level, data.level_names))
    for note in [*notes, *outside_notes(data, used, x)]:
        tell("note", without_python_hints(note))

    places = None if grid is None else _grid(grid)
    results, values, each = predicted_columns(
        fitted, as_given(data, used, x), levels, noise=noise, mesh=mesh, grid=places
    )
    names, columns = without_clashes(names, results), [[cell for cell in own for _ in range(each)] for own in columns]
    if as_json:
        write_json(dict(zip(names, [*columns, *values], strict=True)), out)
    else:
        write_rows(out, names, zip(*columns, *values, strict=True))


def _grid(text: str) -> np.ndarray:
    if ":" not in text:
        return np.array(options.numbers([text], "--grid"))
    parts = options.numbers([text.replace(":", ",")], "--grid")
    if len(parts) != 3 or parts[2] % 1 or not 2 <= parts[2] <= MAX_TABLE_ROWS:
        raise InputError(f"--grid takes places, as in 0.1,0.5, or two ends and a count, as in 0:1:101, not {text!r}.")
    return np.linspace(parts[0], parts[1], int(parts[2]))


def _ignored_levels(points: PointTable, data: Dataset, level: int) -> list[str]:
    layout = layout_of(data)
    own = [] if layout is None or layout.level is None else [layout.columns[layout.level]]
    return [
        f"{points.table.column(i)} is ignored: every point is predicted at level {data.level_names[level]!r}. "
        f"To use it, give --level-column {shlex.quote(name)}."
        for i, name in enumerate(points.table.names)
        if i not in points.columns and len(data.levels) > 1 and (is_level_heading(name) or matches(name, own))
    ]


def level_at(data: Dataset, text: str) -> int:
    """A whole number is a position, even where the table's labels are numbers too."""
    index = data.level_index(int(text) if re.fullmatch(r"[-+]?[0-9]{1,9}", text) else text)
    if text in data.level_names and data.level_names[index] != text:
        tell("note", f"Levels count from 0, so --level {text} is the one labelled {data.level_names[index]!r}.")
    return index


def _given_columns(points: PointTable, inputs: list[str], labels: Labels) -> tuple[list[str], list[list[Cell]]]:
    """The inputs as the numbers that they were read as, and labels and other columns as the text that they were."""
    names: list[str] = []
    columns: list[list[Cell]] = []
    for column in points.table.filled_columns():
        name, cells = points.table.names[column], list[Cell](points.table.cells(column))
        if column in points.columns:
            position = points.columns.index(column)
            name = name or inputs[position]
            cells = cells if labels[position] else points.x[:, position].tolist()
        columns.append(cells)
        names.append(f"{name} (column {column + 1})".strip() if name in names else name)
    return names, columns

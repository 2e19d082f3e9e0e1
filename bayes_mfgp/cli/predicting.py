"""The `predict` command."""

from __future__ import annotations

import re
import shlex
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Option

import bayes_mfgp as mf
from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.cli import options
from bayes_mfgp.cli.output import check_outputs, tell, without_python_hints, write_json, write_rows
from bayes_mfgp.data.names import is_level_heading, listing, matches
from bayes_mfgp.data.observations import layout_of
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.grouping import levels_of_rows
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.reading import PointTable, points_of
from bayes_mfgp.tables.table import read_table
from bayes_mfgp.tables.writing import Cell, without_clashes


def predict(
    saved: options.SavedFit,
    points: Annotated[Path, Argument(metavar="POINTS", help="A table with the fit's inputs. - is standard input.")],
    level: Annotated[
        str | None,
        Option(
            metavar="N", help="The level: 0 is the cheapest and -1, the default, the top. A name such as low works too."
        ),
    ] = None,
    level_column: Annotated[
        str | None, Option(metavar="COLUMN", help="Predict each point at the level that this column gives.")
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

    \b
    Example:
      bayes-mfgp predict fit.nc points.csv --out predictions.csv
    """
    if level is not None and level_column is not None:
        raise InputError("Give --level for all the points, or --level-column for each, but not both.")
    check_outputs([out], [saved, points])
    table = read_table(points, Format(separator, decimal, encoding, header_line, sheet))
    fitted = mf.load(saved)
    index = level_at(fitted.data, "-1" if level is None else level)
    given = points_of(table, fitted.data.inputs, skip_missing, level_column)
    if given.level is None:
        levels, ignored = np.full(len(given.x), index), _ignored_levels(given, fitted.data, index)
    else:
        levels, ignored = np.array(levels_of_rows(given.table, given.level, fitted.data.level_names)), []
    for note in [*given.table.notes, *ignored, *outside_notes(fitted.data, given.x)]:
        tell("note", without_python_hints(note))

    values = _predictions(fitted, given.x, levels, noise)
    names, columns = _given_columns(given, fitted.data)
    names = without_clashes(names, ["mean", "std", "lower", "upper"])
    if as_json:
        write_json(dict(zip(names, [*columns, *values], strict=True)), out)
    else:
        write_rows(out, names, zip(*columns, *values, strict=True))


def _predictions(fitted: mf.Fit, x: np.ndarray, levels: np.ndarray, noise: bool) -> list[list[float]]:
    """The columns mean, std, lower and upper."""
    values = np.empty((4, len(x)))
    for level in np.unique(levels).tolist():
        prediction = fitted.predict(x[levels == level], level=level, noise=noise)
        values[:, levels == level] = prediction.mean, prediction.std, *prediction.interval(0.95)
    return values.tolist()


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


def outside_notes(data: Dataset, x: np.ndarray) -> list[str]:
    beyond = (x < data.bounds[:, 0]) | (x > data.bounds[:, 1])
    if not (count := int(beyond.any(axis=1).sum())):
        return []
    names = listing(name for name, strays in zip(data.inputs, beyond.T, strict=True) if strays.any())
    verb = "lies" if count == 1 else "lie"
    return [f"{count} of {len(x)} points {verb} outside the range of the data, in {names}. Trust those less."]


def _given_columns(points: PointTable, data: Dataset) -> tuple[list[str], list[list[Cell]]]:
    """The inputs as the numbers that they were read as, and the other columns as the text that they were."""
    names: list[str] = []
    columns: list[list[Cell]] = []
    for column in points.table.filled_columns():
        name = points.table.names[column]
        if column in points.columns:
            position = points.columns.index(column)
            name = name or data.inputs[position]
            columns.append(points.x[:, position].tolist())
        else:
            columns.append(list(points.table.cells(column)))
        names.append(f"{name} (column {column + 1})".strip() if name in names else name)
    return names, columns

"""The `diagnose` and `score` commands."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Exit, Option

from bayes_mfgp.cli import options
from bayes_mfgp.cli.compound import by_output, score_long_form
from bayes_mfgp.cli.fit_names import load_fit
from bayes_mfgp.cli.fitting import UNHEALTHY
from bayes_mfgp.cli.output import say, tell, without_python_hints, write_json
from bayes_mfgp.cli.points import as_given, inputs_at, outside_notes
from bayes_mfgp.cli.predicting import level_at
from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.data.curves import CurveObservations
from bayes_mfgp.data.names import is_level_heading
from bayes_mfgp.data.observations import layout_of
from bayes_mfgp.data.outputs import OutputObservations
from bayes_mfgp.diagnostics.wording import counted, level_label
from bayes_mfgp.errors import InputError
from bayes_mfgp.runtime.progress import progress_bar
from bayes_mfgp.tables.columns import locate
from bayes_mfgp.tables.compound import values_or_gaps
from bayes_mfgp.tables.grouping import levels_of_rows
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.reading import points_of
from bayes_mfgp.tables.table import read_table


def diagnose(saved: options.SavedFit, strict: options.Strict = False, as_json: options.Json = False) -> None:
    """Say whether to trust a saved fit, and what to do if not.

    \b
    Example:
      bayes-mfgp diagnose fit.nc
    """
    fitted = load_fit(saved)
    with progress_bar("Checking the fit", None, None):
        diagnosis = fitted.diagnose()
    if as_json:
        write_json(diagnosis.to_dict())
    else:
        say(str(diagnosis))
    if strict and not diagnosis.ok:
        raise Exit(UNHEALTHY)


def score(
    saved: options.SavedFit,
    rows: Annotated[Path, Argument(metavar="TABLE", help="Runs that the fit has not seen: its inputs and its output.")],
    level: Annotated[str, Option(metavar="N", help="The level that they are runs of; by default the top.")] = "-1",
    as_json: options.Json = False,
    skip_missing: options.SkipMissing = False,
    sheet: options.Sheet = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    header_line: options.HeaderLine = None,
) -> None:
    """Score a fit on runs that it has not seen: its errors, and how many lie in their 95% band.

    \b
    Example:
      bayes-mfgp score fit.nc test.csv
    """
    table, fitted = read_table(rows, Format(separator, decimal, encoding, header_line, sheet)), load_fit(saved)
    data, layout = fitted.data, layout_of(fitted.data)
    index = level_at(data, level)
    used = inputs_at(data, index)
    outputs = data.outputs if isinstance(data, OutputObservations) else ()
    results = (data.along, data.output) if isinstance(data, CurveObservations) else () if outputs else (data.output,)
    columns, known = (*(data.inputs[j] for j in used), *results), tuple(labels_of(data)[j] for j in used)
    own = [] if layout is None or layout.level is None else [layout.columns[layout.level]]
    labels = [name for name in table.names if name not in columns and (is_level_heading(name) or name in own)]
    given = points_of(table, columns, skip_missing, labels[0] if labels and len(data.levels) > 1 else None, known)
    values, notes = given.x, list(given.table.notes)
    values = np.column_stack([values, *(values_or_gaps(given.table, locate(given.table, name)) for name in outputs)])
    if given.level is not None:
        values = values[[found == index for found in levels_of_rows(given.table, given.level, data.level_names)]]
        if not len(values):
            raise InputError(f"{table.name} has no row of {level_label(data, index)}. Choose another with --level.")
        if others := len(given.x) - len(values):
            notes.append(f"Left out {counted(others, 'row')} of other levels than {level_label(data, index)}.")
    # One value tells a row from a repeat of its run. Among many, the inputs alone have to.
    width = len(used) + (len(results) == 1)
    seen = {(*x[used], y)[:width] for x, y in zip(*data._numbers[index][:2], strict=True)}
    if repeats := sum(tuple(row[:width]) in seen for row in values):
        tell("warning", f"The fit has already seen {repeats:,} of these {len(values):,} rows, which flatters it.")
    for note in [*notes, *outside_notes(data, used, values[:, : len(used)])]:
        tell("note", without_python_hints(note))
    if isinstance(data, CurveObservations):
        found = score_long_form(fitted, used, values, index)
    else:
        found = fitted.score(as_given(data, used, values[:, : len(used)]), values[:, len(used) :], level=index)
    if as_json:
        write_json({"rows": len(values), **found.to_dict()})
    else:
        say(
            f"Rows: {len(values):,}\nInside their 95% band: {found.coverage:.0%}\n"
            f"Typical error (RMSE): {by_output(data, found.rmse)}\n"
            f"Error that allows for the bands (CRPS): {by_output(data, found.crps)}\n"
            f"Log predictive density (elpd): {round(found.elpd, 0) + 0.0:,.0f}"
        )

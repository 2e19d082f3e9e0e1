"""The `invert`, `suggest` and `sensitivity` commands."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from typer import Argument, Option

import bayes_mfgp as mf
from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.cli import options
from bayes_mfgp.cli.output import check_outputs, results, tell, write_json
from bayes_mfgp.data.observations import layout_of
from bayes_mfgp.data.origin import TableLayout
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.cells import is_number
from bayes_mfgp.tables.writing import Cell, without_clashes, write_table


def invert(
    saved: Annotated[list[Path], Argument(metavar="FIT", help="One saved fit, or several with the same inputs.")],
    target: Annotated[list[str], Option(metavar="VALUES", help="The wanted output; with several fits, as in 1.5,0.2.")],
    n: Annotated[int | None, Option("-n", min=1, metavar="N", help="The most solutions to list.")] = None,
    bounds: options.Bounds = None,
    fixed: options.Fixed = None,
    seed: options.Seed = 0,
    out: options.ResultFile = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Find the inputs that reach a target output, best first.

    \b
    Examples:
      bayes-mfgp invert fit.nc --target 1.5
      bayes-mfgp invert lift.nc drag.nc --target 0.6,0.02 --fixed mach=0.7
    """
    targets, region = options.numbers(target, "--target"), options.region(bounds, fixed)
    _check_files(out, plot, saved)
    solutions = mf.invert([mf.load(path) for path in saved], targets, n=n, seed=seed, **region)
    summary = solutions.to_dict()
    if as_json:
        write_json(summary, out)
    else:
        suffixes = [""] if len(saved) == 1 else [f"_{i + 1}" for i in range(len(saved))]
        outputs = [kind + suffix for kind in ("mean", "std") for suffix in suffixes]
        spreads = [f"{name}_std" for name in summary["inputs"]]
        rows = [
            [*found["x"], *found["mean"], *found["std"], str(found["reached"]).lower(), *found["x_std"]]
            for found in summary["solutions"]
        ]
        with results(out) as stream:
            write_table(stream, without_clashes(summary["inputs"], [*outputs, "reached", *spreads]), rows)
    for i, solution in enumerate(solutions, start=1):
        if solution.reason:
            lead = f"Solution {i}" if solution.reached else "The target is not reached"
            tell("note" if solution.reached else "warning", f"{lead}: {solution.reason}")
    _draw(solutions, plot)


def suggest(
    saved: options.SavedFit,
    costs: Annotated[str, Option("--costs", metavar="COSTS", help="The cost of a run at each level, as in 1,100.")],
    n: Annotated[int, Option("-n", min=1, metavar="N", help="How many runs.")] = 1,
    goal: Annotated[
        Literal["accuracy", "minimize", "maximize"], Option(help="A better surrogate, or the output's optimum.")
    ] = "accuracy",
    bounds: options.Bounds = None,
    fixed: options.Fixed = None,
    seed: options.Seed = 0,
    out: options.ResultFile = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Choose the next runs, as rows to fill in and append to the data file.

    \b
    Example:
      bayes-mfgp suggest fit.nc --costs 1,100 -n 4 --out next.csv
    """
    prices, region = options.numbers([costs], "--costs"), options.region(bounds, fixed)
    _check_files(out, plot, [saved])
    fitted = mf.load(saved)
    runs = mf.suggest(fitted, prices, n, goal=goal, seed=seed, **region)
    if as_json:
        write_json(runs.to_dict(), out)
    else:
        layout = layout_of(fitted.data) or _plain_layout(fitted.data)
        rows = [_blank_run(layout, run.x, fitted.data.level_names[run.level]) for run in runs]
        with results(out) as stream:
            write_table(stream, layout.columns, rows, layout.separator, layout.decimal)
    _draw(runs, plot)


def sensitivity(
    saved: options.SavedFit,
    bounds: options.Bounds = None,
    fixed: options.Fixed = None,
    seed: options.Seed = 0,
    out: options.ResultFile = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Say which inputs matter: each one's share of the output's variance (Sobol indices), with 95% intervals.

    \b
    Example:
      bayes-mfgp sensitivity fit.nc --plot shares.png
    """
    region = options.region(bounds, fixed)
    _check_files(out, plot, [saved])
    shares = mf.sensitivity(mf.load(saved), seed=seed, **region)
    if as_json:
        write_json(shares.to_dict(), out)
    else:
        names = [kind + end for kind in ("first_order", "total") for end in ("", "_lower", "_upper")]
        values = np.vstack([shares.first_order, shares.first_order_interval, shares.total, shares.total_interval])
        rows = [[name, *row] for name, row in zip(shares.inputs, values.T.round(4), strict=True)]
        with results(out) as stream:
            write_table(stream, ["input", *names], rows)
    _draw(shares, plot)


def _check_files(out: Path | None, plot: Path | None, fits: list[Path]) -> None:
    check_outputs([out, plot], fits)
    if plot is not None and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"Can't tell the figure's format from {plot.name!r}. End it in .png, .svg or .pdf.")


def _draw(result: Any, path: Path | None) -> None:
    if path is not None:
        result.plot(path)


def _plain_layout(data: Dataset) -> TableLayout:
    """For data that came from arrays, or from one file per level."""
    names = [*data.inputs, data.output]
    level = "level" if "fidelity" in names else "fidelity"
    return TableLayout((level, *names), tuple(range(1, len(names))), len(names), 0, ",", ".")


def _blank_run(layout: TableLayout, x: np.ndarray, label: str) -> Sequence[Cell]:
    # An empty cell would vanish between spaces.
    row: list[Cell] = ["NaN" if layout.separator == " " else ""] * len(layout.columns)
    for column, value in zip(layout.inputs, x, strict=True):
        row[column] = value
    if layout.level is not None:
        row[layout.level] = label.replace(".", layout.decimal) if is_number(label) else label
    return row

"""The `invert`, `suggest` and `sensitivity` commands."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from typer import Argument, Option

import bayes_mfgp as mf
from bayes_mfgp.cli import options
from bayes_mfgp.cli.answers import check_files, conclude, labels_by_input
from bayes_mfgp.cli.blank_runs import level_files, write_runs, write_runs_per_level
from bayes_mfgp.cli.distributions import distributions
from bayes_mfgp.cli.fit_names import each_output, load_fit
from bayes_mfgp.cli.output import check_outputs, tell, write_json, write_rows
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.writing import as_cell, without_clashes


def invert(
    saved: Annotated[list[Path], Argument(metavar="FIT", help="One saved fit, or several with the same inputs.")],
    target: Annotated[list[str], Option(metavar="VALUES", help="The wanted output; with several fits, as in 1.5,0.2.")],
    n: Annotated[int | None, Option("-n", min=1, metavar="N", help="The most solutions to list.")] = None,
    bounds: options.Bounds = None,
    fixed: options.Fixed = None,
    constraint: options.Constraint = None,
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
    targets = options.numbers(target, "--target")
    check_files(out, plot, saved)
    fits = [one for path in saved for one in each_output(load_fit(path))]
    labels = labels_by_input(fits[0])
    solutions = mf.invert(
        fits,
        targets,
        n=n,
        constraints=options.constraints(constraint),
        seed=seed,
        **options.region(bounds, fixed, labels),
    )
    summary = solutions.to_dict()
    if as_json:
        write_json(summary, out)
    else:
        suffixes = [""] if len(fits) == 1 else [f"_{i + 1}" for i in range(len(fits))]
        outputs = [kind + suffix for kind in ("mean", "std") for suffix in suffixes]
        numeric = [j for j, name in enumerate(summary["inputs"]) if name not in labels]
        spreads = [f"{summary['inputs'][j]}_std" for j in numeric]
        rows = [
            [*map(as_cell, found["x"]), *found["mean"], *found["std"], str(found["reached"]).lower()]
            + [found["x_std"][j] for j in numeric]
            for found in summary["solutions"]
        ]
        write_rows(out, without_clashes(summary["inputs"], [*outputs, "reached", *spreads]), rows)
    for i, solution in enumerate(solutions, start=1):
        if solution.reason:
            lead = f"Solution {i}" if solution.reached else "The target is not reached"
            tell("note" if solution.reached else "warning", f"{lead}: {solution.reason}")
    conclude(solutions, plot, solutions.notes)


def suggest(
    saved: options.SavedFit,
    costs: Annotated[str, Option("--costs", metavar="COSTS", help="The cost of a run at each level, as in 1,100.")],
    n: Annotated[int, Option("-n", min=1, metavar="N", help="How many runs.")] = 1,
    goal: Annotated[
        Literal["accuracy", "minimize", "maximize"], Option(help="A better surrogate, or the output's optimum.")
    ] = "accuracy",
    per_level: Annotated[
        bool, Option("--per-level", help="Write a file for each level, to append to its own: next-low.csv and so on.")
    ] = False,
    bounds: options.Bounds = None,
    fixed: options.Fixed = None,
    constraint: options.Constraint = None,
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
    prices = options.numbers([costs], "--costs")
    if per_level and (out is None or as_json):
        raise InputError("--per-level writes a table for each level. Give --out, as in --out next.csv, and no --json.")
    check_files(out, plot, [saved])
    fitted = load_fit(saved)
    files = level_files(fitted.data, out) if per_level and out else []
    check_outputs([*files, plot], [saved])
    region = options.region(bounds, fixed, labels_by_input(fitted))
    runs = mf.suggest(fitted, prices, n, goal=goal, constraints=options.constraints(constraint), seed=seed, **region)
    if as_json:
        write_json(runs.to_dict(), out)
    elif per_level:
        write_runs_per_level(fitted.data, runs, files)
    else:
        write_runs(fitted.data, runs, out)
    conclude(runs, plot, runs.notes)


def sensitivity(
    saved: options.SavedFit,
    scatter: options.Scatter = None,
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
    check_files(out, plot, [saved])
    fitted = load_fit(saved)
    labels = labels_by_input(fitted)
    inputs = distributions(scatter, "--input", labels)
    shares = mf.sensitivity(fitted, inputs, seed=seed, **options.region(bounds, fixed, labels))
    if as_json:
        write_json(shares.to_dict(), out)
    else:
        names = [kind + end for kind in ("first_order", "total") for end in ("", "_lower", "_upper")]
        values = np.vstack([shares.first_order, shares.first_order_interval, shares.total, shares.total_interval])
        rows = [[name, *row] for name, row in zip(shares.inputs, values.T.round(4), strict=True)]
        write_rows(out, ["input", *names], rows)
    conclude(shares, plot)

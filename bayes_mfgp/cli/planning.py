"""The `design` and `optimize` commands."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

import bayes_mfgp as mf
from bayes_mfgp.cli import options
from bayes_mfgp.cli.answers import check_files, conclude, labels_by_input, shown_warnings
from bayes_mfgp.cli.blank_runs import write_design
from bayes_mfgp.cli.fit_names import load_fit
from bayes_mfgp.cli.output import write_json, write_rows
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.cells import is_number
from bayes_mfgp.tables.writing import as_cell, without_clashes


def design(
    bounds: Annotated[
        list[str], Option(metavar="NAME=LOW:HIGH", help="An input's range; or its labels, as in NAME=A,B. One each.")
    ],
    costs: Annotated[str, Option("--costs", metavar="COSTS", help="The cost of a run at each level, as in 1,100.")],
    budget: Annotated[float, Option(metavar="COST", help="The most that the runs may cost together.")],
    output: Annotated[str, Option(metavar="NAME", help="The heading of the column to fill in.")] = "y",
    scale: Annotated[
        list[str] | None, Option(metavar="NAME=SCALE", help="Spread an input on this scale, as in Re=log. Repeatable.")
    ] = None,
    constraint: options.Constraint = None,
    seed: options.Seed = 0,
    out: options.ResultFile = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Choose the first runs for a budget, as a table to fill in and fit.

    \b
    Example:
      bayes-mfgp design --bounds mach=0.6:0.8 --bounds alpha=0:4 --costs 1,100 --budget 1000 --out runs.csv
    """
    check_files(out, plot, [])
    ranges = {name: _range(text) for name, text in options.assignments(bounds, "--bounds", "mach=0.6:0.8").items()}
    if output in ranges:
        raise InputError(f"{output!r} is the name of an input. Give the output another with --output.")
    scales = options.scales(scale)
    runs = mf.design(
        ranges,
        options.numbers([costs], "--costs"),
        budget,
        scales=None if isinstance(scales, str) else scales,
        constraints=options.constraints(constraint),
        seed=seed,
    )
    if as_json:
        write_json(runs.to_dict(), out)
    else:
        write_design(list(ranges), output, runs, out)
    conclude(runs, plot, runs.notes)


def optimize(
    saved: options.SavedFit,
    goal: Annotated[Literal["minimize", "maximize"], Option(help="Which end of the output is best.")] = "minimize",
    limit: Annotated[
        list[str] | None,
        Option(
            metavar="FIT=LOW:HIGH", help="Keep another fit's output within these ends; one may be empty. Repeatable."
        ),
    ] = None,
    confidence: Annotated[float, Option(metavar="P", help="The chance with which each limit must be kept.")] = 0.95,
    bounds: options.Bounds = None,
    fixed: options.Fixed = None,
    constraint: options.Constraint = None,
    seed: options.Seed = 0,
    out: options.ResultFile = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Find the inputs with the best predicted output, under limits on other fits.

    \b
    Example:
      bayes-mfgp optimize drag.nc --goal minimize --limit lift.nc=0.5:
    """
    ends = {Path(path): _ends(text) for path, text in options.assignments(limit, "--limit", "lift.nc=0.5:").items()}
    check_files(out, plot, [saved, *ends])
    fitted = load_fit(saved)
    with shown_warnings() as shown:
        best = mf.optimize(
            fitted,
            goal,
            limits=[(load_fit(path), *own) for path, own in ends.items()],
            confidence=confidence,
            constraints=options.constraints(constraint),
            seed=seed,
            **options.region(bounds, fixed, labels_by_input(fitted)),
        )
    if as_json:
        write_json(best.to_dict(), out)
    else:
        row = [*map(as_cell, best.x.tolist()), best.mean, best.std, best.feasible]
        write_rows(out, without_clashes(list(best.inputs), ["mean", "std", "feasible"]), [row])
    conclude(best, plot, best.notes, shown)


def _range(text: str) -> list[Any]:
    parts = [part.strip() for part in text.split(",")]
    if ":" in text or (len(parts) == 2 and all(map(is_number, parts))):
        return options.numbers([text.replace(":", ",")], "--bounds")
    if len(parts) == 1:
        raise InputError(f"--bounds takes two ends, as in mach=0.6:0.8, or labels, as in wing=A,B, not {text!r}.")
    return parts


def _ends(text: str) -> tuple[float | None, float | None]:
    if text.count(":") != 1:
        raise InputError(f"--limit takes two ends, of which one may be empty, as in lift.nc=0.5:, not {text!r}.")
    lower, upper = (options.number(end, "--limit") if end.strip() else None for end in text.split(":"))
    return lower, upper

"""The `propagate` and `calibrate` commands."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import bayes_mfgp as mf
from bayes_mfgp.cli import options
from bayes_mfgp.cli.answers import check_files, conclude, labels_by_input, shown_warnings
from bayes_mfgp.cli.distributions import distributions
from bayes_mfgp.cli.fit_names import load_fit
from bayes_mfgp.cli.output import tell, without_python_hints, write_json, write_rows
from bayes_mfgp.data.codebook import with_labels
from bayes_mfgp.data.names import listing
from bayes_mfgp.tables.columns import named
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.reading import points_of
from bayes_mfgp.tables.table import read_table
from bayes_mfgp.tables.writing import Cell


def propagate(
    saved: options.SavedFit,
    scatter: options.Scatter = None,
    fixed: options.Fixed = None,
    above: Annotated[float | None, Option(metavar="LIMIT", help="Also give the chance of exceeding this.")] = None,
    below: Annotated[float | None, Option(metavar="LIMIT", help="Also give the chance of falling below this.")] = None,
    quantile: Annotated[list[str] | None, Option(metavar="P", help="Also give this quantile. Repeatable.")] = None,
    seed: options.Seed = 0,
    out: options.ResultFile = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Give the output's distribution when the inputs scatter, and the chance of passing a limit.

    \b
    Example:
      bayes-mfgp propagate fit.nc --input mach=normal:0.72,0.01 --fixed alpha=2 --above 1.5
    """
    shares = options.numbers(quantile or [], "--quantile")
    check_files(out, plot, [saved])
    fitted = load_fit(saved)
    spread = mf.propagate(fitted, distributions(scatter, "--input", labels_by_input(fitted), fixed), seed=seed)
    summary = spread.to_dict()
    summary["quantiles"] |= {f"{share:.10g}": asdict(spread.quantile(share)) for share in shares}
    figures = {"mean": summary["mean"], "std": summary["std"]}
    figures |= {f"quantile {share}": own for share, own in summary["quantiles"].items()}
    for side, limit in (("above", above), ("below", below)):
        if limit is not None:
            summary[side] = {"limit": limit, **asdict(spread.probability(**{side: limit}))}
            figures[f"probability {side} {limit:.10g}"] = summary[side]
    if as_json:
        write_json(summary, out)
    else:
        rows = [[name, own["value"], *own["interval"]] for name, own in figures.items()]
        write_rows(out, ["quantity", "value", "lower", "upper"], rows)
    conclude(spread, plot)


def calibrate(
    saved: options.SavedFit,
    measured: Annotated[Path, Argument(metavar="TABLE", help="The measured output, and the inputs that are known.")],
    noise: Annotated[str, Option(metavar="SD", help="The measurements' standard deviation, or one for each row.")],
    prior: Annotated[
        list[str] | None,
        Option(metavar="NAME=KIND:A,B", help="An unknown's prior, as in mach=uniform:0.6,0.8. Repeatable."),
    ] = None,
    fixed: options.Fixed = None,
    seed: options.Seed = 0,
    out: options.ResultFile = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
    skip_missing: options.SkipMissing = False,
    sheet: options.Sheet = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    header_line: options.HeaderLine = None,
) -> None:
    """Find the values of the unknown inputs that explain measurements. The unknowns are those that the table lacks.

    \b
    Example:
      bayes-mfgp calibrate fit.nc measured.csv --noise 0.01 --plot posterior.png
    """
    spreads = options.numbers([noise], "--noise")
    check_files(out, plot, [saved, measured])
    fitted, table = load_fit(saved), read_table(measured, Format(separator, decimal, encoding, header_line, sheet))
    if error := fitted._not_one_number("This call"):
        raise error
    data, labels = fitted.data, labels_by_input(fitted)
    # T and t may be two inputs, of which the table has one.
    known = [
        name
        for name in data.inputs
        if any(table.names[i] == name or table.names[i] not in (*data.inputs, data.output) for i in named(table, name))
    ]
    own_labels = (*(labels.get(name) for name in known), None)
    given = points_of(table, [*known, data.output], skip_missing, labels=own_labels)
    for note in given.table.notes:
        tell("note", without_python_hints(note))
    if unused := [table.names[i] for i in table.filled_columns() if i not in given.columns]:
        tell("warning", f"The fit has no input named {listing(unused)}, so that is ignored.")
    *columns, y = with_labels(given.x, own_labels).T
    x, priors = dict(zip(known, columns, strict=True)), distributions(prior, "--prior", labels, fixed)
    with shown_warnings() as shown:
        found = mf.calibrate(fitted, x, y, spreads if len(spreads) > 1 else spreads[0], priors, seed=seed)
    if as_json:
        write_json(found.to_dict(), out)
    else:
        rows: list[list[Cell]] = []
        for name, own in found.to_dict()["summary"].items():
            by_label = [[f"{name}={label}", chance, *[""] * 4] for label, chance in own.get("chances", {}).items()]
            rows += by_label or [[name, *own.values()]]
        write_rows(out, ["input", "mean", "std", "lower", "median", "upper"], rows)
    conclude(found, plot, found.notes, shown)

"""The `fit` and `report` commands."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from typer import Argument, Exit, Option

import bayes_mfgp as mf
from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.cli import options
from bayes_mfgp.cli.cluster import executor_at
from bayes_mfgp.cli.fit_names import load_fit
from bayes_mfgp.cli.options import reading
from bayes_mfgp.cli.output import check_outputs, say, tell, without_python_hints, write_json
from bayes_mfgp.data.coding import labels_of, mesh_of
from bayes_mfgp.data.curves import CurveObservations
from bayes_mfgp.data.outputs import OutputObservations
from bayes_mfgp.diagnostics.wording import counted
from bayes_mfgp.errors import InputError
from bayes_mfgp.runtime.progress import progress_bar
from bayes_mfgp.tables.endings import warn_of_name

UNHEALTHY = 3


def _tuning(help: str, metavar: str, least: int | None = None) -> Any:
    return Option(help=help, metavar=metavar, min=least, show_default=False, rich_help_panel="Rarely needed")


def _repair(help: str, metavar: str | None, *flags: str) -> Any:
    return Option(*flags, help=help, metavar=metavar, show_default=False, rich_help_panel="Scales and bad rows")


def fit(
    tables: Annotated[
        list[Path],
        Argument(
            metavar="TABLE",
            help="One table with a fidelity column, or one file per level, cheapest first. - is standard input.",
        ),
    ],
    out: Annotated[Path, Option(metavar="FILE", help="Where to save the fit.")],
    report: Annotated[Path | None, Option(metavar="FILE", help="Also write an HTML report.")] = None,
    method: options.Method = "nuts",
    seed: options.Seed = 0,
    strict: options.Strict = False,
    as_json: options.Json = False,
    inputs: Annotated[
        list[str] | None, reading("An input, by name or position from 1. Repeatable. Default: all the rest.", "COLUMN")
    ] = None,
    output: Annotated[str | None, reading("The output, by name or position. Default: the last.", "COLUMN")] = None,
    outputs: Annotated[list[str] | None, reading("One of several outputs. Repeatable.", "COLUMN")] = None,
    along: Annotated[
        str | None, reading("For curves, with a row for each run and point: the column of places.", "COLUMN")
    ] = None,
    levels: Annotated[
        str | None, reading("The levels' labels, sheets or columns, cheapest first, as in rans,les.", "LABELS")
    ] = None,
    level_column: Annotated[
        str | None, reading("The column of labels, if not fidelity or level; or none.", "COLUMN")
    ] = None,
    noise_column: Annotated[str | None, reading("Each row's known standard deviation.", "COLUMN")] = None,
    categorical: Annotated[
        list[str] | None, reading("An input that holds labels, such as a material. Repeatable.", "COLUMN")
    ] = None,
    mesh: Annotated[str | None, reading("Each level's cell size or time step, as in 0.4,0.2,0.1.", "SIZES")] = None,
    skip_missing: options.SkipMissing = False,
    failed: Annotated[
        list[str] | None, reading("An output that means the run failed, such as -999. Repeatable.", "VALUE")
    ] = None,
    sheet: options.Sheet = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    header_line: options.HeaderLine = None,
    scale: Annotated[
        list[str] | None,
        _repair(
            "A column's scale: log, linear, or a share as in 0:1. Repeatable. Just linear changes none.", "NAME=SCALE"
        ),
    ] = None,
    keep_outliers: Annotated[bool, _repair("Set no row aside, however odd.", None, "--keep-outliers")] = False,
    model: Annotated[
        Literal["default", "paper", "ar1"],
        Option(help="paper is the paper's network; ar1 is plain co-kriging.", rich_help_panel="Rarely needed"),
    ] = "default",
    chains: Annotated[int | None, _tuning("The number of NUTS chains.", "N", 1)] = None,
    warmup: Annotated[int | None, _tuning("Tuning steps per chain.", "N", 0)] = None,
    draws: Annotated[int | None, _tuning("Draws kept per chain.", "N", 1)] = None,
    inducing: Annotated[str, _tuning("Inducing points for cheap levels: auto, none or a number.", "N")] = "auto",
    scheduler: Annotated[str | None, _tuning("Run the chains on this Dask scheduler.", "ADDRESS")] = None,
) -> None:
    """Fit a surrogate to a table of runs, save it, and say whether to trust it.

    \b
    Examples:
      bayes-mfgp fit runs.csv --out fit.nc --report report.html
      bayes-mfgp fit low.csv high.csv --inputs mach --output lift --out fit.nc
    """
    effort = {"chains": chains, "warmup": warmup, "draws": draws}
    sampler: dict[str, Any] = {name: value for name, value in effort.items() if value is not None}
    if method == "map" and (unused := [*sampler, *([] if scheduler is None else ["scheduler"])]):
        raise InputError(f"--{unused[0]} applies to NUTS only. Leave it out, or leave out --method map.")
    if outputs and output is not None:
        raise InputError("Give --output for one output, or --outputs for each of several, but not both.")
    if scale and model != "default":
        raise InputError(f"--model {model} takes every column as it is. Leave out --scale, or leave out --model.")
    settings: dict[str, Any] = {"inducing": _inducing(inducing)}
    if model == "default":
        settings |= {"scales": options.scales(scale), "outliers": not keep_outliers}
    check_outputs([out, report], tables)
    warn_of_name(out, "NetCDF")
    warn_of_name(report, "HTML")
    data = Dataset.read(
        *tables,
        inputs=inputs or None,
        output=outputs or output,
        along=along,
        levels=levels,
        level_column=level_column,
        noise_column=noise_column,
        categorical=categorical,
        mesh=None if mesh is None else options.numbers([mesh], "--mesh"),
        skip_missing=skip_missing,
        failed=options.numbers(failed or (), "--failed"),
        sheet=sheet,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        header_line=header_line,
    )
    announce(data, as_json)
    with executor_at(scheduler) as executor:
        chosen = (mf.DeepMFGP if model == "default" else getattr(mf.DeepMFGP, model))(**settings)
        if method == "map":
            fitted = chosen.fit_map(data, seed=seed)
        else:
            fitted = chosen.fit_nuts(data, seed=seed, executor=executor, **sampler)
        fitted.save(out)  # first, so that no later fault can cost the fit
    conclude(fitted, {"fit": out, "report": report}, as_json, strict)


def report(
    saved: options.SavedFit,
    out: Annotated[Path, Option(metavar="FILE", help="Where to write the report.")],
    strict: options.Strict = False,
    as_json: options.Json = False,
) -> None:
    """Write the HTML report of a saved fit.

    \b
    Example:
      bayes-mfgp report fit.nc --out report.html
    """
    check_outputs([out], [saved])
    warn_of_name(out, "HTML")
    conclude(load_fit(saved), {"report": out}, as_json, strict)


def announce(data: Dataset, as_json: bool) -> None:
    """Says what was read, before the wait, so that a wrong column can be caught in time."""
    if not as_json:
        kinds = [f" ({counted(len(own), 'label')})" if own else "" for own in labels_of(data)]
        say(f"Inputs: {', '.join(map(str.__add__, data.inputs, kinds))}")
        along, grids = (f" along {data.along}", data.grids) if isinstance(data, CurveObservations) else ("", ())
        say(f"Output{'s' * isinstance(data, OutputObservations)}: {data.output}{along}")
        for i, (name, level) in enumerate(zip(data.level_names, data.levels, strict=True)):
            label = "" if name == str(i) else f" ({name})"
            rows = (
                f"{counted(len(level.y), 'run')} of {counted(len(grids[i]), 'point')}"
                if grids
                else counted(len(level.y), "row")
            )
            rows += f", mesh size {mesh[i]:g}" if (mesh := mesh_of(data)) else ""
            say(f"Level {i}{label}: {rows}{'' if level.noise is None else ', with known noise'}")
    for note in data.notes:
        tell("note", without_python_hints(note))


def conclude(fitted: mf.Fit, files: dict[str, Path | None], as_json: bool, strict: bool) -> None:
    """Diagnoses the fit, writes the report if `files` has one, and ends by naming the files."""
    with progress_bar("Checking the fit", None, None):
        diagnosis = fitted.diagnose()
    if not as_json:
        say(f"\n{diagnosis}\n")
    if report_path := files.get("report"):
        with progress_bar("Drawing the report", None, None):
            fitted.report(report_path)
    if not diagnosis.ok:
        tell("warning", diagnosis.verdict)
    written = {kind: str(path) for kind, path in files.items() if path is not None}
    if as_json:
        data, loo = fitted.data, fitted.loo()
        summary = {"inputs": data.inputs, "output": data.output, "level_names": data.level_names, "sizes": data.sizes}
        summary |= {name: getattr(data, name) for name in ("outputs", "along") if hasattr(data, name)}
        scores = {"elpd": float(loo.elpd), "rmse": np.asarray(loo.rmse).tolist(), "coverage": float(loo.coverage)}
        write_json({**summary, "method": fitted.method, **diagnosis.to_dict(), "loo": scores, "files": written})
    else:
        say("\n".join(f"{kind.capitalize()}: {path}" for kind, path in written.items()))
    if strict and not diagnosis.ok:
        raise Exit(UNHEALTHY)


def _inducing(text: str) -> int | Literal["auto"] | None:
    if text.isdecimal():
        return int(text)
    if text.lower() not in ("auto", "none"):
        raise InputError(f"--inducing takes auto, none or a whole number, not {text!r}.")
    return "auto" if text.lower() == "auto" else None

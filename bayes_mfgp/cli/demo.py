"""The `demo` command."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from typer import Argument, Option

import bayes_mfgp as mf
from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.cli import options
from bayes_mfgp.cli.fitting import announce, conclude
from bayes_mfgp.cli.output import check_outputs, results
from bayes_mfgp.data.curves import CurveObservations
from bayes_mfgp.errors import InputError
from bayes_mfgp.problems import paper
from bayes_mfgp.problems.shock_tube import shock_tube, shock_tube_profile
from bayes_mfgp.runtime.progress import progress_bar
from bayes_mfgp.tables.writing import Cell, write_table

_SOLVED = {"shock-tube": shock_tube, "shock-tube-profile": shock_tube_profile}
_EXPERIMENTS = {"forrester-jump": paper.forrester_jump, "step": paper.step, "prior-sample": paper.prior_sample}


def demo(
    name: Annotated[
        Literal["forrester-jump", "shock-tube", "shock-tube-profile", "step", "prior-sample"],
        Argument(metavar="NAME", help="forrester-jump, shock-tube, shock-tube-profile, step or prior-sample."),
    ] = "forrester-jump",
    out: Annotated[Path, Option(metavar="DIR", help="The folder for NAME.csv, NAME.nc and NAME.html.")] = Path("demo"),
    method: options.Method = "nuts",
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Make a table of runs, fit it, and write the report. Start here.

    \b
    Examples:
      bayes-mfgp demo
      bayes-mfgp demo shock-tube --out tube
    """
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {out}: {str(error.strerror).lower()}. Choose another.") from error
    table, saved, report = (out / f"{name}.{suffix}" for suffix in ("csv", "nc", "html"))
    check_outputs([table, saved, report], [])

    rng = np.random.default_rng(seed)
    with progress_bar("Making the runs", None, None):
        made = _SOLVED[name](rng) if name in _SOLVED else _EXPERIMENTS[name](rng).data
    along = made.along if isinstance(made, CurveObservations) else None
    with results(table) as stream:
        write_table(stream, ["fidelity", *made.inputs, *([along] if along else []), made.output], _rows(made))

    data = Dataset.read(table, along=along)
    announce(data, as_json)
    model = mf.DeepMFGP()
    fitted = model.fit_map(data, seed=seed) if method == "map" else model.fit_nuts(data, seed=seed)
    fitted.save(saved)
    conclude(fitted, {"data": table, "fit": saved, "report": report}, as_json, strict=False)


def _rows(data: Dataset) -> Iterator[list[Cell]]:
    for number, (label, level) in enumerate(zip(data.level_names, data.levels, strict=True)):
        for x, y in zip(level.x, level.y, strict=True):
            points = zip(data.grids[number], y, strict=True) if isinstance(data, CurveObservations) else [(y,)]
            yield from ([label, *x, *point] for point in points)

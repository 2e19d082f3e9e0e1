"""The commands, and the exit status for each way that they can end."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from bayes_mfgp.cli.deciding import invert, sensitivity, suggest
from bayes_mfgp.cli.demo import demo
from bayes_mfgp.cli.exporting import export
from bayes_mfgp.cli.fitting import fit, report
from bayes_mfgp.cli.judging import diagnose, score
from bayes_mfgp.cli.output import plain_warnings, say, tell, without_python_hints
from bayes_mfgp.cli.planning import design, optimize
from bayes_mfgp.cli.predicting import predict
from bayes_mfgp.cli.uncertainty import calibrate, propagate
from bayes_mfgp.errors import FitError, InputError

FAILED = 1
BAD_INPUT = 2


def _with_bare_flags(parameters: list[Any]) -> list[Any]:
    """Typer's help shows `--json <bool>`, as if a flag took a value. Its own `--help` is among them."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


app = typer.Typer(
    cls=_Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo,
    design,
    fit,
    predict,
    diagnose,
    score,
    report,
    invert,
    suggest,
    optimize,
    sensitivity,
    propagate,
    calibrate,
    export,
):
    app.command(cls=_Command)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"bayes-mfgp {version('bayes-mfgp')}")
        raise typer.Exit


@app.callback()
def _overview(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Surrogates with error bars, from many cheap simulation runs and a few expensive ones.

    \b
    Examples:
      bayes-mfgp demo
      bayes-mfgp fit runs.csv --out fit.nc --report report.html
      bayes-mfgp predict fit.nc points.csv

    Exit status: 0 done, 1 inference failed, 2 bad input, 3 unhealthy fit with --strict, 130 interrupted.
    """


def run(arguments: Sequence[str]) -> int:
    """Runs one command, and returns its exit status."""
    try:
        with plain_warnings():
            app(list(arguments), prog_name="bayes-mfgp")
    except SystemExit as ending:
        return int(ending.code or 0)
    except InputError as error:
        tell("error", without_python_hints(str(error)))
        return BAD_INPUT
    except FitError as error:
        tell("error", str(error))
        return FAILED
    except MemoryError:
        tell("error", "There is not enough memory. Use fewer rows, fewer --chains, or --method map.")
        return FAILED
    return 0

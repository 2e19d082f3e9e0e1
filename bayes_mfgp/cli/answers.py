"""The first and last steps that the commands of the decisions share."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bayes_mfgp as mf
from bayes_mfgp.cli.output import check_outputs, tell, without_python_hints
from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.data.labels import Label
from bayes_mfgp.errors import InputError


def labels_by_input(fitted: mf.Fit) -> dict[str, tuple[Label, ...]]:
    return {name: own for name, own in zip(fitted.data.inputs, labels_of(fitted.data), strict=True) if own}


def check_files(out: Path | None, plot: Path | None, inputs: list[Path]) -> None:
    check_outputs([out, plot], inputs)
    if plot is not None and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"Can't tell the figure's format from {plot.name!r}. End it in .png, .svg or .pdf.")


@contextmanager
def shown_warnings() -> Iterator[list[str]]:
    """Lists the warnings as they are shown. A result's notes hold them too, and should not repeat them."""
    shown: list[str] = []
    show = warnings.showwarning

    def listed(message: Warning | str, *rest: Any, **options: Any) -> None:
        shown.append(str(message))
        show(message, *rest, **options)

    with warnings.catch_warnings():
        warnings.showwarning = listed
        yield shown


def conclude(result: Any, plot: Path | None, notes: Iterable[str] = (), shown: Iterable[str] = ()) -> None:
    for note in notes:
        if note not in shown:
            tell("note", without_python_hints(note))
    if plot is not None:
        result.plot(plot)

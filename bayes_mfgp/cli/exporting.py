"""The `export` command."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from bayes_mfgp.cli import options
from bayes_mfgp.cli.fit_names import load_fit
from bayes_mfgp.cli.output import check_outputs, tell
from bayes_mfgp.data.codebook import categories
from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.runtime.progress import progress_bar


def export(
    saved: options.SavedFit, out: Annotated[Path, Option(metavar="FILE", help="The ONNX file to write.")]
) -> None:
    """Write a saved fit as an ONNX file, which predicts without Python.

    \b
    Example:
      bayes-mfgp export fit.nc --out surrogate.onnx
    """
    check_outputs([out], [saved])
    fitted = load_fit(saved)
    with progress_bar("Exporting", None, None):
        fitted.export(out)
    inputs = fitted.data.inputs
    tell("note", f"Wrote {out}. The columns of its input x are, in order: {', '.join(inputs)}.")
    for column, labels in categories(labels_of(fitted.data)).items():
        codes = ", ".join(f"{code} for {label}" for code, label in enumerate(labels))
        tell("note", f"Give {inputs[column]} as a code: {codes}.")

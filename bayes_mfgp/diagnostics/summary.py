"""A fit at a glance, for `print` and for notebooks. Nothing here predicts, so it is instant."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from bayes_mfgp.data.rounding import rough, rounded_together
from bayes_mfgp.diagnostics.scales import scale_name
from bayes_mfgp.diagnostics.wording import counted, level_label, listed

if TYPE_CHECKING:
    from bayes_mfgp.posterior.posterior import Posterior

LEVEL_COLUMNS = ("level", "rows", "rho", "noise (sd)")


def summary_text(posterior: Posterior) -> str:
    rows = [LEVEL_COLUMNS, *level_rows(posterior)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join(
        [title(posterior), f"  {method_line(posterior)}", *table, *(f"  {s}" for s in _remarks(posterior))]
    )


def summary_html(posterior: Posterior) -> str:
    def row(tag: str, cells: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in level_rows(posterior))
    return (
        # These two classes stop MathJax 2 and 3 from reading the dollar signs of a column name as a formula.
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{escape(title(posterior))}</strong><br>{escape(method_line(posterior))}</p>"
        f"<table><thead>{row('th', LEVEL_COLUMNS)}</thead><tbody>{body}</tbody></table>"
        f"<p>{'<br>'.join(map(escape, _remarks(posterior)))}</p></div>"
    )


def title(posterior: Posterior) -> str:
    inputs = posterior.data.inputs
    return (
        f"Surrogate of {posterior.data.output} from {listed(inputs) if len(inputs) <= 4 else f'{len(inputs)} inputs'}"
    )


def method_line(posterior: Posterior) -> str:
    if posterior.method == "map":
        return f"Fitted by MAP, which keeps one best set of parameters; seed {posterior.seed}"
    chains, draws = posterior.shape
    effort = f"{counted(chains, 'chain')} of {counted(draws, 'draw')}"
    return f"Fitted by NUTS, which averages over many sets of parameters: {effort}, seed {posterior.seed}"


def level_rows(posterior: Posterior) -> list[tuple[str, ...]]:
    """One row of `LEVEL_COLUMNS` per level."""
    parameters, _ = posterior.parameters()
    return [
        (
            level_label(posterior.data, index).removeprefix("level "),
            f"{len(level.y):,}",
            _estimate(parameters["rho"][1][..., index - 1], "{:.3g}".format) if index else "",
            _estimate(parameters["noise"][1][..., index], rough) if level.noise is None else "given per row",
        )
        for index, level in enumerate(posterior.data.levels)
    ]


def _estimate(draws: np.ndarray, alone: Callable[[float], str]) -> str:
    if not np.ptp(draws):
        return alone(draws.flat[0])
    lower, middle, upper = rounded_together(*np.quantile(draws, [0.025, 0.5, 0.975]))
    return middle if lower == upper else f"{middle} ({lower} to {upper})"


def _remarks(posterior: Posterior) -> list[str]:
    structure = posterior.structure
    counts = {
        "sharp front": len(structure.fronts),
        "steep change": len(structure.gates),
        "non-linear level relation": sum(level.link or level.curve for level in structure.levels),
    }
    found = [counted(count, noun) for noun, count in counts.items() if count]
    caveat = "MAP bands are too narrow: fit_nuts gives better ones."
    columns = zip(
        [*posterior.data.inputs, posterior.data.output],
        [*structure.scales.inputs, structure.scales.outputs[-1]],
        strict=True,
    )
    scaled = [f"{name} on a {scale_name(scale)} scale" for name, scale in columns if scale != "linear"]
    aside = sum(int((~level.kept).sum()) for level in structure.levels)
    return [
        *([f"The model has {listed(found)}."] if found else []),
        *([f"It takes {listed(scaled)}."] if scaled else []),
        *([f"It set aside {counted(aside, 'row')}."] if aside else []),
        caveat if posterior.method == "map" else "Estimates are medians, with 95% intervals.",
        "Call diagnose() to learn whether to trust this fit.",
    ]

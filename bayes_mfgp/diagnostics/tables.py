"""The report's tables, as text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayes_mfgp.diagnostics.diagnosis import Suspect
from bayes_mfgp.diagnostics.scales import scale_name
from bayes_mfgp.diagnostics.summary import LEVEL_COLUMNS, level_rows
from bayes_mfgp.diagnostics.wording import level_label, value_or_label

if TYPE_CHECKING:
    from xarray import Dataset as Draws

    from bayes_mfgp.posterior.posterior import Posterior

MOST_SUSPECTS = 500


class ReportTable(NamedTuple):
    caption: str
    columns: tuple[str, ...]
    rows: list[tuple[str, ...]]
    folded: bool = False
    wordy: bool = False  # its last column holds sentences


def levels_table(posterior: Posterior) -> ReportTable:
    caption = "Levels, cheapest first. Rho scales the level below; noise is the scatter of a single run."
    if set(posterior.structure.scales.outputs) != {"linear"}:
        caption += " Both are those at the level's median run."
    caption += " In brackets are 95% intervals." if posterior.method == "nuts" else ""
    return ReportTable(caption, LEVEL_COLUMNS, level_rows(posterior))


def inputs_table(posterior: Posterior, centre: np.ndarray | None) -> ReportTable:
    """The range of each input, and `centre`, the point that slices pass through, if there are any."""
    data, scales = posterior.data, map(scale_name, posterior.structure.scales.inputs)
    rows = [
        (
            name,
            *("–" if count else value_or_label(data, column, value) for value in data.bounds[column]),
            *([] if centre is None else [value_or_label(data, column, centre[column])]),
            f"{count} labels" if count else scale,
        )
        for column, (name, scale, count) in enumerate(zip(data.inputs, scales, posterior.structure.labels, strict=True))
    ]
    columns = ("input", "lowest", "highest", *["central run"] * (centre is not None), "scale")
    return ReportTable("The range of the runs. Outside it, the prediction is a guess.", columns, rows)


def suspects_table(posterior: Posterior, suspects: Sequence[Suspect]) -> ReportTable:
    rows: list[tuple[str, ...]] = [
        (level_label(posterior.data, item.level), str(item.row), item.reason) for item in suspects[:MOST_SUSPECTS]
    ]
    caption = "The runs that were set aside. Rows count from 0 within their level."
    caption += f" These are the first {MOST_SUSPECTS} of {len(suspects):,}." * (len(suspects) > MOST_SUSPECTS)
    return ReportTable(caption, ("level", "row", "why"), rows, wordy=True, folded=len(rows) > 12)


def arviz_table(caption: str, draws: Draws, folded: bool = False) -> ReportTable:
    from arviz_stats import summary

    with np.errstate(all="ignore"):  # A parameter that is held or known has no variance to divide by.
        frame = summary(draws, ci_prob=0.95, ci_kind="eti", round_to="none")
    formats = {
        "mean": ("mean", ".4g"),
        "sd": ("sd", ".2g"),
        "eti95_lb": ("2.5%", ".4g"),
        "eti95_ub": ("97.5%", ".4g"),
        "ess_bulk": ("bulk ESS", ",.0f"),
        "ess_tail": ("tail ESS", ",.0f"),
        "r_hat": ("R-hat", ".3f"),
    }
    rows = [
        (str(name), *(_cell(row[column], spec) for column, (_, spec) in formats.items()))
        for name, row in frame.iterrows()
    ]
    return ReportTable(caption, ("quantity", *(heading for heading, _ in formats.values())), rows, folded)


def parameters_table(posterior: Posterior) -> ReportTable:
    """Every parameter of a MAP fit."""
    parameters, coords = posterior.parameters()
    rows: list[tuple[str, ...]] = []
    for name, (dims, values) in parameters.items():
        for index, value in np.ndenumerate(values[0, 0]):
            labels = [str(coords[dim][i] if dim in coords else i) for dim, i in zip(dims, index, strict=True)]
            rows.append((f"{name}[{', '.join(labels)}]" if labels else name, _cell(value, ".4g")))
    return ReportTable("Every parameter, at its best value", ("parameter", "value"), rows, folded=True)


def _cell(value: Any, spec: str) -> str:
    return format(value, spec) if np.isfinite(value) else "–"

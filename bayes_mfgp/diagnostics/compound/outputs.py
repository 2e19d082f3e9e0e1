"""The diagnosis of several outputs, and a line on each of them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayes_mfgp.compound.outputs import OutputsPosterior
from bayes_mfgp.diagnostics.compound.merging import diagnosis_of, merged
from bayes_mfgp.diagnostics.diagnosis import Diagnosis, Finding, Suspect
from bayes_mfgp.diagnostics.levels import MOST_WORTH, relations
from bayes_mfgp.diagnostics.scales import scale_name
from bayes_mfgp.diagnostics.tables import ReportTable
from bayes_mfgp.diagnostics.wording import listed
from bayes_mfgp.posterior.loo import leave_one_out
from bayes_mfgp.posterior.posterior import Posterior


def diagnose_outputs(whole: OutputsPosterior, each: Sequence[Diagnosis]) -> Diagnosis:
    """Suspects are counted among the rows of the whole data set, and not among those that have their output."""
    data, suspects = whole.data, []
    for j, (part, own) in enumerate(zip(whole.parts, each, strict=True)):
        for suspect in own.suspects:
            level = data.level_names.index(part.data.level_names[suspect.level])
            row = np.flatnonzero(np.isfinite(data.levels[level].y[:, j]))[suspect.row]
            suspects.append(Suspect(level, int(row), suspect.reason))
    findings = merged(data.outputs, [[f for f in own.findings if f.topic not in ("suspects", "data")] for own in each])
    for names in sharing(whole):
        message = f"{listed(names)} change across the same front. Joint draws keep them on the same side of it."
        findings.append(Finding("note", "jump", message))
    return diagnosis_of(data, findings, suspects)


def sharing(whole: OutputsPosterior) -> list[list[str]]:
    """For each front that several outputs have, their names."""
    groups: dict[tuple[int, int], list[str]] = {}
    for name, leaders in zip(whole.data.outputs, whole.leaders, strict=True):
        for leader in leaders:
            groups.setdefault((leader.output, leader.front), []).append(name)
    return [names for names in groups.values() if len(names) > 1]


def outputs_overview(whole: OutputsPosterior, each: Sequence[Diagnosis]) -> ReportTable:
    rows: list[tuple[str, ...]] = []
    for part, own in zip(whole.parts, each, strict=True):
        loo, scales = leave_one_out(part), part.structure.scales
        logs = [
            f"{scale_name(s)} {name}" for name, s in zip(part.data.inputs, scales.inputs, strict=True) if s != "linear"
        ]
        kept = part.status() == 0
        inside = ((loo.lower <= loo.observed) & (loo.observed <= loo.upper))[kept]
        rows.append(
            (
                part.data.output,
                own.trust,
                ", ".join([scale_name(scales.outputs[-1]), *logs]),
                str(len(own.suspects)),
                str(len(part.structure.breaks)),
                _worth(part),
                f"{np.sqrt(np.mean((loo.mean - loo.observed)[kept] ** 2)):.3g}",
                f"{inside.sum()} of {len(inside)}",
            )
        )
    columns = "output", "verdict", "scale", "set aside", "jumps", "cheap levels explain", "error", "in band"
    return ReportTable("The last two columns are for top-level rows that were left out in turn.", columns, rows)


def _worth(part: Posterior) -> str:
    """Of each level that the top one leans on directly."""
    found = []
    for own in (own for own in relations(part) if own.level == len(part.data.levels) - 1):
        share = f"{min(own.worth, 1):.0%}" if 0 < own.worth < MOST_WORTH and not own.nonlinear else "a part"
        name = f"{part.data.level_names[own.below]}: " * (len(part.data.levels) > 2)
        found.append(name + (share if own.scales or own.nonlinear else "nothing clear"))
    return "; ".join(found) or "–"

"""The diagnosis of several outputs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayes_mfgp.compound.outputs import OutputsPosterior
from bayes_mfgp.diagnostics.compound.merging import diagnosis_of, merged
from bayes_mfgp.diagnostics.diagnosis import Diagnosis, Finding, Suspect
from bayes_mfgp.diagnostics.wording import listed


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

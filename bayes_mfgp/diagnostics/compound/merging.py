"""The findings of several fits as one list that is still short."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from bayes_mfgp.data.observations import Observations, place_of
from bayes_mfgp.diagnostics.diagnosis import SEVERITIES, Diagnosis, Finding, Suspect
from bayes_mfgp.diagnostics.suspects import ADVICE, MOST_NAMED
from bayes_mfgp.diagnostics.wording import counted, level_label, listed

SAMPLER_TOPICS = ("chains", "rhat", "ess", "divergences", "depth")


def merged(names: Sequence[str], findings: Sequence[Iterable[Finding]]) -> list[Finding]:
    """What all say is said once, and anything else is led by the names of those that say it."""
    owners: dict[Finding, list[str]] = {}
    for name, own in zip(names, findings, strict=True):
        for finding in own:
            owners.setdefault(finding, []).append(name)
    sampler = [finding for finding in owners if finding.topic in SAMPLER_TOPICS]
    found = [
        finding
        if len(some) == len(names) or finding.message.startswith(f"{some[0]} ")
        else replace(finding, message=f"For {listed(some)}: {finding.message}")
        for finding, some in owners.items()
        if finding not in sampler or finding.severity != "ok"
    ]
    if sampler and all(finding.severity != "problem" for finding in sampler):
        message = (
            f"In all {len(names)} runs of the sampler the chains agree, the draws are enough, and few or none diverged."
        )
        found.append(Finding("ok", "rhat", message))
    return found


def suspect_findings(data: Observations, suspects: Sequence[Suspect]) -> list[Finding]:
    if len(suspects) <= MOST_NAMED // 3:
        return [
            Finding(
                "warning", "suspects", f"Row {s.row} of {level_label(data, s.level)} was set aside. {s.reason}", ADVICE
            )
            for s in suspects
        ]
    rows = list(dict.fromkeys((s.level, s.row) for s in suspects))
    named = [
        place_of(data, level, row) or f"row {row} of {level_label(data, level)}" for level, row in rows[:MOST_NAMED]
    ]
    named += [counted(len(rows) - MOST_NAMED, "more row")] * (len(rows) > MOST_NAMED)
    return [Finding("warning", "suspects", f"Set aside, as failed or diverged: {listed(named)}.", ADVICE)]


def diagnosis_of(data: Observations, findings: Sequence[Finding], suspects: Sequence[Suspect]) -> Diagnosis:
    every = [*findings, *suspect_findings(data, suspects), *(Finding("note", "data", note) for note in data.notes)]
    return Diagnosis(tuple(sorted(every, key=lambda finding: SEVERITIES.index(finding.severity))), tuple(suspects))

"""The rows that were set aside, by name."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.data.observations import place_of
from bayes_mfgp.data.rounding import rounded
from bayes_mfgp.diagnostics.diagnosis import Finding, Suspect
from bayes_mfgp.diagnostics.points import DRAWS
from bayes_mfgp.diagnostics.wording import counted, level_label, listed, located
from bayes_mfgp.model.structure import Status
from bayes_mfgp.posterior.posterior import Posterior

MOST_NAMED = 12
ADVICE = (
    "Check the run. If its value is right, add runs around it, or keep every row with --keep-outliers "
    "(outliers=False in Python)."
)


def find_suspects(posterior: Posterior) -> tuple[Suspect, ...]:
    data, suspects = posterior.data, []
    for level, (rows, own) in enumerate(zip(data.levels, posterior.structure.levels, strict=True)):
        status, order = posterior.status(level), posterior.user_order(level)
        outliers, expected = np.flatnonzero(status == Status.OUTLIER), np.zeros(len(status))
        if len(outliers):
            expected[outliers] = posterior.branch(rows.x[outliers], own.sides[order[outliers]], level, DRAWS)[0].mean(0)
        for row in np.flatnonzero(status).tolist():
            miss = abs(rows.y[row] - expected[row])
            reason = f"{data.output} is {located(rows.y[row], miss)}, "
            if status[row] == Status.PLACEHOLDER:
                reason += "which looks like a placeholder for a run that failed."
            else:
                about = rounded(expected[row], min(miss, np.ptp(rows.y[status == Status.KEPT])) / 10)
                reason += f"where the other rows predict about {about}, so the run may have diverged."
            if own.credence is not None and own.credence[order[row]]:
                reason += " No other top-level run is near enough to rule it out, so the bands near it allow for both."
            place = place_of(data, level, row)
            suspects.append(Suspect(level, row, f"{place}: {reason}" if place else reason))
    return tuple(suspects)


def suspect_findings(posterior: Posterior, suspects: tuple[Suspect, ...]) -> list[Finding]:
    """One for each outlier, up to a number, and one for the placeholders or the further outliers of each level."""
    data, findings = posterior.data, []
    for level in range(len(data.levels)):
        status, label = posterior.status(level), level_label(data, level)
        placeholders, outliers = (
            [s for s in suspects if s.level == level and status[s.row] == kind]
            for kind in (Status.PLACEHOLDER, Status.OUTLIER)
        )
        if placeholders:
            values = listed([f"{value:g}" for value in np.unique(data.levels[level].y[status == Status.PLACEHOLDER])])
            rows = _named(posterior, placeholders)
            message = f"Set aside at {label}, as {values} looks like a placeholder for a run that failed: {rows}."
            findings.append(Finding("warning", "suspects", message, "Check that those runs did fail."))
        if len(outliers) > MOST_NAMED // 3:
            message = f"Set aside at {label}, as far from what the other rows predict: {_named(posterior, outliers)}."
            findings.append(Finding("warning", "suspects", message, ADVICE))
        else:
            findings += [
                Finding("warning", "suspects", f"Row {s.row} of {label} was set aside. {s.reason}", ADVICE)
                for s in outliers
            ]
    return findings


def _named(posterior: Posterior, suspects: list[Suspect]) -> str:
    places = [(s.row, place_of(posterior.data, s.level, s.row)) for s in suspects[:MOST_NAMED]]
    names = [f"row {row} ({place})" if place else f"row {row}" for row, place in places]
    return listed(names + [counted(len(suspects) - MOST_NAMED, "more row")] * (len(suspects) > MOST_NAMED))

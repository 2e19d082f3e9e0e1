"""All that a fit decided, in a few words each, for the top of the report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayes_mfgp.data.observations import Observations, failed_runs
from bayes_mfgp.data.rounding import rough
from bayes_mfgp.data.transforms import Scale
from bayes_mfgp.diagnostics.cross_validation import MIN_ROWS
from bayes_mfgp.diagnostics.diagnosis import Diagnosis
from bayes_mfgp.diagnostics.jump_wording import in_brief
from bayes_mfgp.diagnostics.jumps import Jump
from bayes_mfgp.diagnostics.levels import relations, worths
from bayes_mfgp.diagnostics.scales import scale_name
from bayes_mfgp.diagnostics.wording import counted, listed
from bayes_mfgp.posterior.loo import leave_one_out
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.posterior.validation import design_of, validate

HEADINGS = ("Output", "Trust", "Typical error", "Scales", "Set aside", "Jumps", "Cheap levels explain")
MOST_JUMPS = 3


class Overview(NamedTuple):
    """The cells under `HEADINGS`."""

    output: str
    trust: str
    error: str
    scales: str
    set_aside: str
    jumps: str
    sources: str


def overview_of(posterior: Posterior, diagnosis: Diagnosis, jumps: Sequence[Jump]) -> Overview:
    data, own = posterior.data, posterior.structure.scales
    check = validate(posterior, leave_one_out(posterior), design_of(posterior).folds)
    is_judged = len(check.observed) >= MIN_ROWS
    held = f"the 95% band held {check.inside.sum():,} of {len(check.inside):,} left-out rows"
    named = [in_brief(posterior, jump) for jump in jumps[:MOST_JUMPS]]
    return Overview(
        data.output,
        f"{diagnosis.trust}; {held}" if is_judged else diagnosis.trust,
        rough(np.sqrt(np.mean((check.mean - check.observed) ** 2))) if is_judged else "unknown",
        scales(data, own.inputs, own.outputs[-1]),
        set_aside(data, diagnosis),
        joined(named + [f"{len(jumps) - MOST_JUMPS} more"] * (len(jumps) > MOST_JUMPS)),
        sources(data, worths(posterior, relations(posterior))),
    )


def scales(data: Observations, inputs: Sequence[Scale], output: Scale) -> str:
    changed: dict[str, list[str]] = {}
    for name, scale in zip([*data.inputs, data.output], [*inputs, output], strict=True):
        if scale != "linear":
            changed.setdefault(scale_name(scale), []).append(name)
    return joined([f"{scale} for {listed(names)}" for scale, names in changed.items()], "all linear")


def set_aside(data: Observations, diagnosis: Diagnosis) -> str:
    by_level = Counter(suspect.level for suspect in diagnosis.suspects)
    parts = [f"{counted(count, 'odd run')} of {_name(data, level)}" for level, count in by_level.items()]
    failed = sum(map(len, failed_runs(data)))
    return joined(parts + [counted(failed, "failed run")] * (failed > 0))


def sources(data: Observations, each: Sequence[str]) -> str:
    return joined([f"{_name(data, level)}: {worth}" for level, worth in enumerate(each)], "there is only one level")


def joined(parts: Sequence[str], otherwise: str = "none") -> str:
    return "; ".join(parts) or otherwise


def _name(data: Observations, level: int) -> str:
    name = data.level_names[level]
    return name if name[:1].isalpha() else f"level {name}"

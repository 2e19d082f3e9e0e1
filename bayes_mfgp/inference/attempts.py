"""The runs of NUTS that a fit may make, in order. It stops at the first that is healthy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

from bayes_mfgp.inference.nuts import NutsSettings
from bayes_mfgp.model.specification import Specification

# With no more cheap rows than this, higher levels still have a say in their parameters.
JOINT_ROWS = 32
# With more than this their parameters are pinned down, and sampling them costs much and changes little.
POOLED_ROWS = 400
# A gate puts its level's parameters on a thin ridge, where a draw takes ten times the steps.
POOLED_ROWS_WITH_A_GATE = 128
# With fewer draws than this in all, no amount of tuning would make a run healthy.
FEWEST_TO_RETRY = 400
# The acceptance rates of the second and third runs, and their transitions for each draw on few rows and on many.
ACCEPTANCE, THINNING, THINNING_OF_MANY_ROWS = (0.95, 0.97), (3, 12), (2, 6)
MANY_TOP_ROWS = 64
# In a healthy run, fewer than this share of the transitions diverge.
MAX_DIVERGENT_SHARE = 0.01
# Each draw of a pool serves this many of the top level's, in the first run.
POOL_REUSE = 2
# The sweeps for each draw of a tempered run, and the bound on their product with `relative_cost`.
TEMPERED_THINNING, MOST_TEMPERED_WORK = (1, 2, 4, 8), 16
FEW_ROWS = 72
# All the runs together may take this much `work`, which is about four CPU minutes, or this many times the first's.
MOST_WORK, MOST_TIMES_THE_FIRST = 200_000, 5

# The cheap levels are sampled with the top one, on a ladder of noise floors if they share a feature map, or one by one
# from their own posteriors, or stay at the MAP.
CheapLevels = Literal["joint", "tempered", "pooled", "held"]


class Attempt(NamedTuple):
    cheap_levels: CheapLevels
    settings: NutsSettings

    @property
    def pool_settings(self) -> NutsSettings:
        """For a cheap level that is pooled. Its rows are many, so its posterior is plain and its steps are slow."""
        own = self.settings
        draws = own.draws if own.thinning > 1 else -(-own.draws // POOL_REUSE)
        return own._replace(warmup=own.warmup // 2, draws=draws, thinning=max(own.thinning // 3, 1))

    def __str__(self) -> str:
        thinned = f", keep 1 transition in {self.settings.thinning}" * (self.settings.thinning > 1)
        return f"cheap levels {self.cheap_levels}, aim at {self.settings.target_acceptance:.0%} acceptance{thinned}"


def plan_attempts(spec: Specification, sizes: Sequence[int], settings: NutsSettings) -> list[Attempt]:
    first = Attempt(_cheap_levels(spec, sizes), settings)
    if settings.chains < 2 or settings.chains * settings.draws < FEWEST_TO_RETRY:
        return [first]
    if first.cheap_levels == "tempered":
        more = (k for k in TEMPERED_THINNING[1:] if k * relative_cost(sum(sizes)) <= MOST_TEMPERED_WORK)
        return [first, *(first._replace(settings=settings._replace(thinning=k)) for k in more)]
    # Smaller steps mend divergences, and thinning mends slow mixing with the number of draws that was asked for.
    thinnings = THINNING if sizes[-1] <= MANY_TOP_ROWS else THINNING_OF_MANY_ROWS
    second, third = (
        settings._replace(target_acceptance=a, thinning=k) for a, k in zip(ACCEPTANCE, thinnings, strict=True)
    )
    return [first, first._replace(settings=second), first._replace(settings=third)]


def _cheap_levels(spec: Specification, sizes: Sequence[int]) -> CheapLevels:
    has_gate = any(item.kind == "gate" and item.first_level < len(sizes) - 1 for item in spec.breaks)
    if sum(sizes[:-1]) > (POOLED_ROWS_WITH_A_GATE if has_gate else POOLED_ROWS):
        return "held"
    if spec.features is not None:
        return "tempered"
    # A kernel that three or more levels share belongs to them all.
    is_shared = len(sizes) > 2 and all(level.tied for level in spec.levels[1:])
    return "pooled" if sum(sizes[:-1]) > JOINT_ROWS and not is_shared else "joint"


def work(steps: float, rows: int) -> float:
    """Of one chain's leapfrog steps. It is counted, and not timed, so that the seed alone decides the draws."""
    return steps * rows / FEW_ROWS * max(rows / FEW_ROWS / 2, 1)


def work_allowed(first: float) -> float:
    return max(MOST_WORK, MOST_TIMES_THE_FIRST * first)


def relative_cost(rows: int) -> float:
    """Of a gradient, roughly, against one for a problem of the paper's size."""
    return max(rows / FEW_ROWS, 1.0) ** 2

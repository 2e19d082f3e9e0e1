"""The runs of NUTS that a fit may make, in order. It stops at the first that is healthy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from bayes_mfgp.inference.nuts import NutsSettings
from bayes_mfgp.model.specification import Specification

# With more cheap rows than this their parameters are pinned down, and sampling them costs much and changes little.
HOLD_ABOVE = 400
# Noise-free cheap levels can tie their parameters to the dear ones' in a thin ridge, on which a fit takes many minutes.
HOLD_ABOVE_STEPS = 64
# With no more rows than this, a step costs little and the doubt about their parameters matters.
NEVER_SLOW_ROWS = 64
# With fewer draws than this in all, no amount of tuning would make a run healthy.
FEWEST_TO_RETRY = 400
CAREFUL_ACCEPTANCE = 0.97
# Transitions for each draw in the second and third runs, on few rows and on many.
THINNING, THINNING_OF_MANY_ROWS = (6, 24), (3, 9)


class Attempt(NamedTuple):
    held: tuple[int, ...]  # the levels whose parameters stay at the MAP
    settings: NutsSettings

    def __str__(self) -> str:
        parts = [f"hold levels {list(self.held)}" if self.held else "sample every level"]
        parts.append(f"aim at {self.settings.target_acceptance:.0%} acceptance")
        if self.settings.thinning > 1:
            parts.append(f"keep 1 transition in {self.settings.thinning}")
        if self.settings.most_steps < float("inf"):
            parts.append(f"give up above {self.settings.most_steps:g} steps a draw")
        return ", ".join(parts)


def can_be_healthy(settings: NutsSettings) -> bool:
    return settings.chains > 1 and settings.chains * settings.draws >= FEWEST_TO_RETRY


def plan_attempts(spec: Specification, sizes: Sequence[int], settings: NutsSettings) -> list[Attempt]:
    cheap, cheap_rows = tuple(range(len(sizes) - 1)), sum(sizes[:-1])
    # A gate puts a level's length scales on a thin ridge, which costs ten times the time for the same bands.
    gated = any(item.kind == "gate" and item.first_level in cheap for item in spec.breaks)
    if gated or cheap_rows > HOLD_ABOVE:
        plan = [Attempt(cheap, settings)]
    elif cheap_rows > NEVER_SLOW_ROWS and spec.features is None:  # holding would hold a feature map too
        plan = [Attempt((), settings._replace(most_steps=HOLD_ABOVE_STEPS)), Attempt(cheap, settings)]
    else:
        plan = [Attempt((), settings)]
    if not can_be_healthy(settings):
        return plan
    # Smaller steps mend divergences, and thinning mends slow mixing with the number of draws that was asked for.
    held, careful = plan[-1].held, settings._replace(target_acceptance=CAREFUL_ACCEPTANCE)
    if spec.features is not None:  # its chains sit in different modes, which no length of run mends
        return [*plan, Attempt(held, careful)]
    sampled_rows = sizes[-1] if held else max(cheap_rows, sizes[-1])
    thinnings = THINNING if sampled_rows <= NEVER_SLOW_ROWS else THINNING_OF_MANY_ROWS
    return [*plan, *(Attempt(held, careful._replace(thinning=thinning)) for thinning in thinnings)]

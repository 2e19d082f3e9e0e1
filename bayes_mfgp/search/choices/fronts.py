"""One more sharp jump."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayes_mfgp.search.breaks import has_room, with_front
from bayes_mfgp.search.sides import polished
from bayes_mfgp.search.splits import Split, divides, propose_jumps, propose_kink, same_split
from bayes_mfgp.search.structure_fit import StructureFit

HOPELESS = -12.0


def new_fronts(fit: StructureFit) -> Iterator[StructureFit]:
    slot = len(fit.structure.breaks)
    for split in _finalists(fit) if has_room(fit) else ():
        longer = polished(with_front(fit, slot, split.sides), slot)
        if divides(longer.sides(slot)):
            yield longer


def _finalists(fit: StructureFit) -> list[Split]:
    """Splits are screened under the fit so far and under one that is too smooth to have absorbed a jump."""
    x, y, rng = fit.model.x, fit.model.y, np.random.default_rng([fit.level, len(fit.structure.breaks)])
    free, smooth = fit.last.predictive, fit.last.smoothed.predictive
    groups = [propose_jumps(x, y, smooth, rng), propose_jumps(x, y, free, rng) + propose_kink(x, y, free, rng)]
    taken, finalists = [fit.sides(slot) for slot in range(len(fit.structure.breaks))], []
    for group in groups:
        for split in sorted(group, key=lambda split: -split.score):
            if not any(same_split(split.sides, sides) for sides in taken):
                finalists.append(split)
                taken.append(split.sides)
                break
    return [split for split in finalists if split.score > HOPELESS]

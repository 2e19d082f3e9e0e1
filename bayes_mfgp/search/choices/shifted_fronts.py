"""The sides of a front that was found at a cheaper level, where it may sit in another place."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayes_mfgp.search.breaks import with_front
from bayes_mfgp.search.logistic import shifted_evidence
from bayes_mfgp.search.sides import SOFT, both_sides, flipped, log_likelihood
from bayes_mfgp.search.structure_fit import StructureFit

MOST_SHIFTS, MOST_LONE_FLIPS, TRIED = 41, 12, 3


def shifted_fronts(fit: StructureFit) -> Iterator[StructureFit]:
    x, y = fit.model.x, fit.model.y
    for slot in fit.slots("front", own=False):
        front, sides, prior = fit.front(slot, fit.level), fit.sides(slot), both_sides(fit, slot)
        logit, log_prior = front.logit(x), shifted_evidence(front, x)
        shifted = [logit > threshold for threshold in (-np.inf, *np.sort(logit))]
        options = sorted(shifted, key=lambda option: (option != (logit > 0)).sum())[:MOST_SHIFTS]
        options += [sides ^ (np.arange(len(y)) == row) for row in np.argsort(np.abs(logit))[:MOST_LONE_FLIPS]]
        options.append(flipped(prior, y, sides, np.clip(logit * SOFT / front.scales[0], -6, 6)))
        distinct = {option.tobytes(): option for option in options if (option != sides).any()}.values()
        ranked = sorted(distinct, key=lambda option: -log_prior(option) - log_likelihood(prior, y, option != sides))
        for option in ranked[:TRIED]:
            yield with_front(fit, slot, option)

"""Breaks placed while something else was still unexplained may be mislabelled, of the wrong kind, or spare."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayes_mfgp.search.breaks import refit_without, with_front
from bayes_mfgp.search.logistic import quick_front
from bayes_mfgp.search.sides import both_sides, log_likelihood, polished
from bayes_mfgp.search.splits import divides
from bayes_mfgp.search.structure_fit import StructureFit

MOST_MISPLACED = 0.02  # a share of the rows
MERGES_TRIED = 2


def simpler_breaks(fit: StructureFit) -> Iterator[StructureFit]:
    fronts, gates = fit.slots("front", own=True), fit.slots("gate", own=True)
    for slot in fronts:
        yield polished(fit, slot)
    for slot in gates:
        if divides(sides := fit.sides(slot)):
            yield polished(with_front(fit, slot, sides), slot)
    for slot in fronts + gates:
        yield (shorter := refit_without(fit, slot))
        if slot < len(fit.structure.breaks) - 1:
            yield from _merged(shorter, fit.sides(slot))


def _merged(fit: StructureFit, lost: np.ndarray) -> Iterator[StructureFit]:
    """With the sides of a break that was taken out merged into a front, as two can be pieces of one."""
    x, y, merges = fit.model.x, fit.model.y, []
    for slot in fit.slots("front", own=True):
        own, prior = fit.sides(slot), both_sides(fit, slot)
        for sides in filter(divides, (lost ^ own, lost & own, lost | own, lost & ~own, lost | ~own)):
            front = quick_front(x, sides)
            if np.mean((front.logit(x) > 0) != sides) <= MOST_MISPLACED:
                merges.append((log_likelihood(prior, y, sides != own) + front.evidence, slot, sides))
    for _, slot, sides in sorted(merges, key=lambda merge: -merge[0])[:MERGES_TRIED]:
        yield polished(with_front(fit, slot, sides), slot)

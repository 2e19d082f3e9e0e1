"""A top level that fits about as well with its link, or its last front, as without. The bands then allow for both.

Other parts need no such care: each has an amplitude that shrinks away where the rows do not need it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from scipy.special import expit

from bayes_mfgp.model.structure import Doubted
from bayes_mfgp.search.breaks import refit_without
from bayes_mfgp.search.choices.fronts import new_fronts
from bayes_mfgp.search.choices.relation import relations
from bayes_mfgp.search.structure_fit import StructureFit

# In nats: the lesser of the two then has at least a twentieth of the weight.
CLOSE = 3.0


class Rivals(NamedTuple):
    part: Doubted
    present: StructureFit
    absent: StructureFit

    @property
    def chance(self) -> float:
        """That the part is there."""
        return float(expit(self.present.score - self.absent.score))


def closest_rivals(best: StructureFit) -> Rivals | None:
    """`best` is one of the two."""
    pairs = [Rivals("front", longer, best) for longer in best.offers(new_fronts)]
    if len(best.structure.breaks) - 1 in best.slots("front", own=True):
        pairs.append(Rivals("front", best, refit_without(best, len(best.structure.breaks) - 1)))
    own = best.structure.levels[-1]
    for other in best.offers(relations):
        theirs = other.structure.levels[-1]
        if theirs.link != own.link and (theirs.curve, theirs.unrelated) == (own.curve, own.unrelated):
            pairs.append(Rivals("link", *((best, other) if own.link else (other, best))))
    closest = min(pairs, key=lambda pair: abs(pair.present.score - pair.absent.score), default=None)
    if closest is None or abs(closest.present.score - closest.absent.score) > CLOSE:
        return None
    structure = closest.present.structure.with_level(-1, doubted=closest.part)
    return closest._replace(present=replace(closest.present, structure=structure))

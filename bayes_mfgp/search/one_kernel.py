"""One set of length scales for every level, which only a fit of all the levels together can judge.

The search fits the cheapest level on its own rows. Where the higher levels have nearly as many, a shared kernel would
learn as much from theirs, and level by level it looks worse than it is.
"""

from __future__ import annotations

import numpy as np

from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.optimise import descend, laplace
from bayes_mfgp.inference.starts import typical_start
from bayes_mfgp.inference.submodels import Variant, WarmStart
from bayes_mfgp.model.data import model_data
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.model.sites import PRESENCE
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.model.structure import Structure
from bayes_mfgp.runtime.threads import side_by_side
from bayes_mfgp.search.penalties import penalty
from bayes_mfgp.search.structure_fit import StructureFit

# The higher levels' rows must be this many in all, and this share of the cheapest level's.
FEWEST_ROWS, LEAST_SHARE = 40, 0.5


def one_kernel(found: StructureFit, structure: Structure, variants: list[Variant]) -> tuple[Structure, list[Variant]]:
    """The search must have seen every row. The `structure` and its `variants` stand unless the shared kernel wins."""
    pilot, (cheapest, *dearer) = found.pilot, (len(own.status) for own in structure.levels)
    is_open = pilot.settings.link and not structure.breaks and not all(own.tied for own in structure.levels[1:])
    if not is_open or sum(dearer) < max(FEWEST_ROWS, LEAST_SHARE * cheapest):
        return structure, variants
    if any(pilot.stops_short(fit, found.scaling) for fit in found.levels[:-1]):
        return structure, variants
    tied = structure
    for level, own in list(enumerate(structure.levels))[1:]:
        # The parts that go may only have stood in for it.
        uneven = own.uneven_noise and structure.levels[0].uneven_noise
        tied = tied.with_level(level, tied=True, link=False, curve=False, uneven_noise=uneven, doubted=None)
    both = (tied, variants[0]._replace(held={})), (structure, variants[0])
    (shared, start), (apart, _) = side_by_side(lambda own: _jointly(found, *own), both)
    return (tied, [Variant(start, {}, 1.0)]) if shared > apart else (structure, variants)


def _jointly(found: StructureFit, structure: Structure, variant: Variant) -> tuple[float, WarmStart]:
    """The score, in scaled units, and the mode."""
    pilot = found.pilot
    spec = Specification.of(pilot.settings, structure)._replace(reparameterised=True)
    data = model_data(pilot.levels, found.scaling, pilot.settings, structure).padded()
    density = Density(cokriging_program, spec, data, variant.held)
    calm = {name: value for name, value in typical_start(density, amplitude=-3.0).items() if not name.endswith("_0")}
    starts = variant.start.sites, {**variant.start.sites, **calm}
    mode = min((descend(density, density.flatten(start)) for start in starts), key=lambda mode: mode.potential)
    evidence = laplace(density, mode.vector).log_evidence if np.isfinite(mode.potential) else -np.inf
    # A link that is in doubt costs nothing in the variant without it.
    paid = structure.with_level(-1, link=False) if variant.held.get(PRESENCE, 1) < 0 else structure
    return evidence - penalty(paid, pilot.levels), WarmStart(density.unflatten(mode.vector))

"""How a level depends on the one below: through ρ alone, along a curve, through the link, or not at all."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayes_mfgp.search.breaks import FEWEST_ROWS
from bayes_mfgp.search.level_fit import LevelFit
from bayes_mfgp.search.structure_fit import StructureFit

# In scaled units: the level below then accounts for under a tenth of the variance.
SMALL_RHO = 0.3


def relations(fit: StructureFit) -> Iterator[StructureFit]:
    if not fit.pilot.parts(fit.level).link:
        return
    own, start = fit.structure.levels[fit.level], fit.model.start

    def related(*starts: np.ndarray, link: bool = False, curve: bool = False, unrelated: bool = False) -> StructureFit:
        structure = fit.structure.with_level(fit.level, link=link, curve=curve, unrelated=unrelated)
        return fit.refit(structure, *starts)

    yield related()
    # A curve takes the mean of the level below for the truth. That is not safe where that level is extrapolated.
    if not fit.pilot.share_beyond(fit.levels[-2], fit.scaling):
        yield related(*(start(amplitude=0.5, length_scale=k, slope=2 * k - 2) for k in (0.0, 1.0, 2.0)), link=True)
        yield related(*(start(amplitude=-2.0, slope=k, curve=0.0, curve_length_scale=0.0) for k in (-1, 2)), curve=True)
    # A few rows can lend a small ρ to an unrelated level by accident, which then passes its wiggles on. Rows that say
    # little of ρ would choose zero for its simplicity, so they must rule a large one out.
    plain = not (own.link or own.curve or own.unrelated) and fit.pilot.settings.priors.rho is None
    if plain and len(fit.model.y) >= FEWEST_ROWS and _largest_rho(fit.last) <= SMALL_RHO:
        yield related(fit.last.mode.vector, *fit.model.fresh_starts(), unrelated=True)


def _largest_rho(fit: LevelFit) -> float:
    """The size of ρ, two standard deviations out."""
    step = 2 * fit.standard_step(name := fit.name("raw_rho"))
    return float(np.abs(fit.model.density.constrain(fit.mode.vector + np.array([step, -step]))[name]).max())

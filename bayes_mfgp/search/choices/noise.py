"""Noise that grows or shrinks along the inputs, or across a jump."""

from __future__ import annotations

from collections.abc import Iterator

from bayes_mfgp.search.level_fit import LEAST_NOISE
from bayes_mfgp.search.structure_fit import StructureFit

FEWEST_ROWS = 20


def uneven_noise(fit: StructureFit) -> Iterator[StructureFit]:
    if not fit.pilot.parts(fit.level).uneven_noise:
        return
    is_on = fit.structure.levels[fit.level].uneven_noise
    if is_on or (len(fit.model.y) >= FEWEST_ROWS and fit.last.predictive.noise_variance.mean() > LEAST_NOISE**2):
        yield fit.refit(
            fit.structure.with_level(fit.level, uneven_noise=not is_on), fit.last.mode.vector, fit.model.start()
        )

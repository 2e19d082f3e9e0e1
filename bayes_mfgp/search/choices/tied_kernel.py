"""Taking the length scales and the roughness of the level below, which a few rows cannot learn for themselves."""

from __future__ import annotations

from collections.abc import Iterator

from bayes_mfgp.search.structure_fit import StructureFit


def tied_kernel(fit: StructureFit) -> Iterator[StructureFit]:
    if fit.pilot.parts(fit.level).tied and not fit.pilot.stops_short(fit.levels[-2], fit.scaling):
        structure = fit.structure.with_level(fit.level, tied=not fit.structure.levels[fit.level].tied)
        yield fit.refit(structure, fit.last.mode.vector, fit.model.start(), fit.model.start(amplitude=-2.0, slope=2.0))

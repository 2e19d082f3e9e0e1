"""Giving a category's labels positions, where the level has the rows to show which of them behave alike."""

from __future__ import annotations

from collections.abc import Iterator

from bayes_mfgp.search.structure_fit import StructureFit


def label_positions(fit: StructureFit) -> Iterator[StructureFit]:
    placed = set(fit.structure.levels[fit.level].placed)
    for column in fit.pilot.parts(fit.level).placed:
        site, start = fit.last.name(f"positions_{column}"), fit.model.start(distinctness=-3.0, amplitude=0.5)
        moved = {site: fit.model.density.unflatten(start)[site], fit.last.name(f"distinctness_{column}"): -2.0}
        structure = fit.structure.with_level(fit.level, placed=tuple(sorted(placed ^ {column})))
        yield fit.refit(structure, start, fit.model.density.flatten(fit.last.sites | moved))

"""Leaning on levels that are cheaper than the one below, which may each get something right that it gets wrong."""

from __future__ import annotations

from collections.abc import Iterator

from bayes_mfgp.search.structure_fit import StructureFit


def sources(fit: StructureFit) -> Iterator[StructureFit]:
    """One more or one fewer, and all of them, since none may help alone."""
    allowed, used = set(fit.pilot.parts(fit.level).sources), set(fit.structure.levels[fit.level].sources)
    for option in sorted(
        {tuple(sorted(own)) for own in (allowed, *(used ^ {source} for source in allowed)) if own != used}
    ):
        yield fit.refit(fit.structure.with_level(fit.level, sources=option))

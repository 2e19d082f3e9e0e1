"""The fronts and the inputs' scales that another output of the same runs has shown."""

from __future__ import annotations

from collections.abc import Iterator

from bayes_mfgp.search.breaks import has_room, with_front
from bayes_mfgp.search.choices.scales import toggled
from bayes_mfgp.search.sides import polished
from bayes_mfgp.search.splits import divides
from bayes_mfgp.search.structure_fit import StructureFit


def shared_fronts(fit: StructureFit) -> Iterator[StructureFit]:
    slot, kept = len(fit.structure.breaks), fit.model.kept
    for front in fit.pilot.shared.fronts if has_room(fit) else ():
        sides, known = front.sides[fit.level][kept], front.known[fit.level][kept]
        is_new = not any(front.agrees(fit.level, kept, fit.sides(taken)) for taken in range(slot))
        if is_new and known.any() and divides(sides):
            longer = with_front(fit, slot, sides)
            yield longer if known.all() else polished(longer, slot)


def shared_sides(fit: StructureFit) -> Iterator[StructureFit]:
    """A front that is shared at a cheaper level most likely has the other output's sides at this one too."""
    for slot in fit.slots("front", own=False):
        first = fit.structure.breaks[slot].first_level
        kept, sides = fit.levels[first].model.kept, fit.sides(slot, first)
        for front in fit.pilot.shared.fronts:
            if front.agrees(first, kept, sides) and not fit.shares(slot, fit.level):
                is_flipped = (front.sides[first][kept] != sides).mean() > 0.5
                yield with_front(fit, slot, front.sides[fit.level][fit.model.kept] ^ is_flipped)


def shared_scales(fit: StructureFit) -> Iterator[StructureFit]:
    scales = fit.structure.scales.inputs
    columns = [j for j in fit.pilot.shared.logs if fit.pilot.open_inputs[j] and scales[j] == "linear"]
    if columns and not fit.slots("gate", own=False):
        yield toggled(fit, columns)

"""Editing the breaks of the level that is being searched. A break's slot is its place in `Structure.breaks`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy

from bayes_mfgp.inference.starts import TYPICAL
from bayes_mfgp.model.structure import Break, GateShape, Structure
from bayes_mfgp.search.level_fit import SLOTS
from bayes_mfgp.search.structure_fit import StructureFit

FEWEST_ROWS = 10


def has_room(fit: StructureFit) -> bool:
    return fit.pilot.settings.jumps and len(fit.structure.breaks) < SLOTS and len(fit.model.y) >= FEWEST_ROWS


def with_front(fit: StructureFit, slot: int, sides: np.ndarray) -> StructureFit:
    """With a front that has these `sides` in `slot`, which may be the next free one or hold a gate."""
    structure = fit.structure
    if slot >= len(structure.breaks) or structure.breaks[slot].kind == "gate":
        structure = without_break(structure, slot) if slot < len(structure.breaks) else structure
        column = _rank(structure, slot, "front")
        levels = (replace(own, sides=np.insert(own.sides, column, False, axis=1)) for own in structure.levels)
        breaks = (*structure.breaks[:slot], Break("front", fit.level), *structure.breaks[slot:])
        structure = replace(structure, levels=tuple(levels), breaks=breaks)
    table = structure.levels[fit.level].sides.copy()
    kept, column = fit.model.kept, _rank(structure, slot, "front")
    table[kept, column] = sides
    if not kept.all():  # a row that is set aside may yet come back
        table[~kept, column] = sides[scipy.spatial.KDTree(fit.model.x).query(fit.model.data.x[~kept])[1]]
    return fit.refit(structure.with_level(fit.level, sides=table), fit.last.mode.vector, fit.model.start())


def with_gate(structure: Structure, level: int, shape: GateShape) -> Structure:
    return replace(
        structure, breaks=(*structure.breaks, Break("gate", level)), gate_shapes=(*structure.gate_shapes, shape)
    )


def without_break(structure: Structure, slot: int) -> Structure:
    kind, breaks = structure.breaks[slot].kind, structure.breaks[:slot] + structure.breaks[slot + 1 :]
    rank = _rank(structure, slot, kind)
    if kind == "gate":
        return replace(
            structure, breaks=breaks, gate_shapes=structure.gate_shapes[:rank] + structure.gate_shapes[rank + 1 :]
        )
    levels = (replace(own, sides=np.delete(own.sides, rank, axis=1)) for own in structure.levels)
    return replace(structure, breaks=breaks, levels=tuple(levels))


def refit_without(fit: StructureFit, slot: int) -> StructureFit:
    sites, name = fit.last.sites, fit.last.name("jump_length_scale")
    sites[name] = np.r_[np.delete(sites[name], slot), TYPICAL["jump_length_scale"]]
    return fit.refit(without_break(fit.structure, slot), fit.model.density.flatten(sites), fit.model.start())


def _rank(structure: Structure, slot: int, kind: str) -> int:
    """The slot's number among the breaks of one kind."""
    return sum(item.kind == kind for item in structure.breaks[:slot])

"""The rows that the search sees, and the model of one of their levels under a structure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.scaling import Scaling, scaling_of, taken
from bayes_mfgp.model.data import Switches, level_data, priors_for
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.model.sites import gate_values
from bayes_mfgp.model.specification import LevelSpecification, Specification
from bayes_mfgp.model.structure import Structure
from bayes_mfgp.search.level_fit import BREAKS, SLOTS, LevelFit, LevelModel
from bayes_mfgp.search.unseen import length_hint


@dataclass(frozen=True, eq=False)
class Pilot:
    settings: Settings
    levels: list[Level]  # a few hundred rows of each at most, in `row_order`
    x_extremes: np.ndarray  # a few points that give the inputs the scaling that all the rows do
    other_y: list[np.ndarray]  # per level, the outputs of the rows that are not in the pilot
    open_inputs: np.ndarray  # (d,) whether each input's scale is the search's to choose
    open_output: bool
    fits: dict[Any, Any] = field(default_factory=dict)  # every structure tried, so that none is fitted twice

    def scaling(self, structure: Structure) -> Scaling:
        return scaling_for(self.x_extremes, self.levels, self.settings, structure, self.other_y)

    def level_model(self, structure: Structure, scaling: Scaling, lower: tuple[LevelFit, ...]) -> LevelModel:
        number, settings = len(lower), self.settings
        own = structure.levels[number]
        if lower and not settings.plain_noise and settings.priors.noise is None and self.levels[number].noise is None:
            own = replace(own, noise_hint=lower[-1].noise_hint)
        if lower and settings.link and settings.priors.length_scale is None:
            own = replace(
                own, length_hint=length_hint(scaling.x(self.levels[number].x), lower[-1].model.x, lower[-1].lengths)
            )
        data = level_data(self.levels[number], number, scaling, settings, own)
        spec = Specification(None, settings.kernel, settings.trend, BREAKS, tuple(map(self.parts, range(number + 1))))
        columns = break_columns(structure, number, data.x)
        on = np.arange(data.x.shape[1] + len(BREAKS)) < data.x.shape[1] + columns.shape[1]
        sources = np.isin(spec.levels[-1].sources, own.sources)
        switches = Switches._make(
            np.asarray(s, float) for s in (on, own.link, own.curve, sources, own.uneven_noise, own.tied)
        )
        sides = 0.5 + np.pad(columns, [(0, 0), (0, SLOTS - columns.shape[1])])
        return LevelModel(
            spec, priors_for(self.levels, settings, structure), data._replace(sides=sides, switches=switches), lower
        )

    def parts(self, level: int) -> LevelSpecification:
        """All that the settings allow a level to have."""
        related = level > 0 and self.settings.link
        sources = tuple(range(level - 1)) if related and self.settings.priors.rho is None else ()
        uneven = not self.settings.plain_noise and self.levels[level].noise is None
        return LevelSpecification(level, related, related, sources, uneven, related)


def scaling_for(
    every_x: np.ndarray,
    levels: list[Level],
    settings: Settings,
    structure: Structure,
    other_y: Sequence[np.ndarray] = (),
) -> Scaling:
    kept = [taken(rows, own.kept) for rows, own in zip(levels, structure.levels, strict=True)]
    return scaling_of(every_x, kept, structure.scales, settings.trend != "none", other_y)


def break_columns(structure: Structure, level: int, x: np.ndarray) -> np.ndarray:
    """(n, breaks that the level has) each row's side or gate value, about zero."""
    sides, gates = iter(structure.levels[level].sides.T), iter(structure.gate_shapes)
    present = (item for item in structure.breaks if item.first_level <= level)
    columns = [next(sides) - 0.5 if item.kind == "front" else gate_values(x, next(gates).weights) for item in present]
    return np.reshape(columns, (-1, len(x))).T

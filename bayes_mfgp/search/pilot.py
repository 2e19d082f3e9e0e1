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
from bayes_mfgp.search.shared import NOTHING_SHARED, Shared
from bayes_mfgp.search.unseen import NO_HINT, length_hint

# Labels get positions only where there are few of them, and this many rows for each.
MOST_PLACED, ROWS_PER_LABEL = 24, 4
OVERHANG = 0.3  # in scaled inputs, which span 2
# With several skewed inputs, a few rows lie beyond another level's range by chance, but none lies far beyond.
STRAY_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Pilot:
    settings: Settings
    levels: list[Level]  # a few hundred rows of each at most, in `row_order`
    x_extremes: np.ndarray  # a few points that give the inputs the scaling that all the rows do
    other_y: list[np.ndarray]  # per level, the outputs of the rows that are not in the pilot
    open_inputs: np.ndarray  # (d,) whether each input's scale is the search's to choose
    open_output: bool
    given: Structure  # before the search: which inputs are categories, and which a level lacks
    one_scale: bool  # the levels are meshes, whose outputs are subtracted from each other
    shared: Shared = NOTHING_SHARED  # what other outputs of the same runs have shown
    fits: dict[Any, Any] = field(default_factory=dict)  # every structure tried, so that none is fitted twice

    def scaling(self, structure: Structure) -> Scaling:
        return scaling_for(self.x_extremes, self.levels, self.settings, structure, self.other_y)

    def level_model(self, structure: Structure, scaling: Scaling, lower: tuple[LevelFit, ...]) -> LevelModel:
        number, settings = len(lower), self.settings
        own = structure.levels[number]
        if lower and not settings.plain_noise and settings.priors.noise is None and self.levels[number].noise is None:
            hint = lower[-1].noise_hint
            if self.stops_short(lower[-1], scaling):
                hint = hint._replace(share=np.asarray(NO_HINT))
            own = replace(own, noise_hint=hint)
        if lower and settings.link and not (settings.priors.length_scale or settings.priors.discrepancy_length_scale):
            shown = numeric_inputs(structure, number) & numeric_inputs(structure, number - 1)
            x = scaling.x(self.levels[number].x)
            own = replace(own, length_hint=length_hint(x, lower[-1].model.x, lower[-1].lengths, shown))
        data = level_data(self.levels[number], number, scaling, settings, own)
        parts = tuple(map(self.parts, range(number + 1)))
        spec = Specification(None, settings.kernel, settings.trend, BREAKS, parts, labels=structure.labels)
        columns = break_columns(structure, number, data.x)
        on = np.arange(data.x.shape[1] + len(BREAKS)) < data.x.shape[1] + columns.shape[1]
        sources, placed = np.isin(parts[-1].sources, own.sources), np.isin(parts[-1].placed, own.placed)
        switches = Switches._make(
            np.asarray(s, float) for s in (on, own.link, own.curve, sources, own.uneven_noise, own.tied, placed)
        )
        sides = 0.5 + np.pad(columns, [(0, 0), (0, SLOTS - columns.shape[1])])
        return LevelModel(
            spec, priors_for(self.levels, settings, structure), data._replace(sides=sides, switches=switches), lower
        )

    def share_beyond(self, fit: LevelFit, scaling: Scaling, margin: float = OVERHANG) -> float:
        """Of the higher levels' rows, that lie well outside a level's range."""
        own, dearer = fit.model.x, scaling.x(np.concatenate([rows.x for rows in self.levels[fit.model.number + 1 :]]))
        return float(((dearer <= own.min(0) - margin) | (dearer >= own.max(0) + margin)).any(1).mean())

    def stops_short(self, fit: LevelFit, scaling: Scaling) -> bool:
        """Such a level has not seen the regime in which the more expensive ones go on."""
        return self.share_beyond(fit, scaling) > STRAY_SHARE or self.share_beyond(fit, scaling, 2 * OVERHANG) > 0

    def parts(self, level: int) -> LevelSpecification:
        """All that the settings allow a level to have."""
        related = level > 0 and self.settings.link
        sources = tuple(range(level - 1)) if related and self.settings.priors.rho is None else ()
        uneven = not self.settings.plain_noise and self.levels[level].noise is None
        lacks, most = self.given.levels[level].lacks, min(MOST_PLACED, len(self.levels[level].y) / ROWS_PER_LABEL)
        placed = tuple(j for j, count in enumerate(self.given.labels) if 2 < count <= most and j not in lacks)
        return LevelSpecification(level, related, related, sources, uneven, related, placed=placed, lacks=lacks)


def scaling_for(
    every_x: np.ndarray,
    levels: list[Level],
    settings: Settings,
    structure: Structure,
    other_y: Sequence[np.ndarray] = (),
) -> Scaling:
    kept = [taken(rows, own.kept) for rows, own in zip(levels, structure.levels, strict=True)]
    return scaling_of(every_x, kept, structure.scales, settings.trend != "none", other_y)


def numeric_inputs(structure: Structure, level: int) -> np.ndarray:
    """(d,) whether each input is a number that the level has."""
    return (np.array(structure.labels) == 0) & ~np.isin(np.arange(len(structure.labels)), structure.levels[level].lacks)


def break_columns(structure: Structure, level: int, x: np.ndarray) -> np.ndarray:
    """(n, breaks that the level has) each row's side or gate value, about zero."""
    sides, gates = iter(structure.levels[level].sides.T), iter(structure.gate_shapes)
    present = (item for item in structure.breaks if item.first_level <= level)
    columns = [next(sides) - 0.5 if item.kind == "front" else gate_values(x, next(gates).weights) for item in present]
    return np.reshape(columns, (-1, len(x))).T

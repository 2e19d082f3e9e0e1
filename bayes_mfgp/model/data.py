"""The arrays that the program takes: scaled, sorted, and padded so that one compilation serves a range of sizes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.scaling import Scaling
from bayes_mfgp.gp.cokriging import LevelParameters
from bayes_mfgp.gp.exact import LowerLevels
from bayes_mfgp.model.priors import ResolvedPriors, resolve
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.model.structure import NOISE_FLOOR, LengthHint, LevelStructure, NoiseHint, Structure
from bayes_mfgp.runtime.batches import bucket, pad

# A NumPy array on the way in, and a JAX one inside compiled code.
Array = Any
# A constant, ρ and a slope fit any three rows exactly.
THIN = 3
# What is left of the prior spread of ρ between unrelated levels.
UNRELATED_SHARE = 0.005
BY_ROW = ("x", "y", "known_noise", "mask", "sides")


class UnitFactors(NamedTuple):
    """One level's factors from a prior's units to scaled ones, and from those to the user's."""

    rho_in: Array
    noise_in: Array
    rho_out: Array
    noise_out: Array


class Switches(NamedTuple):
    """Each is 1 or 0. They turn a level's parts off, so that one compiled program serves many structures."""

    features: Array  # (q,) the inputs, then the breaks
    link: Array
    curve: Array
    sources: Array  # (sources,)
    uneven_noise: Array
    tied: Array
    placed: Array  # (categories that the level may place,)


class LevelData(NamedTuple):
    """One level in scaled units."""

    x: Array  # (n, d)
    y: Array  # (n,)
    known_noise: Array | None  # (n,) standard deviations
    mask: Array  # (n,) 1 for a row that counts, 0 for padding and rows set aside
    sides: Array  # (n, fronts)
    units: UnitFactors
    inducing: Array | None = None
    noise_hint: NoiseHint | None = None
    length_hint: LengthHint | None = None
    unseen: Array | None = None
    switches: Switches | None = None
    floor: Array = np.float64(NOISE_FLOOR)

    def take(self, chosen: np.ndarray) -> LevelData:
        return self._by_row(lambda column: column[chosen])

    def padded(self) -> LevelData:
        return self._by_row(lambda column: pad(column, bucket(len(column))))

    def _by_row(self, change: Any) -> LevelData:
        return self._replace(**{name: change(own) for name in BY_ROW if (own := getattr(self, name)) is not None})


class HeldLevels(NamedTuple):
    """All that lies below a level, already worked out at its rows."""

    belief: LowerLevels
    parameters: LevelParameters  # of the level just below


class ModelData(NamedTuple):
    levels: tuple[LevelData, ...]
    priors: ResolvedPriors
    front_scales: tuple[Array, ...] = ()
    lower: HeldLevels | None = None  # where the program has one level only

    def padded(self) -> ModelData:
        return self._replace(levels=tuple(rows.padded() for rows in self.levels))

    def on_floor(self, floor: float) -> ModelData:
        return self._replace(levels=tuple(rows._replace(floor=np.float64(floor)) for rows in self.levels))


def model_data(levels: Sequence[Level], scaling: Scaling, settings: Settings, structure: Structure) -> ModelData:
    """`levels` are in `row_order`. There is no padding yet."""
    scaled = (level_data(rows, t, scaling, settings, structure.levels[t]) for t, rows in enumerate(levels))
    data = ModelData(tuple(scaled), priors_for(levels, settings, structure), structure.front_scales)
    return data.on_floor(structure.floor)


def priors_for(levels: Sequence[Level], settings: Settings, structure: Structure) -> ResolvedPriors:
    thin = any(level.kept.sum() <= THIN for level in structure.levels[1:])
    return resolve(settings.priors, levels[0].x.shape[1], settings.vague, thin)


def level_data(rows: Level, level: int, scaling: Scaling, settings: Settings, structure: LevelStructure) -> LevelData:
    # A value that was set aside may lie outside the output's scale.
    kept = structure.kept
    y = np.where(kept, rows.y, rows.y[kept][0])
    known = None if rows.noise is None else rows.noise / scaling.y_slopes(y, level)
    size = scaling.y_scale[level] * scaling.y_slope[level]
    ratio = size / (scaling.y_scale[max(level - 1, 0)] * scaling.below_slope[level])
    # An unrelated level narrows ρ's prior through its units, so that the compiled program stays the same.
    rho_in = (1.0 if settings.priors.rho is None else 1 / ratio) * (UNRELATED_SHARE if structure.unrelated else 1.0)
    noise_in = 1.0 if settings.priors.noise is None else 1 / size
    return LevelData(
        scaling.x(rows.x),
        scaling.y(y, level) * kept,
        known,
        kept.astype(float),
        structure.sides.astype(float),
        UnitFactors._make(map(np.float64, (rho_in, noise_in, ratio, size))),
        structure.inducing,
        structure.noise_hint,
        structure.length_hint,
        structure.unseen,
    )

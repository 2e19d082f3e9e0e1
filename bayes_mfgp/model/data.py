"""The arrays that the program takes: scaled, sorted, and padded so that one compilation serves a range of sizes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.data.observations import Observations
from bayes_mfgp.data.scaling import Scaling, row_order
from bayes_mfgp.model.priors import ResolvedPriors, resolve
from bayes_mfgp.model.settings import Settings, Structure
from bayes_mfgp.runtime.batches import bucket, pad

# A NumPy array on the way in, and a JAX one inside compiled code.
Array = Any
# A constant, ρ and a slope fit any three rows exactly.
THIN = 3
# What is left of the prior spread of ρ between unrelated levels.
UNRELATED_SHARE = 0.005


class Rows(NamedTuple):
    """One level in scaled units."""

    x: Array  # (n, d)
    y: Array  # (n,)
    known_noise: Array | None  # (n,) standard deviations
    mask: Array  # (n,) 1 for a real row, 0 for padding
    sides: Array  # (n, fronts)

    def take(self, chosen: np.ndarray) -> Rows:
        return Rows._make(None if column is None else column[chosen] for column in self)

    def padded(self) -> Rows:
        return Rows._make(None if column is None else pad(column, bucket(len(self.y))) for column in self)


class Units(NamedTuple):
    """One level's factors from a prior's units to scaled ones, and from those to the user's."""

    rho_in: Array
    noise_in: Array
    rho_out: Array
    noise_out: Array


class Inputs(NamedTuple):
    levels: tuple[Rows, ...]
    units: tuple[Units, ...]
    priors: ResolvedPriors
    front_scales: Array  # (fronts, terms)
    inducing: tuple[Array | None, ...]

    def padded(self) -> Inputs:
        return self._replace(levels=tuple(rows.padded() for rows in self.levels))

    def shaped_by(self, structure: Structure) -> Inputs:
        levels = (rows._replace(sides=s.astype(float)) for rows, s in zip(self.levels, structure.sides, strict=True))
        shaped = self._replace(levels=tuple(levels), front_scales=structure.front_scales, inducing=structure.inducing)
        return shaped.with_unrelated(np.flatnonzero(structure.unrelated).tolist())

    def with_unrelated(self, levels: Sequence[int]) -> Inputs:
        """Narrows the prior of these levels' ρ through its units, so that the compiled program stays the same."""
        units = list(self.units)
        for level in levels:
            units[level] = units[level]._replace(rho_in=UNRELATED_SHARE * units[level].rho_in)
        return self._replace(units=tuple(units))

    def subset(self, chosen: Sequence[np.ndarray]) -> Inputs:
        return self._replace(levels=tuple(rows.take(some) for rows, some in zip(self.levels, chosen, strict=True)))


def inputs_of(data: Observations, scaling: Scaling, settings: Settings) -> Inputs:
    """With no fronts, no inducing points and no padding yet."""
    levels, units = [], []
    for index, (x, y, noise) in enumerate(data.levels):
        scale = scaling.y_scale[index]
        known = None if noise is None else noise / scale
        rows = Rows(scaling.x(x), scaling.y(y, index), known, np.ones(len(y)), np.zeros((len(y), 0)))
        levels.append(rows.take(row_order(data, index)))
        ratio = scale / scaling.y_scale[max(index - 1, 0)]
        rho_in = 1.0 if settings.priors.rho is None else 1 / ratio
        noise_in = 1.0 if settings.priors.noise is None else 1 / scale
        units.append(Units._make(map(np.float64, (rho_in, noise_in, ratio, scale))))
    priors = resolve(
        settings.priors, len(data.inputs), settings.vague, thin=any(size <= THIN for size in data.sizes[1:])
    )
    return Inputs(tuple(levels), tuple(units), priors, np.zeros((0, 0)), (None,) * len(levels))

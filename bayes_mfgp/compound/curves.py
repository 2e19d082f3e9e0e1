"""The posterior of curves: that of their numbers, and the description that turns those into curves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from bayes_mfgp.compound.curve_prediction import CurvePrediction, CurveSource, Scenarios, rest_factors, scenarios_of
from bayes_mfgp.compound.outputs import OutputsPosterior
from bayes_mfgp.curves.description import Description
from bayes_mfgp.data.coding import decode, encode, labels_of, missing_inputs
from bayes_mfgp.data.curves import CurveObservations
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.posterior.mixture import Mixture
from bayes_mfgp.posterior.posterior import Posterior

# In scaled inputs, which span 2.
SLOPE_STEP = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class CurvesPosterior:
    """Points `x` are as the user gives them, and levels count from 0."""

    data: CurveObservations
    settings: Settings
    description: Description
    numbers: OutputsPosterior

    @property
    def parts(self) -> tuple[Posterior, ...]:
        return self.numbers.parts

    @cached_property
    def kept(self) -> list[np.ndarray]:
        """Per level, whether each run counts."""
        return [np.isfinite(level.y[:, -1]) for level in self.numbers.data.levels]

    def scenarios(self, x: Any, level: int, noise: bool = False) -> list[Scenarios]:
        mixtures = [
            part.mixture(self.numbers.points(j, x, level), self.numbers.level_of(j, level), noise)
            for j, part in enumerate(self.parts)
        ]
        return self.scenarios_from(mixtures)

    def scenarios_from(self, mixtures: Sequence[Mixture]) -> list[Scenarios]:
        flipped = [bool(own) and own[0].is_flipped for own in self.numbers.leaders]
        points = range(mixtures[0].mean.shape[-1])
        return [scenarios_of(mixtures, flipped, point, self.description.landmarks) for point in points]

    def predict(self, x: Any, level: int, noise: bool, grid: np.ndarray) -> CurvePrediction:
        points = self.complete(x, level)
        chunk = lru_cache(maxsize=8)(lambda start, stop: self.scenarios(points[start:stop], level, noise))
        source = CurveSource(
            self.description, level, int(self.kept[level].sum()), noise, lambda rows: chunk(rows.start, rows.stop)
        )
        return CurvePrediction(source, len(points), grid)

    def sample(self, x: Any, n: int, seed: int, level: int, noise: bool, grid: np.ndarray) -> np.ndarray:
        """(n, len(x), points)."""
        own, rng, z = self.description, np.random.default_rng([seed, 1]), self.description.axis.z(grid)
        numbers = self.numbers.sample(self.complete(x, level), n, seed, level, noise)
        sizes = np.sqrt(rest_factors(int(self.kept[level].sum()), rng.random((n, 1))))
        rests = sizes * rng.standard_normal((n, own.rest_shapes.shape[1])) @ own.rest_shapes[level]
        runs = numbers.transpose(1, 0, 2)
        found = np.stack([own.unwarped(own.places(run), z, own.aligned(run, level) + rests)[0] for run in runs], axis=1)
        return own.transform.inverse(found + own.noise[level] * rng.standard_normal(found.shape) if noise else found)

    def gradient(self, x: Any, level: int, grid: np.ndarray) -> np.ndarray:
        """(n, points, d) by central differences, since the mean passes through the warp."""
        points, scaling = encode(self.data, x, level), self.parts[-1].scaling
        found, steps = np.zeros((len(points), len(grid), points.shape[1])), SLOPE_STEP * scaling.x_slope(points)
        for j, labels in enumerate(labels_of(self.data)):
            if not labels and not missing_inputs(self.data)[level, j]:
                step = steps * (np.arange(points.shape[1]) == j)
                both = decode(self.data, np.r_[points + step, points - step])
                after, before = np.split(self.predict(both, level, False, grid).mean, 2)
                found[..., j] = (after - before) / (2 * steps[:, [j]])
        return found

    def complete(self, x: Any, level: int) -> np.ndarray:
        """With a typical value for an input that the level lacks, since a landmark's place may come from above."""
        return decode(self.data, encode(self.data, x, level))

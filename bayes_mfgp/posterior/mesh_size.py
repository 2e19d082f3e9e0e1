"""The response on a mesh of any size, zero included: Richardson's extrapolation from the two nearest meshes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy

from bayes_mfgp.data.scaling import Scaling
from bayes_mfgp.model import evaluation
from bayes_mfgp.posterior.draws import Draws
from bayes_mfgp.posterior.mesh_order import MeshOrder

# In scaled inputs, which span 2.
REMAINDER_LENGTH = 0.5


class AtMesh(NamedTuple):
    """f = f_t + c (f_t − f_(t−1)) + a remainder, in the scaled units of level t. The factor c depends on the order."""

    level: int
    factor: float
    factor_variance: float
    remainder_variance: float
    # These put the level below in the scaled units of this one.
    ratio: float
    offset: float

    @classmethod
    def of(cls, size: float, sizes: np.ndarray, order: MeshOrder, scaling: Scaling) -> AtMesh:
        level = int(np.clip(np.sum(sizes > size), 1, len(sizes) - 1))
        wanted, own = ((value / sizes[level - 1]) ** order.orders for value in (size, sizes[level]))
        factors, scale = (own - wanted) / (1 - own), scaling.y_scale[level]
        # It vanishes on both meshes, as the error of any interpolation does.
        remainder = np.mean((factors * (1 + factors)) ** 2) * (order.remainder / scale) ** 2
        offset = (scaling.y_centre[level - 1] - scaling.y_centre[level]) / scale
        return cls(level, factors.mean(), factors.var(), remainder, scaling.y_scale[level - 1] / scale, offset)

    def moments(self, draws: Draws, numbers: np.ndarray, x: np.ndarray, sides: np.ndarray) -> list[np.ndarray]:
        """The mean and the variance, each (draws, n)."""
        means, variance = draws.each(self._weighted(evaluation.blend_moments), numbers, x, sides, self.level)
        mean, change = self._mean_and_change(means)
        return [mean, variance + self.factor_variance * change**2 + self.remainder_variance]

    def joint(self, draws: Draws, number: int, x: np.ndarray, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        levels = np.full(len(x), self.level)
        means, covariance = draws.joint(number, x, sides, levels, self._weighted(evaluation.blend_joint))
        mean, change = self._mean_and_change(means)
        remainder = self.remainder_variance * np.exp(
            -0.5 * scipy.spatial.distance.cdist(x, x, "sqeuclidean") / REMAINDER_LENGTH**2
        )
        return mean, covariance + self.factor_variance * np.outer(change, change) + remainder

    def _weighted(self, function: Any) -> Any:
        weights = np.array([1 + self.factor, -self.factor * self.ratio])
        return lambda *arguments: function(*arguments, weights)

    def _mean_and_change(self, means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        change = means[..., 0] - (self.offset + self.ratio * means[..., 1])
        return means[..., 0] + self.factor * change, change

"""Coordinates in which a posterior is close to a standard normal, so that NUTS takes few, long steps."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.optimise import laplace

MOST_SKEW = 0.6
# Skew is read off the quantiles this many standard deviations out.
REACH, TAIL = 1.5, 0.0668


class Whitening(NamedTuple):
    """vector = centre + axes @ bend(z).

    A scale that the data bounds from one side only (the noise of noise-free rows, say) has a posterior with a cliff
    on that side and the prior's tail on the other. `bend` stretches the tail and shrinks the steps near the cliff.
    """

    centre: np.ndarray
    axes: np.ndarray
    skew: np.ndarray

    def to_vector(self, z: Any) -> Any:
        return self.centre + self.axes @ (z + self.skew * ((1 + z * z) ** 0.5 - 1))

    def stretch(self, z: Any) -> Any:
        """The derivative of `bend`."""
        return 1 + self.skew * z / (1 + z * z) ** 0.5

    def from_vector(self, vector: np.ndarray) -> np.ndarray:
        bent = np.linalg.solve(self.axes, vector - self.centre) + self.skew
        return (bent - self.skew * np.sqrt(bent**2 + 1 - self.skew**2)) / (1 - self.skew**2)

    def pull_back(self, z: np.ndarray, potential: float, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A density's value and gradient at `to_vector(z)`, as those of the density of z."""
        stretch = self.stretch(z)
        slope = stretch * (gradient @ self.axes) - self.skew / (1 + z * z) ** 1.5 / stretch
        return potential - np.log(stretch).sum(), slope


def laplace_whitening(density: Density, mode: np.ndarray) -> Whitening:
    return Whitening(mode, laplace(density, mode).root, np.zeros(len(mode)))


def fitted_whitening(draws: np.ndarray, before: Whitening) -> Whitening:
    """From `draws` (k, size), shrunk towards the whitening that they were drawn in."""
    count, size = draws.shape
    if count < 20:
        return before
    white = np.linalg.solve(before.axes, (draws - draws.mean(0)).T)
    sample = white @ white.T / count
    trust = count / (count + 2 * size)
    shrunk = trust * sample + (1 - trust) * np.diag(0.9 * np.diagonal(sample) + 0.1)
    covariance = before.axes @ shrunk @ before.axes.T
    # The symmetric root of the correlations keeps each axis as near as it can be to one parameter, and so to its cliff.
    spread = np.sqrt(np.diagonal(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    axes = spread[:, None] * (vectors * np.sqrt(np.maximum(values, 1e-14)) @ vectors.T)
    low, middle, high = np.quantile(np.linalg.solve(axes, (draws - draws.mean(0)).T), [TAIL, 0.5, 1 - TAIL], axis=1)
    lean = (low + high - 2 * middle) / np.maximum(high - low, 1e-12) * REACH / (np.hypot(1, REACH) - 1)
    skew = np.sign(lean) * np.clip(np.abs(lean) - 2 / np.sqrt(count), 0, MOST_SKEW)
    return Whitening(draws.mean(0) + axes @ middle, axes, skew)

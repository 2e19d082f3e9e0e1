"""A mixture of normal distributions at each of n points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from bayes_mfgp.data.transforms import Transform, ends_of

NEGLIGIBLE_WEIGHT = 1e-13
BLOCK = 200_000  # numbers worked on at once, so that they stay in cache


class Mixture(NamedTuple):
    """Each array is (draws, branches, n). The weights at a point sum to 1."""

    weight: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the standard deviation."""
        mean = (self.weight * self.mean).sum((0, 1))
        return mean, np.sqrt((self.weight * (self.variance + (self.mean - mean) ** 2)).sum((0, 1)))

    def cdf(self, y: np.ndarray) -> np.ndarray:
        return (self.weight * ndtr((y - self.mean) / np.sqrt(self.variance))).sum((0, 1))

    def log_prob(self, y: np.ndarray) -> np.ndarray:
        each = -0.5 * ((y - self.mean) ** 2 / self.variance + np.log(2 * np.pi * self.variance))
        with np.errstate(divide="ignore"):
            return logsumexp(each + np.log(self.weight), axis=(0, 1))

    def quantile(self, probabilities: np.ndarray) -> np.ndarray:
        """(k,) strictly between 0 and 1 -> (k, n)."""
        probabilities = np.asarray(probabilities, float)
        found = np.empty((len(probabilities), self.mean.shape[-1]))
        # Away from a front a single branch has all the weight, and the others need not be looked at.
        present = self.weight.sum(0) > NEGLIGIBLE_WEIGHT
        for pattern in np.unique(present, axis=1).T:
            points = np.flatnonzero((pattern == present.T).all(1))
            width = len(self.mean) * pattern.sum()
            for block in np.array_split(points, min(len(points), 1 + len(points) * width * len(found) // BLOCK)):
                weight, mean, variance = (part[:, :, block][:, pattern].reshape(width, -1).T for part in self)
                found[:, block] = _solve(weight, mean, np.sqrt(variance), probabilities)
        return found


def _solve(weight: np.ndarray, mean: np.ndarray, sd: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """(n, components) -> (k, n). Newton's method on the normal score, which is exact for one component.

    SciPy's vectorised root finders take no derivative, and need three times as many passes over the components.
    """
    point = np.tile(np.arange(len(mean)), len(probabilities))
    goal = np.repeat(ndtri(probabilities), len(mean))
    # Measured from the mean, so that a large offset costs no digits.
    centre = (weight * mean).sum(1)
    mean = mean - centre[:, None]
    own = mean[point] + goal[:, None] * sd[point]
    low, high, root = own.min(1), own.max(1), (weight[point] * own).sum(1)
    # Upper quantiles are solved in the upper tail, where the probability keeps its digits.
    side = np.where(goal > 0, -1.0, 1.0)
    live = np.flatnonzero(high > low)
    for iteration in range(200):
        if not len(live):
            break
        rows, here = point[live], root[live]
        z = (here[:, None] - mean[rows]) / sd[rows]
        tail = (weight[rows] * ndtr(side[live, None] * z)).sum(1)
        score = side[live] * ndtri(np.clip(tail, 1e-300, 1 - 1e-16))
        miss = score - goal[live]
        low[live], high[live] = np.where(miss < 0, here, low[live]), np.where(miss < 0, high[live], here)
        with np.errstate(all="ignore"):
            slope = (weight[rows] / sd[rows] * np.exp(-0.5 * z * z)).sum(1) * np.exp(0.5 * score**2)
            step = here - miss / slope
        # Bisecting now and then stops Newton's steps from cycling between two humps.
        trusted = (step >= low[live]) & (step <= high[live]) & (iteration % 8 != 7)
        middle = (low[live] + high[live]) / 2
        root[live] = np.where(trusted, step, np.where(np.abs(miss) < 1e-10, here, middle))
        # Between two humps a small miss can still give a long step, which then needs checking.
        is_close = trusted & (np.abs(step - here) < 1e-3 * sd[rows].min(1))
        live = live[(np.abs(miss) > np.where(is_close, 1e-5, 1e-10)) & (low[live] < middle) & (middle < high[live])]
    return root.reshape(len(probabilities), -1) + centre


class Predictive(NamedTuple):
    """The distribution of the output in the user's units: a mixture on the scale that it is modelled on."""

    mixture: Mixture
    transform: Transform

    def components(self) -> Mixture:
        """Normal distributions with each component's mean and variance."""
        return Mixture(self.mixture.weight, *self.transform.moments(self.mixture.mean, self.mixture.variance))

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        return self.components().moments()

    def cdf(self, y: np.ndarray) -> np.ndarray:
        inside, z = self._transformed(y)
        return np.where(inside, self.mixture.cdf(z), y > ends_of(self.transform.scale)[0])

    def log_prob(self, y: np.ndarray) -> np.ndarray:
        inside, z = self._transformed(y)
        return np.where(inside, self.mixture.log_prob(z) - np.log(self.transform.slope(z)), -np.inf)

    def quantile(self, probabilities: np.ndarray) -> np.ndarray:
        return self.transform.inverse(self.mixture.quantile(probabilities))

    def _transformed(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inside = self.transform.admits(y)
        return inside, self.transform.forward(np.where(inside, y, self.transform.inverse(np.zeros(1))))

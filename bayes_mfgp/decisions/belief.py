"""What runs not yet made would reveal. A Gaussian's covariance shrinks by the same amount whatever they return."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.decisions.surface import likelier_sides
from bayes_mfgp.posterior.posterior import Posterior

COVARIANCE_DRAWS = 8


class Belief:
    """The joint covariance of some unknowns, and the noise variance with which a run would observe each."""

    def __init__(self, covariance: np.ndarray, noise: np.ndarray) -> None:
        self.covariance = covariance
        # The floor keeps rounding error in a variance near zero from passing for information.
        self.noise = noise + 1e-9 * self.variance.max() + np.finfo(float).tiny

    @property
    def variance(self) -> np.ndarray:
        return np.maximum(np.diagonal(self.covariance), 0)

    def explained(self, unknowns: np.ndarray, runs: np.ndarray) -> np.ndarray:
        """The variance of each unknown that each run would remove. The two index arrays broadcast."""
        variance = self.variance
        return np.minimum(self.covariance[unknowns, runs] ** 2 / (variance + self.noise)[runs], variance[unknowns])

    def assume_run(self, index: int) -> None:
        variance = self.variance
        limit = np.sqrt(variance * variance[index])
        column = np.clip(self.covariance[index], -limit, limit)
        self.covariance -= np.outer(column, column / (variance[index] + self.noise[index]))


def belief_about_values(posterior: Posterior, x: np.ndarray, levels: np.ndarray) -> Belief:
    """About the function at (x[i], levels[i]), each on its likelier side: within the draws and between them."""
    within = posterior.covariance(x, levels, draws=COVARIANCE_DRAWS)
    covariance = np.tensordot(_weights(np.einsum("kii->k", within)), within, 1)
    noise = np.empty(len(x))
    means = []
    for level in np.unique(levels).tolist():
        here = x[levels == level]
        # Not thinned: with few expensive rows the means have heavy tails, which a few dozen draws misjudge.
        means.append(posterior.branch(here, sides := likelier_sides(posterior, here, level), level=level)[0])
        noise[levels == level] = posterior.noise_variance(here, sides, level).mean(axis=0)
    by_draw = np.hstack(means)[:, np.argsort(np.argsort(levels, kind="stable"))]
    departures = by_draw - by_draw.mean(axis=0)
    return Belief(covariance + departures.T * _weights((departures**2).sum(axis=1)) @ departures, noise)


def _weights(variances: np.ndarray) -> np.ndarray:
    """Averages the draws' spreads, which is what a gain is linear in. In a mean of variances one wild draw decides."""
    spreads = np.sqrt(np.maximum(variances, np.finfo(float).tiny))
    return spreads.mean() / spreads / len(spreads)

"""Importance sampling of standard normal scores, from proposals that are added one stage at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtri, softmax
from scipy.stats import qmc


class Proposal(NamedTuple):
    """An even mixture of normal distributions."""

    centres: np.ndarray  # (k, d)
    roots: np.ndarray  # (k, d, d) Cholesky factors of the covariances

    @classmethod
    def around(cls, centres: np.ndarray) -> Proposal:
        return cls(centres, np.tile(np.eye(centres.shape[1]), (len(centres), 1, 1)))

    def log_density(self, scores: np.ndarray) -> np.ndarray:
        """Up to a constant that all proposals share."""
        whitened = (scores - self.centres[:, None]) @ np.linalg.inv(self.roots).swapaxes(1, 2)
        log_sizes = np.log(np.einsum("kii->ki", self.roots)).sum(axis=1, keepdims=True)
        each = -0.5 * np.einsum("knd,knd->kn", whitened, whitened) - log_sizes
        return logsumexp(each, axis=0) - np.log(len(each))


class ScoreSample:
    """Each point is weighed against all the stages together, so that no poor stage can give it a huge weight."""

    def __init__(self, width: int, rng: np.random.Generator) -> None:
        self.scores, self._rng = np.empty((0, width)), rng
        self._log_density = np.empty(0)
        self._stages: list[tuple[Proposal, int]] = []

    @property
    def log_weights(self) -> np.ndarray:
        """Towards the standard normal distribution, up to a constant."""
        return -0.5 * (self.scores**2).sum(axis=1) - self._log_density

    @property
    def weights(self) -> np.ndarray:
        return softmax(self.log_weights)

    def add(self, count: int, proposal: Proposal | None = None) -> np.ndarray:
        """Draws and returns `count` more points, a power of two; by default from the standard normal itself."""
        width = self.scores.shape[1]
        proposal = proposal or Proposal.around(np.zeros((1, width)))
        unit = qmc.Sobol(width + 1, rng=self._rng).random(count)
        own, normal = (unit[:, -1] * len(proposal.centres)).astype(int), ndtri(np.clip(unit[:, :-1], 1e-12, 1))
        new = proposal.centres[own] + np.einsum("nde,ne->nd", proposal.roots[own], normal)
        self._stages.append((proposal, count))
        earlier = np.logaddexp(self._log_density, np.log(count) + proposal.log_density(self.scores))
        added = logsumexp([np.log(size) + stage.log_density(new) for stage, size in self._stages], axis=0)
        self.scores, self._log_density = np.vstack([self.scores, new]), np.r_[earlier, added]
        return new


def resampled(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Indices, each as often as its weight deserves to within one."""
    ticks = (np.arange(count) + rng.random()) / count * weights.sum()
    return np.minimum(np.searchsorted(np.cumsum(weights), ticks), len(weights) - 1)


def effective_size(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())

"""How well values of the unknown inputs explain measurements, given their noise and the surrogate's doubt."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from bayes_mfgp.decisions.surface import correlations
from bayes_mfgp.posterior.posterior import Posterior

PARAMETER_DRAWS = 32
JOINT_POINTS = 128
CHUNK_POINTS = 2048


class Measurements(NamedTuple):
    x: np.ndarray  # (m, d) coded; the unknown columns hold anything
    y: np.ndarray  # (m,)
    noise: np.ndarray  # (m,) standard deviations
    unknown: list[int]

    def points(self, guesses: np.ndarray) -> np.ndarray:
        """(n, unknown) -> (n * m, d)."""
        x = np.tile(self.x, (len(guesses), 1, 1))
        x[:, :, self.unknown] = guesses[:, None]
        return x.reshape(-1, self.x.shape[1])

    def judge(self, posterior: Posterior, guesses: np.ndarray) -> np.ndarray:
        """(2, n) each guess's log likelihood, and its misfit: about chi-squared with m degrees, if it is true."""
        size = max(CHUNK_POINTS // len(self.y), 1)
        return np.hstack([self._judge(posterior, guesses[i : i + size]) for i in range(0, len(guesses), size)])

    def _judge(self, posterior: Posterior, guesses: np.ndarray) -> np.ndarray:
        """The draws are merged into one normal distribution: a mixture of a few sharp ones would have false modes."""
        x, n, m = self.points(guesses), len(guesses), len(self.y)
        weight, mean, variance = (a.reshape(*a.shape[:2], n, m) for a in posterior.mixture(x, draws=PARAMETER_DRAWS))
        weight, centre, within = weight.sum(axis=0), mean.mean(axis=0), variance.mean(axis=0)
        noise = self.noise**2 + (1e-6 * (np.ptp(posterior.counted.levels[-1].y) or 1.0)) ** 2

        # Each measurement is put on the side of a jump that explains it best.
        total = within + mean.var(axis=0) + noise
        log_density = -0.5 * ((self.y - centre) ** 2 / total + np.log(total))
        each = log_density + np.log(np.maximum(weight, 1e-300))
        side = (each.argmax(axis=0), *np.indices((n, m)))
        # One front decides for all the measurements, so their chances do not multiply: the least likely one counts.
        log_chance = np.minimum(logsumexp(each, axis=0) - log_density[side], 0).min(axis=1)

        departures, std = (mean - centre)[:, *side].transpose(1, 2, 0), np.sqrt(within[side])
        covariance = departures @ departures.swapaxes(1, 2) / len(mean)
        covariance += _own_correlations(posterior, x, m) * std[:, :, None] * std[:, None]
        covariance[:, range(m), range(m)] += noise + 1e-9 * total[side]
        root = np.linalg.cholesky(covariance)
        misfit = (np.linalg.solve(root, (self.y - centre[side])[..., None]) ** 2).sum(axis=(1, 2)) - 2 * log_chance
        return np.array([-misfit / 2 - np.log(np.einsum("nii->ni", root)).sum(axis=1), misfit])


def _own_correlations(posterior: Posterior, x: np.ndarray, m: int) -> np.ndarray:
    """(n, m, m) among each guess's points. The surrogate errs alike at points that are close, and that is one error."""
    if m == 1:
        return np.ones((len(x), 1, 1))
    blocks, size = [], max(JOINT_POINTS // m, 1) * m
    for first in range(0, len(x), size):
        whole = correlations(posterior, x[first : first + size], draws=1)
        blocks.append(np.einsum("iaib->iab", whole.reshape(len(whole) // m, m, -1, m)))
    # Rounding can leave a small negative eigenvalue where the variances are tiny.
    spectrum, vectors = np.linalg.eigh(np.concatenate(blocks))
    return vectors * np.maximum(spectrum, 0)[:, None] @ vectors.swapaxes(1, 2)

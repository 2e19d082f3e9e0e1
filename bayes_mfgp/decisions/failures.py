"""Where runs fail, learned from those that did and those that did not."""

from __future__ import annotations

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from bayes_mfgp.data.coding import labels_of, missing_inputs
from bayes_mfgp.data.observations import failed_runs
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.runtime.threads import one_blas_thread

MOST_ROWS = 300
# Gains are largest where there are no rows, so runs crowd against this limit. It has to be low.
LARGEST_RISK = 0.05
# In scaled inputs, which span 2: a run this near to a failed one would repeat it.
SAME_RUN = 0.02
# Of the logs of the length scales, the amplitude and the noise: the centres of their normal priors, and their width.
LOG_LENGTH, LOG_AMPLITUDE, LOG_NOISE, PRIOR_WIDTH = 1.0, 0.0, -2.0, 1.5


class FailureRisk:
    """A level is judged on the runs of all levels, and also on its own: it may crash where the others run."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior, data = posterior, posterior.data
        done, self._failed = [self._features(rows.x) for rows in data.levels], []
        for rows, failed, lacks in zip(data.levels, failed_runs(data), missing_inputs(data), strict=True):
            filled = np.where(lacks, rows.x[0], failed)
            self._failed.append(self._features(filled[np.isfinite(filled).all(axis=1)]))
        self.count = sum(map(len, self._failed))
        with one_blas_thread():
            self._shared = [_Classifier(np.vstack(done), np.vstack(self._failed))] if self.count else []
            self._own = [
                [_Classifier(good, bad)] if len(bad) and len(done) > 1 else []
                for good, bad in zip(done, self._failed, strict=True)
            ]

    def at(self, x: np.ndarray, level: int = -1) -> np.ndarray:
        """(n,) the chance that each coded point lies where the level's runs fail."""
        features, risk = self._features(x), np.zeros(len(x))
        for classifier in (*self._shared, *self._own[level]):
            risk = np.maximum(risk, classifier.chance(features))
        if len(self._failed[level]):
            risk[KDTree(self._failed[level]).query(features)[0] < SAME_RUN] = 1.0
        return risk

    def _features(self, x: np.ndarray) -> np.ndarray:
        scaled, labels = self._posterior.scaling.x(x), labels_of(self._posterior.data)
        return np.hstack([x[:, [j]] == np.arange(len(own)) if own else scaled[:, [j]] for j, own in enumerate(labels)])


class _Classifier:
    """A Gaussian process on outcomes of ±1. Its kernel is rough, as they are; its noise takes up stray failures."""

    def __init__(self, done: np.ndarray, failed: np.ndarray) -> None:
        x, y = np.vstack([done, failed]).astype(float), np.r_[-np.ones(len(done)), np.ones(len(failed))]
        if len(x) > MOST_ROWS:
            # The rows next to the other outcome place the edge, and an even sample covers the rest.
            gaps = np.r_[KDTree(failed).query(done)[0], KDTree(done).query(failed)[0]]
            spread = np.linspace(0, len(x) - 1, MOST_ROWS // 2).astype(int)
            kept = np.union1d(np.argsort(gaps)[: MOST_ROWS // 2], spread)
            x, y = x[kept], y[kept]
        self._x, self._centre, self._y = x, y.mean(), y - y.mean()
        self._prior = np.r_[np.full(x.shape[1], LOG_LENGTH), LOG_AMPLITUDE, LOG_NOISE]
        ends = np.column_stack([self._prior - 4, self._prior + 5])
        logs = minimize(self._cost, self._prior, jac=True, bounds=ends, options={"maxiter": 40}).x
        self._lengths, (self._variance, noise) = np.exp(logs[:-2]), np.exp(2 * logs[-2:])
        self._inverse = np.linalg.inv(self._kernel(x) + noise * np.eye(len(x)))

    def chance(self, x: np.ndarray) -> np.ndarray:
        gain = (cross := self._kernel(x)) @ self._inverse
        variance = np.maximum(self._variance - (gain * cross).sum(axis=1), 1e-12)
        return ndtr((self._centre + gain @ self._y) / np.sqrt(variance))

    def _kernel(self, x: np.ndarray) -> np.ndarray:
        return self._variance * np.exp(-cdist(x / self._lengths, self._x / self._lengths))

    def _cost(self, logs: np.ndarray) -> tuple[float, np.ndarray]:
        """The negative log posterior, and its gradient."""
        scaled, (variance, noise), identity = self._x / np.exp(logs[:-2]), np.exp(2 * logs[-2:]), np.eye(len(self._x))
        kernel = variance * np.exp(-(distance := cdist(scaled, scaled)))
        factor = cho_factor(kernel + noise * identity)
        weights, offsets = cho_solve(factor, self._y), (logs - self._prior) / PRIOR_WIDTH
        by_entry = (cho_solve(factor, identity) - np.outer(weights, weights)) / 2
        by_square = np.divide(by_entry * kernel, distance, out=np.zeros_like(kernel), where=distance > 0)
        slopes = [(by_square * (column[:, None] - column) ** 2).sum() for column in scaled.T]
        slopes += [2 * (by_entry * kernel).sum(), 2 * noise * np.trace(by_entry)]
        cost = self._y @ weights / 2 + np.log(np.diagonal(factor[0])).sum() + offsets @ offsets / 2
        return cost, np.array(slopes) + offsets / PRIOR_WIDTH

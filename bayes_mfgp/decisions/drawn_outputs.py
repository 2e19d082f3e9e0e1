"""Whole functions from the posterior, each at thousands of scattered inputs that reach far into the output's tails.

Joint draws are affordable at a few hundred anchors only. Every other point has its own predictive distribution, and
borrows from the nearest anchor how far up or down that distribution each function lies.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import kmeans
from scipy.spatial import KDTree

from bayes_mfgp.decisions.normal_scores import Proposal, ScoreSample, resampled
from bayes_mfgp.decisions.scatter import Scatter
from bayes_mfgp.decisions.surface import correlations, likelier_sides, surface
from bayes_mfgp.gp.linalg import pivoted_root
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.posterior.prediction import CHUNK

BULK_POINTS = 4096
TAIL_POINTS = 1024
# Each stage centres its points on the inputs that give this share of the output's tail.
TAIL_SHARES = (2e-2, 5e-4, 1e-5)
TAIL_CENTRES = 4
GUIDE_DRAWS = 4
PARAMETER_DRAWS = 64
FUNCTIONS = 512
ANCHORS = 512
BLOCKS = 16


class DrawnOutputs(NamedTuple):
    x: np.ndarray  # (n, d) coded
    weights: np.ndarray  # (n,) which sum to 1
    values: np.ndarray  # (FUNCTIONS, n)
    blocks: np.ndarray  # (n,) each is a balanced sample of its own
    block_weights: np.ndarray  # (FUNCTIONS, BLOCKS) a bootstrap, which adds the Monte Carlo error

    def shaken_weights(self) -> np.ndarray:
        """(FUNCTIONS, n)."""
        weights = self.block_weights[:, self.blocks] * self.weights
        return weights / weights.sum(axis=1, keepdims=True)


def draw_outputs(posterior: Posterior, scatter: Scatter, rng: np.random.Generator) -> DrawnOutputs:
    sample = _reach_into_tails(posterior, scatter, rng)
    x = scatter.points(sample.scores, len(posterior.data.inputs))
    sizes = [BULK_POINTS] + [TAIL_POINTS] * (2 * len(TAIL_SHARES))
    blocks = np.concatenate([np.arange(size) * BLOCKS // size for size in sizes])
    values = _functions(posterior, x, _deviations(posterior, x, rng), rng)
    return DrawnOutputs(x, sample.weights, values, blocks, rng.exponential(size=(FUNCTIONS, BLOCKS)))


def _reach_into_tails(posterior: Posterior, scatter: Scatter, rng: np.random.Generator) -> ScoreSample:
    def guide(scores: np.ndarray) -> np.ndarray:
        return surface(posterior, scatter.points(scores, len(posterior.data.inputs)), GUIDE_DRAWS)[0]

    sample = ScoreSample(len(scatter.marginals), rng)
    heights = guide(sample.add(BULK_POINTS))
    for share in TAIL_SHARES:
        for sign in (1, -1):
            order, weights = np.argsort(sign * heights), sample.weights
            tail = order[: max(np.searchsorted(np.cumsum(weights[order]), share), 32)]
            centres = kmeans(sample.scores[tail[resampled(weights[tail], 256, rng)]], TAIL_CENTRES, iter=2, rng=rng)[0]
            heights = np.r_[heights, guide(sample.add(TAIL_POINTS, Proposal.around(centres)))]
    return sample


def _deviations(posterior: Posterior, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(FUNCTIONS, n) standard normal, and correlated as the posterior is."""
    anchors = rng.choice(len(x), ANCHORS, replace=False)
    root = pivoted_root(correlations(posterior, x[anchors]))[0]
    root /= np.maximum(np.linalg.norm(root, axis=1, keepdims=True), np.finfo(float).tiny)
    # Nearness is judged in the fit's own inputs, and never across a jump.
    places = np.c_[posterior.scaling.x(x), 10 * likelier_sides(posterior, x, draws=GUIDE_DRAWS)]
    half = rng.standard_normal((FUNCTIONS // 2, root.shape[1])) @ root.T
    return np.vstack([half, -half])[:, KDTree(places[anchors]).query(places)[1]]


def _functions(posterior: Posterior, x: np.ndarray, deviations: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each function has one draw of the parameters, and one threshold that gives it a crisp jump."""
    thresholds = (rng.permutation(FUNCTIONS)[:, None, None] + 0.5) / FUNCTIONS
    values = np.empty(deviations.shape)
    for first in range(0, len(x), CHUNK):
        rows = slice(first, first + CHUNK)
        (weight, mean, variance), transform = posterior.distribution(x[rows], draws=PARAMETER_DRAWS)
        draw = np.arange(FUNCTIONS) % len(mean)
        cumulative = np.cumsum(weight / weight.sum(axis=1, keepdims=True), axis=1)[:, :-1]
        chosen = draw[:, None], (cumulative[draw] < thresholds).sum(axis=1), np.arange(mean.shape[-1])
        values[:, rows] = transform.inverse(mean[chosen] + np.sqrt(variance[chosen]) * deviations[:, rows])
    return values

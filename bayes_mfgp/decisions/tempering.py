"""Samples a posterior of a few unknowns, with all its modes, from a likelihood that takes many points at once.

A chain would stay on one side of a jump. This covers the whole prior first, and then adds points around the better
ones while the likelihood is sharpened step by step. All the points keep their say, by importance weights.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree
from scipy.special import softmax

from bayes_mfgp.decisions.normal_scores import Proposal, ScoreSample, effective_size, resampled

FIRST_POINTS = 2048
STAGE_POINTS = 512
MOST_STAGES = 40
CENTRES = 96
WANTED_SIZE = 800
POWERS = np.geomspace(1, 1e-14, 141)
# Wide kernels fill the gaps between the centres, and narrow ones find a mode that has few of them.
KERNEL_WIDTHS = (1.2, 0.3)


def sample_posterior(
    judge: Callable[[np.ndarray], np.ndarray], width: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The prior is standard normal. `judge` gives (k, n) for n points, with the log likelihood first.

    Returns the points, their weights, and what `judge` gave.
    """
    sample = ScoreSample(width, rng)
    judged = judge(sample.add(FIRST_POINTS))
    for _ in range(MOST_STAGES):
        if effective_size(softmax(sample.log_weights + judged[0])) >= WANTED_SIZE:
            break
        for power in POWERS:
            if effective_size(weights := softmax(sample.log_weights + power * judged[0])) >= CENTRES:
                break
        centres = sample.scores[resampled(weights, CENTRES, rng)]
        judged = np.hstack([judged, judge(sample.add(STAGE_POINTS, _kernels(centres)))])
    return sample.scores, softmax(sample.log_weights + judged[0]), judged


def _kernels(centres: np.ndarray) -> Proposal:
    """Each takes its shape from its neighbours, and so follows a curved ridge."""
    distinct, width = np.unique(centres, axis=0), centres.shape[1]
    count = min(4 * width + 4, len(distinct))
    offsets = distinct[KDTree(distinct).query(centres, k=range(1, count + 1))[1]] - centres[:, None]
    covariances = offsets.swapaxes(1, 2) @ offsets / count
    floor = 1e-8 * np.trace(covariances, axis1=1, axis2=2) + 1e-20
    roots = np.linalg.cholesky(covariances + floor[:, None, None] * np.eye(width))
    return Proposal(np.tile(centres, (len(KERNEL_WIDTHS), 1)), np.concatenate([w * roots for w in KERNEL_WIDTHS]))

"""A fit's prediction with each point on its likelier side of every jump.

The predictive mean blends the two sides, so it passes through values that the function never takes. This does not.
"""

from __future__ import annotations

import numpy as np

from bayes_mfgp.posterior.posterior import Posterior


def side_chances(posterior: Posterior, x: np.ndarray, level: int = -1, draws: int | None = None) -> np.ndarray:
    """(n, fronts): the chance that each point is on side 1."""
    if not posterior.structure.fronts:
        return np.zeros((len(x), 0))
    return posterior.side_probability(x, level=level, draws=draws).mean(axis=0).T


def likelier_sides(posterior: Posterior, x: np.ndarray, level: int = -1, draws: int | None = None) -> np.ndarray:
    return (side_chances(posterior, x, level, draws) > 0.5).astype(int)


def surface(posterior: Posterior, x: np.ndarray, draws: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    return posterior.branch_moments(x, likelier_sides(posterior, x), draws)


def correlations(posterior: Posterior, x: np.ndarray, draws: int = 4) -> np.ndarray:
    """(n, n) of the top level's errors, within the draws."""
    covariance = posterior.covariance(x, np.full(len(x), len(posterior.data.levels) - 1), draws=draws).mean(axis=0)
    std = np.sqrt(np.maximum(np.diagonal(covariance), 1e-150))
    found = np.clip(covariance / np.outer(std, std), -1, 1)
    np.fill_diagonal(found, 1.0)
    return found

"""Draws of the learned map h(x), turned so that they can be compared.

The kernel sees only distances between features, in length scales. So draws that predict alike may differ by a shift, a
mirror image, an exchange of columns or a change of units, and a plain average of them would cancel.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import orthogonal_procrustes

from bayes_mfgp.posterior.posterior import Posterior

ROUNDS = 4


def comparable_features(posterior: Posterior, x: np.ndarray, draws: int) -> np.ndarray:
    """(draws, n, q). A single draw stays as it is, and so do gates, whose sites have one meaning."""
    features = posterior.features(x, draws)
    if posterior.settings.features is None or len(features) == 1:
        return features
    lengths = posterior.draws.sites["length_scale_0"][posterior.draws.thinned(draws)]
    return aligned(features / lengths[:, None])


def aligned(draws: np.ndarray) -> np.ndarray:
    """Generalised Procrustes analysis: each (n, q) draw is centred, given unit size and turned towards their mean.

    The first column is the direction in which that mean varies most.
    """
    draws = draws - draws.mean(1, keepdims=True)
    draws = draws / np.maximum(np.sqrt((draws**2).sum(2).mean(1)), 1e-300)[:, None, None]
    mean = draws[0]
    for _ in range(ROUNDS):
        draws = np.array([own @ orthogonal_procrustes(own, mean)[0] for own in draws])
        mean = draws.mean(0)
    return draws @ np.linalg.eigh(mean.T @ mean)[1][:, ::-1]

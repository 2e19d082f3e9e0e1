"""A top-level row that was set aside may be the only one that saw something real. Near it, the bands allow for both."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from bayes_mfgp.posterior.mixture import Mixture


def two_nearest(rows: np.ndarray, x: np.ndarray) -> np.ndarray:
    """(n, 2) the numbers of the rows that are nearest to each point."""
    return scipy.spatial.KDTree(rows).query(x, k=2)[1]


class LoneRows(NamedTuple):
    x: np.ndarray  # (rows, d) the top level's rows, in scaled units
    credence: np.ndarray  # (rows,) the chance that each is right where the fit is wrong; mostly zero
    height: np.ndarray  # (rows,) how far it lies from the fit, on the output's own scale

    def at(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The chance (n,) that each point goes with its nearest row, that chance's slope (n, d), and the height (n,).

        The chance is the row's credence at the row, and falls to zero where another row is as near.
        """
        nearest, second = two_nearest(self.x, x).T
        to_own, to_other = x - self.x[nearest], x - self.x[second]
        own, other = (to_own**2).sum(1, keepdims=True), np.maximum((to_other**2).sum(1, keepdims=True), 1e-100)
        credence = self.credence[nearest, None]
        slope = 2 * credence * (own / other * to_other - to_own) / other
        return (credence * (1 - own / other))[:, 0], slope, self.height[nearest]

    def mixed_into(self, mixture: Mixture, x: np.ndarray) -> Mixture:
        """Each branch gets a twin that goes with the row."""
        chance, _, height = self.at(x)
        weight, mean, variance = mixture
        parts = (weight * (1 - chance), weight * chance), (mean, mean + height), (variance, variance)
        return Mixture._make(np.concatenate(pair, axis=1) for pair in parts)

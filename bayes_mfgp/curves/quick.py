"""Co-kriging that takes milliseconds, to choose how curves are described before any real fit is paid for.

It averages over a fixed grid of kernels, and gives only means.
"""

from __future__ import annotations

import numpy as np
import scipy
from scipy.special import softmax

LENGTHS = np.array([0.4, 0.8, 1.6, 3.2])
NOISES = np.array([1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 30.0])
# Of ρ, in standard deviations of its prior.
STEPS = np.linspace(-2.5, 2.5, 21)
RHO_SPREAD = 0.3
CONSTANT = 10.0


class QuickFit:
    """Of each column of `y` (n, k) alone. A `guide` (n, k) is the level below, with a ρ of about 1."""

    def __init__(self, x: np.ndarray, y: np.ndarray, guide: np.ndarray | None = None) -> None:
        self._x, self._y = x, y
        self._centres = y.mean(0), 0.0 if guide is None else guide.mean(0)
        own, below = y - self._centres[0], np.zeros_like(y) if guide is None else guide - self._centres[1]
        steps = np.zeros(1) if guide is None else STEPS
        rhos = 1 + RHO_SPREAD * steps[:, None]
        values, self._vectors = np.linalg.eigh(self._kernels(x))
        self._inverse = 1 / (np.maximum(values, 0)[:, None] + NOISES[:, None])  # (lengths, noises, n)
        a, b = self._vectors.mT @ own, self._vectors.mT @ below
        aa, ab, bb = ((self._inverse @ product)[:, :, None] for product in (a * a, a * b, b * b))
        misfit = np.maximum(aa - 2 * rhos * ab + rhos**2 * bb, 1e-12 * aa + 1e-300)
        volume = np.log(self._inverse).sum(-1)[..., None, None]
        weights = softmax((volume - max(len(x) - 1, 1) * np.log(misfit) - steps[:, None] ** 2) / 2, axis=(0, 1, 2))
        self._weight, by_rho = weights.sum(2), (weights * rhos).sum(2)  # (lengths, noises, k)
        self._rho = by_rho.sum((0, 1))
        self._pulls = self._vectors @ (a * (self._inverse.mT @ self._weight) - b * (self._inverse.mT @ by_rho))
        self._rotated = a

    def __call__(self, x: np.ndarray, guide: np.ndarray | None = None) -> np.ndarray:
        mean = self._centres[0] + (self._kernels(x) @ self._pulls).sum(0)
        return mean if guide is None else mean + self._rho * (guide - self._centres[1])

    def left_out(self) -> np.ndarray:
        """(n, k) each row predicted from the others, for a fit with no guide."""
        pulls = self._vectors[:, None] @ (self._inverse[..., None] * self._rotated[:, None])
        diagonal = self._inverse @ (self._vectors**2).mT
        return self._y - (self._weight[:, :, None] * pulls / diagonal[..., None]).sum((0, 1))

    def _kernels(self, x: np.ndarray) -> np.ndarray:
        width = x.shape[1]
        distance = np.sqrt(5 * scipy.spatial.distance.cdist(x, self._x, "sqeuclidean") / width) / LENGTHS[:, None, None]
        return (1 + distance + distance**2 / 3) * np.exp(-distance) + x @ self._x.T / width + CONSTANT


def leading(curves: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest singular values of (n, points), and their modes (k, points), of unit length."""
    if len(curves) > curves.shape[1]:
        _, sizes, modes = np.linalg.svd(curves, full_matrices=False)
    else:
        squares, vectors = np.linalg.eigh(curves @ curves.T)
        sizes = np.sqrt(np.maximum(squares[::-1][:most], 1e-300))
        modes = vectors.T[::-1][:most] @ curves / sizes[:, None]
    count = min(most, int(np.sum(sizes > max(1e-6 * sizes[0], 1e-140))))
    return sizes[:count], modes[:count]


def quick_curves(x: np.ndarray, curves: np.ndarray, new: np.ndarray, most: int = 16) -> np.ndarray:
    """Curves at `new` points, through their own modes."""
    centre = curves.mean(0)
    modes = leading(curves - centre, most)[1]
    return centre + QuickFit(x, (curves - centre) @ modes.T)(new) @ modes

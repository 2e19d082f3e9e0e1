"""Cheap guesses at which rows lie beyond a new front: thousands of splits, each scored by a rank-one update."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayes_mfgp.search.level_fit import PriorPredictive
from bayes_mfgp.search.logistic import quick_front

SPLITS = 1200
REFINED = 4
FEWEST_ROWS_A_SIDE = 2


class Split(NamedTuple):
    sides: np.ndarray  # (n,) bool
    score: float


class Residuals:
    """How much likelier the rows become when one more basis function is added, with the overall scale free."""

    def __init__(self, prior: PriorPredictive, y: np.ndarray) -> None:
        self.precision = np.linalg.inv(prior.covariance + np.diag(prior.noise_variance))
        self.weights = self.precision @ (y - prior.mean)
        self.misfit = max(float(self.weights @ (y - prior.mean)), 1e-12)

    def gain(self, overlap: np.ndarray, size: np.ndarray) -> np.ndarray:
        """From sᵀK⁻¹y and sᵀK⁻¹s, for a coefficient with a standard normal prior."""
        size = np.maximum(size, 0)
        left = np.maximum(1 - overlap**2 / (size + 1) / self.misfit, 1e-9)
        return -0.5 * (len(self.weights) * np.log(left) + np.log1p(size))

    def surprise(self) -> np.ndarray:
        """Each row's squared error when left out, over its variance. Never zero, so that it can serve as a weight."""
        return self.weights**2 / np.abs(np.diagonal(self.precision)) + 1e-12

    def gains(self, columns: np.ndarray) -> np.ndarray:
        return self.gain(columns @ self.weights, (columns @ self.precision * columns).sum(1))

    def refined(self, sides: np.ndarray) -> np.ndarray:
        """Flips the one row that gains most, for as long as one does."""
        column = sides - 0.5
        pulled = self.precision @ column
        for _ in range(len(column)):
            overlap, size = column @ self.weights, column @ pulled
            flipped = self.gain(
                overlap - 2 * column * self.weights, size - 4 * column * pulled + np.diagonal(self.precision)
            )
            # Two nats is about what it costs a front to take in a stray row.
            if flipped[row := flipped.argmax()] < self.gain(overlap, size) + 2:
                break
            pulled -= 2 * column[row] * self.precision[row]
            column[row] *= -1
        return column > 0


def propose_jumps(x: np.ndarray, y: np.ndarray, prior: PriorPredictive, rng: np.random.Generator) -> list[Split]:
    residuals = Residuals(prior, y)
    splits = np.r_[_planes(x, rng), _ellipses(x, rng), _level_sets(x, y - prior.mean)] > 0
    splits = splits[divides(splits)]
    found: list[np.ndarray] = []
    for index in np.argsort(-residuals.gains(splits - 0.5))[: 10 * REFINED]:
        # In one input every split has been tried, and a flip could only scatter the sides.
        sides = splits[index] if x.shape[1] == 1 else residuals.refined(splits[index])
        if divides(sides) and not any(same_split(sides, other) for other in found):
            found.append(sides)
        if len(found) == REFINED:
            break
    return [Split(sides, residuals.gains(sides[None] - 0.5)[0] + quick_front(x, sides).evidence) for sides in found]


def propose_kink(x: np.ndarray, y: np.ndarray, prior: PriorPredictive, rng: np.random.Generator) -> list[Split]:
    """The best straight front across which the slope changes and the value does not."""
    distances = _planes(x, rng)
    if not len(distances := distances[divides(distances > 0)]):
        return []
    gains = Residuals(prior, y).gains(np.abs(distances))
    sides = distances[gains.argmax()] > 0
    return [Split(sides, gains.max() + quick_front(x, sides).evidence)]


def divides(sides: np.ndarray) -> np.ndarray:
    return np.minimum(sides.sum(-1), (~sides).sum(-1)) >= FEWEST_ROWS_A_SIDE


def same_split(a: np.ndarray, b: np.ndarray) -> bool:
    return bool((a == b).all() or (a != b).all())


def _planes(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(splits, n) signed distances. Many are along one or two inputs, as real fronts often are."""
    n, d = x.shape
    if d == 1:
        values = np.unique(x)
        return x.T - (values[1:] + values[:-1])[:, None] / 2
    used = rng.permuted(np.arange(d) < rng.choice([1, 2, 2, 3, d], (SPLITS, 1)), axis=1)
    normals = rng.standard_normal((SPLITS, d)) * used
    along = normals / np.linalg.norm(normals, axis=1, keepdims=True) @ x.T
    return along - np.take_along_axis(along, rng.integers(n, size=(SPLITS, 2)), axis=1).mean(1, keepdims=True)


def _ellipses(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    n, d = x.shape
    if d == 1:
        return np.zeros((0, n))
    used = rng.permuted(np.arange(d) < rng.choice([2, 2, 3, d], (SPLITS, 1)), axis=1)
    stretch, centres = used * rng.lognormal(0, 0.7, (SPLITS, d)), rng.normal(0, 0.7, (SPLITS, d))
    radius = stretch @ (x**2).T - 2 * (stretch * centres) @ x.T
    return radius - np.take_along_axis(radius, rng.integers(n, size=(SPLITS, 1)), axis=1)


def _level_sets(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """With many inputs no random split comes close, but a large jump shows in the outputs themselves."""
    if x.shape[1] == 1:
        return np.zeros((0, len(y)))
    design = np.c_[np.ones(len(y)), x]
    trend = design @ np.linalg.lstsq(design, y)[0]
    shares = np.linspace(0.03, 0.97, 48)
    return np.concatenate([v - np.quantile(v, shares)[:, None] for v in (y, y - 0.5 * trend, y - trend, trend)])

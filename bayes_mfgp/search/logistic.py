"""A front fitted to labelled rows by Newton's method, with Laplace's evidence to choose how much it may bend."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.special import expit, log_expit

from bayes_mfgp.gp import polynomials

# The prior scale of the log odds' slope: a front is about its inverse wide, in scaled inputs.
SHARPNESS, SHARPEST = 100.0, 6400.0
# The factor by which each further degree's coefficients shrink.
CURVATURES = (0.02, 0.1, 0.25, 0.6)
IRRELEVANT = 0.02


class Front(NamedTuple):
    scales: np.ndarray  # (terms,)
    weights: np.ndarray  # (terms,) in units of `scales`
    root: np.ndarray  # (terms, terms) upper Cholesky factor of the weights' precision
    evidence: float

    def logit(self, x: np.ndarray) -> np.ndarray:
        return _basis(x) @ (self.scales * self.weights)

    def drawn_logits(self, x: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """(count, n) from the normal approximation."""
        weights = self.weights + solve_triangular(self.root, rng.standard_normal((len(self.weights), count))).T
        return (weights * self.scales) @ _basis(x).T


def scales_of(inputs: int, sharpness: float, curvature: float, relevance: np.ndarray | float = 1.0) -> np.ndarray:
    powers = polynomials.exponents(inputs)
    bend = curvature ** np.maximum(powers.sum(1) - 1, 0)
    return sharpness * bend * np.where(powers > 0, relevance, 1.0).min(1)


def fit_front(x: np.ndarray, sides: np.ndarray, scales: np.ndarray, near: Front | None = None) -> Front:
    signed = _basis(x) * scales * np.where(sides, 1.0, -1.0)[:, None]

    def cost(weights: np.ndarray) -> float:
        return float(0.5 * weights @ weights - log_expit(signed @ weights).sum())

    guesses = [np.zeros(len(scales))] + ([] if near is None else [near.weights * near.scales / scales])
    weights = min(guesses, key=cost)
    for _ in range(60):
        miss = expit(-signed @ weights)
        root = cho_factor(np.eye(len(scales)) + (signed.T * (miss * (1 - miss))) @ signed, check_finite=False)
        pull = miss @ signed - weights
        step = cho_solve(root, pull, check_finite=False)
        if step @ pull < 1e-4:
            break
        here = cost(weights)
        weights = next((moved for k in range(30) if cost(moved := weights + step / 2**k) < here), weights)
    return Front(scales, weights, np.triu(root[0]), -cost(weights) - float(np.log(np.diagonal(root[0])).sum()))


def quick_front(x: np.ndarray, sides: np.ndarray, sharpness: float = SHARPNESS) -> Front:
    """The best of the curvatures alone."""
    return max(_by_curvature(x, sides, sharpness).values(), key=lambda front: front.evidence)


def best_front(x: np.ndarray, sides: np.ndarray) -> Front:
    """Also drops the inputs that the front does not depend on, and sharpens it as far as the rows ask."""
    inputs = x.shape[1]
    curvature, best = max(_by_curvature(x, sides, SHARPNESS).items(), key=lambda item: item[1].evidence)
    sharpness, relevance = SHARPNESS, np.ones(inputs)
    for column in np.argsort(np.abs(best.weights[1 : inputs + 1]))[:-1]:
        fewer = np.where(np.arange(inputs) == column, IRRELEVANT, relevance)
        if (
            other := fit_front(x, sides, scales_of(inputs, sharpness, curvature, fewer), best)
        ).evidence > best.evidence + 1:
            best, relevance = other, fewer
    for bend in CURVATURES if inputs > 1 else ():
        if (other := fit_front(x, sides, scales_of(inputs, sharpness, bend, relevance), best)).evidence > best.evidence:
            best, curvature = other, bend
    return _sharpened(best, x, sides)


def sharpened_for(front: Front, x: np.ndarray, sides: np.ndarray) -> Front:
    """The same front, as sharp as the narrowest gap between another level's sides needs it to be."""
    factor = _sharpened(fit_front(x, sides, front.scales, front), x, sides).scales[0] / front.scales[0]
    return front._replace(scales=factor * front.scales)


def _sharpened(front: Front, x: np.ndarray, sides: np.ndarray) -> Front:
    options = [front]
    while options[-1].scales[0] < SHARPEST:
        options.append(fit_front(x, sides, 4 * options[-1].scales, options[-1]))
    best = max(option.evidence for option in options)
    return next(option for option in options if option.evidence > best - 0.5)


def _by_curvature(x: np.ndarray, sides: np.ndarray, sharpness: float) -> dict[float, Front]:
    fronts, near = {}, None
    for curvature in CURVATURES if x.shape[1] > 1 else CURVATURES[:1]:
        near = fronts[curvature] = fit_front(x, sides, scales_of(x.shape[1], sharpness, curvature), near)
    return fronts


def _basis(x: np.ndarray) -> np.ndarray:
    return polynomials.basis(x, polynomials.exponents(x.shape[1]))

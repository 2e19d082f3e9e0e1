"""A front fitted to labelled rows by Newton's method, with Laplace's evidence to choose how much it may bend."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.special import expit, log_expit, logsumexp

from bayes_mfgp.gp import polynomials
from bayes_mfgp.model.fronts import shift_distance

# The prior scale of the log odds' slope: a front is about its inverse wide, in scaled inputs.
SHARPNESS, SHARPEST = 100.0, 6400.0
# The factor by which each further degree's coefficients shrink.
CURVATURES = (0.02, 0.1, 0.25, 0.6)
IRRELEVANT = 0.02
# The chance that a row of a more expensive level lies on the side where the front does not put it.
STRAY = 1e-3

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False)
class Front:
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


class _ByValue:
    """An argument, which if it is an array counts as equal to any with the same contents."""

    def __init__(self, value: Any) -> None:
        self.value = value
        self.key = (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByValue) and self.key == other.key


def _remembered(function: Function) -> Function:
    """Most structures that the search tries share their fronts with the one before."""
    cached = lru_cache(maxsize=16)(lambda *arguments: function(*(argument.value for argument in arguments)))
    return cast(Function, wraps(function)(lambda *arguments: cached(*map(_ByValue, arguments))))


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


@_remembered
def quick_front(x: np.ndarray, sides: np.ndarray, sharpness: float = SHARPNESS) -> Front:
    """The best of the curvatures alone."""
    return max(_by_curvature(x, sides, sharpness).values(), key=lambda front: front.evidence)


@_remembered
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


@_remembered
def sharpened_for(front: Front, x: np.ndarray, sides: np.ndarray) -> Front:
    """The same front, as sharp as the narrowest gap between another level's sides needs it to be."""
    factor = _sharpened(fit_front(x, sides, front.scales, front), x, sides).scales[0] / front.scales[0]
    return replace(front, scales=factor * front.scales)


@_remembered
def shifted_evidence(front: Front, x: np.ndarray) -> Callable[[np.ndarray], float]:
    """The log probability of a labelling of `x`, averaged over the front's posterior and the prior of its shift."""
    draws, rng = 1000, np.random.default_rng(0)
    # Drawn twice as wide as the prior and weighted back, since it is the large shifts that need counting.
    raw = 2 * rng.standard_normal(draws)
    log_weight = np.log(2 / draws) - 3 * raw**2 / 8
    logits = front.drawn_logits(x, draws, rng) + front.scales[0] * shift_distance(raw)[:, None]
    far, near = (np.log(STRAY + (1 - 2 * STRAY) * expit(sign * logits)) for sign in (1, -1))
    return lambda sides: float(logsumexp(log_weight + far @ sides + near @ ~sides))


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

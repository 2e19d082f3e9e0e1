"""AR(1) co-kriging, f_t = ρ_t f_(t−1) + δ_t, conditioned level by level.

This is a block Cholesky factorisation of the paper's joint covariance. Points `climb` to a level, which gives them
its prior, and `absorb` that level's rows, which gives them its posterior. The likelihood, the predictions and
leave-one-out are all read off points that have gone some way up this ladder.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array

from bayes_mfgp.gp.kernels import Kernel, correlation, squared_distances
from bayes_mfgp.gp.linalg import through_inverse


class LevelParameters(NamedTuple):
    """ρ_t and the kernel of δ_t. The kernel reads the first `len(inverse_lengths)` features."""

    rho: Array | None  # None at the cheapest level
    amplitude: Array
    inverse_lengths: Array  # (q,)
    roughness: Array | None = None
    inverse_link_length: Array | None = None  # for one more feature: the mean of the level below
    constant: Array | float | None = None  # prior standard deviation of a constant mean, integrated out
    slopes: Array | None = None  # (q,) the same for a linear trend
    link_slope: Array | None = None  # the same for each of `_link_basis`


class Term(NamedTuple):
    """One δ_t at n points."""

    weight: Array  # (n,) or (1,): the product of the ρ's above it
    scaled: Array  # (n, q) features over their length scales
    trend: Array | None  # (n, k) basis of the trend, times its prior standard deviations
    amplitude: Array
    roughness: Array | None


class Update(NamedTuple):
    """What one level's m anchors explain at n points."""

    cross: Array  # (n, m) covariance with the anchors
    gain: Array  # (n, m) the kriging weights
    matrix: Array | None  # (m, m) the anchors' covariance, where a gradient is wanted


class Latent(NamedTuple):
    """The Gaussian belief about the function at n points, kept in factors so that memory is linear in n."""

    features: Array  # (n, q)
    mean: Array  # (n,)
    level: Array | None = None  # (n,) where each point stops climbing; None for never
    terms: tuple[Term, ...] = ()
    updates: tuple[Update, ...] = ()


class Solver(Protocol):
    @property
    def matrix(self) -> Array | None: ...

    def solve(self, right: Array) -> Array: ...


class Solved(NamedTuple):
    """A level conditioned on its rows."""

    parameters: LevelParameters
    anchors: Latent  # its rows, or its inducing points
    solver: Solver
    weights: Array  # (m,) the paper's K⁻¹f
    residual: Any  # (m,) the paper's f; None with inducing points


def start(features: Array, level: Array | None = None) -> Latent:
    return Latent(features, jnp.zeros(len(features)), level)


def rescale(points: Latent, factor: Array) -> Latent:
    """The belief about `factor` times the function."""
    return points._replace(
        mean=factor * points.mean,
        terms=tuple(term._replace(weight=factor * term.weight) for term in points.terms),
        updates=tuple(
            Update(factor[:, None] * cross, factor[:, None] * gain, matrix) for cross, gain, matrix in points.updates
        ),
    )


def climb(points: Latent, level: LevelParameters) -> Latent:
    """From f_(t−1) to f_t, for the points whose own level is t or above."""
    climbs = jnp.ones(1, bool) if points.level is None else points.level >= len(points.terms)
    features = points.features[:, : len(level.inverse_lengths)]
    scaled = features * level.inverse_lengths
    if level.inverse_link_length is not None:
        scaled = jnp.column_stack([scaled, points.mean * level.inverse_link_length])
    trend = None if level.constant is None else jnp.full((len(features), 1), level.constant)
    if trend is not None and level.slopes is not None:
        trend = jnp.column_stack([trend, features * level.slopes])
    if trend is not None and level.link_slope is not None:
        trend = jnp.column_stack([trend, level.link_slope * _link_basis(features, points.mean)])
    if level.rho is not None:
        points = rescale(points, jnp.where(climbs, level.rho, 1.0))
    term = Term(jnp.where(climbs, 1.0, 0.0), scaled, trend, level.amplitude, level.roughness)
    return points._replace(terms=(*points.terms, term))


def _link_basis(features: Array, below: Array) -> Array:
    """The next terms of the relation between levels after ρ·below: its square, and both varying linearly."""
    below = below[:, None]
    return jnp.column_stack([below * features, below**2, below**2 * features])


def absorb(kernel: Kernel, points: Latent, solved: Solved) -> Latent:
    """The paper's predictive equation, for one level's rows."""
    cross = covariance(kernel, points, solved.anchors)
    gain, matrix = solved.solver.solve(cross.T).T, solved.solver.matrix
    mean = points.mean + through_inverse(matrix, (cross, gain), (solved.residual, solved.weights))
    return points._replace(mean=mean, updates=(*points.updates, Update(cross, gain, matrix)))


def project(kernel: Kernel, points: Latent, levels: Sequence[Solved]) -> Latent:
    """Takes points through each of `levels` in turn."""
    for solved in levels:
        points = absorb(kernel, climb(points, solved.parameters), solved)
    return points


def covariance(kernel: Kernel, a: Latent, b: Latent) -> Array:
    """(len(a), len(b)), for points on the same rung."""
    total = jnp.zeros(())
    for left, right in zip(a.terms, b.terms, strict=True):
        block = left.amplitude**2 * correlation(kernel, squared_distances(left.scaled, right.scaled), left.roughness)
        if left.trend is not None and right.trend is not None:
            block += left.trend * right.trend.T if left.trend.shape[1] == 1 else left.trend @ right.trend.T
        total += left.weight[:, None] * block * right.weight
    for mine, theirs in zip(a.updates, b.updates, strict=True):
        total -= through_inverse(mine.matrix, (mine.cross, mine.gain), (theirs.cross, theirs.gain))
    return total


def prior_variance(kernel: Kernel, points: Latent) -> Array:
    """(n,) the variance before any rows were seen."""
    total = jnp.zeros(len(points.mean))
    for term in points.terms:
        own = term.amplitude**2 * correlation(kernel, jnp.zeros(()), term.roughness)
        total += term.weight**2 * (own if term.trend is None else own + (term.trend**2).sum(1))
    return total


def variance(kernel: Kernel, points: Latent) -> Array:
    """(n,) the diagonal of `covariance`, kept above its own rounding error."""
    prior = prior_variance(kernel, points)
    explained = sum((update.gain * update.cross).sum(1) for update in points.updates)
    return jnp.maximum(prior - explained, jnp.finfo(prior.dtype).eps * prior)


def jitter(kernel: Kernel, points: Latent) -> Array:
    """(n,) a diagonal just above the rounding error of `covariance`, so that it always has a Cholesky factor."""
    prior = prior_variance(kernel, points)
    return prior * (1e-12 if prior.dtype == jnp.float64 else 1e-4)

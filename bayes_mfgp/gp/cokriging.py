"""AR(1) co-kriging, f_t = ρ_t f_(t−1) + δ_t, conditioned level by level. A level may lean on cheaper ones too.

This is a block Cholesky factorisation of the paper's joint covariance. Points `climb` to a level, which gives them
its prior, and `absorb` that level's rows, which gives them its posterior. The likelihood, the predictions and
leave-one-out are all read off points that have gone some way up this ladder.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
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
    curve: tuple[Array, Array] | None = None  # the amplitude and inverse length of a process in the mean below alone
    unseen: Array | None = None  # (2, 1 + d, k) more trend: k products of two linear functions of the inputs
    source_rho: dict[int, Array] | None = None  # by level, the factors on levels cheaper than the one below
    # By input, (labels, r) the columns that stand for each label. One row of zeros hides an input that the level lacks.
    embeddings: dict[int, Array] | None = None


class Term(NamedTuple):
    """One δ_t at n points."""

    weight: Array  # (n,) or (1,): the product of the ρ's above it
    scaled: Array  # (n, q) features over their length scales
    trend: Array | None  # (n, k) basis of the trend, times its prior standard deviations
    amplitude: Array
    roughness: Array | None
    curve: tuple[Array, Array] | None  # its amplitude, and (n,) the mean below over its length scale


class Update(NamedTuple):
    """What one level's m anchors explain at n points."""

    cross: Array  # (n, m) covariance with the anchors
    gain: Array  # (n, m) the kriging weights
    matrix: Array | None  # (m, m) the anchors' covariance, where a gradient is wanted

    def explained(self, other: Update) -> Array:
        """Of the covariance between these points and those of `other`."""
        return through_inverse(self.matrix, (self.cross, self.gain), (other.cross, other.gain))


class Latent(NamedTuple):
    """The Gaussian belief about the function at n points, kept in factors so that memory is linear in n."""

    features: Array  # (n, q)
    mean: Array  # (n,)
    level: Array | None = None  # (n,) where each point stops climbing; None for never
    terms: tuple[Term, ...] = ()
    updates: tuple[Update, ...] = ()
    # By level, the belief about cheaper ones that a later level leans on; None until the points have passed it.
    sources: dict[int, Any] | None = None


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


def start(features: Array, level: Array | None = None, sources: Iterable[int] = ()) -> Latent:
    return Latent(features, jnp.zeros(len(features)), level, sources=dict.fromkeys(sources))


def rescale(points: Latent, factor: Array) -> Latent:
    """The belief about `factor` times the function."""
    return points._replace(
        mean=factor * points.mean,
        terms=tuple(term._replace(weight=factor * term.weight) for term in points.terms),
        updates=tuple(
            Update(factor[:, None] * cross, factor[:, None] * gain, matrix) for cross, gain, matrix in points.updates
        ),
    )


def added(a: Latent, b: Latent) -> Latent:
    """The belief about the sum of two levels at the same points."""
    return a._replace(
        mean=a.mean + b.mean,
        terms=tuple(p._replace(weight=p.weight + q.weight) for p, q in zip(a.terms, b.terms, strict=True)),
        updates=tuple(
            Update(p.cross + q.cross, p.gain + q.gain, p.matrix) for p, q in zip(a.updates, b.updates, strict=True)
        ),
    )


def climb(points: Latent, level: LevelParameters) -> Latent:
    """From f_(t−1) to f_t, for the points whose own level is t or above."""
    climbs = jnp.ones(1, bool) if points.level is None else points.level >= len(points.terms)
    term, sources = _term(points, level, jnp.where(climbs, 1.0, 0.0)), dict(points.sources or {})
    if len(points.terms) - 1 in sources and sources[len(points.terms) - 1] is None:
        sources[len(points.terms) - 1] = points._replace(sources=None)
    if level.rho is not None:
        points = rescale(points, jnp.where(climbs, level.rho, 1.0))
    for source, rho in (level.source_rho or {}).items():
        points = added(points, rescale(sources[source], jnp.where(climbs, rho, 0.0)))
    absent = term._replace(weight=jnp.zeros(1))
    sources = {key: own and own._replace(terms=(*own.terms, absent)) for key, own in sources.items()}
    return points._replace(terms=(*points.terms, term), sources=sources)


def _term(below: Latent, level: LevelParameters, weight: Array) -> Term:
    features, origin = _embedded(below.features[:, : len(level.inverse_lengths)], level.embeddings)
    scaled = features * level.inverse_lengths[origin]
    if level.inverse_link_length is not None:
        scaled = jnp.column_stack([scaled, below.mean * level.inverse_link_length])
    trend = [] if level.constant is None else [jnp.full((len(features), 1), level.constant)]
    if level.slopes is not None:
        trend.append(features * level.slopes[origin])
    if level.link_slope is not None:
        trend.append(level.link_slope * _link_basis(features, below.mean))
    if level.unseen is not None:
        left, right = (part[0] + below.features[:, : len(part) - 1] @ part[1:] for part in level.unseen)
        trend.append(left * right)
    curve = level.curve and (level.curve[0], below.mean * level.curve[1])
    return Term(weight, scaled, jnp.column_stack(trend) if trend else None, level.amplitude, level.roughness, curve)


def _embedded(features: Array, embeddings: dict[int, Array] | None) -> tuple[Array, Any]:
    """Also the index of the feature that each column came from. Labels are coded evenly from −1 to 1."""
    if not embeddings:
        return features, slice(None)
    parts = [features[:, j : j + 1] for j in range(features.shape[1])]
    for j, table in embeddings.items():
        last = len(table) - 1
        parts[j] = table[jnp.clip(jnp.round((features[:, j] + 1) * last / 2), 0, last).astype(int)]
    return jnp.concatenate(parts, axis=1), np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])


def _link_basis(features: Array, below: Array) -> Array:
    """The next terms of the relation between levels after ρ·below: its square, and both varying linearly."""
    below = below[:, None]
    return jnp.column_stack([below * features, below**2, below**2 * features])


def absorb(kernel: Kernel, points: Latent, solved: Solved) -> Latent:
    """The paper's predictive equation, for one level's rows."""
    shift, update = kriging(covariance(kernel, points, solved.anchors), solved)
    sources = {key: own and absorb(kernel, own, solved) for key, own in (points.sources or {}).items()}
    return points._replace(mean=points.mean + shift, updates=(*points.updates, update), sources=sources)


def kriging(cross: Array, solved: Solved) -> tuple[Array, Update]:
    """For points that have this covariance with the anchors: how far their mean moves, and what is explained."""
    gain, matrix = solved.solver.solve(cross.T).T, solved.solver.matrix
    return through_inverse(matrix, (cross, gain), (solved.residual, solved.weights)), Update(cross, gain, matrix)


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
        if left.curve and right.curve:
            block += left.curve[0] ** 2 * jnp.exp(-0.5 * (left.curve[1][:, None] - right.curve[1]) ** 2)
        total += left.weight[:, None] * block * right.weight
    for mine, theirs in zip(a.updates, b.updates, strict=True):
        total -= mine.explained(theirs)
    return total


def prior_variance(kernel: Kernel, points: Latent) -> Array:
    """(n,) the variance before any rows were seen."""
    total = jnp.zeros(len(points.mean))
    for term in points.terms:
        own = term.amplitude**2 * correlation(kernel, jnp.zeros(()), term.roughness)
        own = own + term.curve[0] ** 2 if term.curve else own
        total += term.weight**2 * (own if term.trend is None else own + (term.trend**2).sum(1))
    return total


def variance(kernel: Kernel, points: Latent) -> Array:
    """(n,) the diagonal of `covariance`, kept above its own rounding error."""
    prior = prior_variance(kernel, points)
    explained = sum((update.gain * update.cross).sum(1) for update in points.updates)
    return jnp.maximum(prior - explained, jnp.finfo(prior.dtype).eps * prior)


def jitter(kernel: Kernel, points: Latent) -> Array:
    """(n,) a diagonal just above the rounding error of `covariance`, so that it always has a Cholesky factor."""
    return jitter_for(prior_variance(kernel, points))


def jitter_for(prior: Array) -> Array:
    return prior * (1e-12 if prior.dtype == jnp.float64 else 1e-4)

"""The program run at given values of its sites, and compiled answers about new points. All in scaled units."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from numpyro import handlers

from bayes_mfgp.gp import cokriging, polynomials
from bayes_mfgp.gp.cokriging import Latent, Solved
from bayes_mfgp.gp.exact import lower_levels
from bayes_mfgp.gp.linalg import Factor
from bayes_mfgp.model.data import HeldLevels, ModelData
from bayes_mfgp.model.priors import ResolvedPriors
from bayes_mfgp.model.program import Conditioned, cokriging_program
from bayes_mfgp.model.sites import sample_features
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.runtime.compiling import compiled
from bayes_mfgp.runtime.threads import TRACING

T = TypeVar("T")
Values = Mapping[str, Any]


class Draw(NamedTuple):
    """All that one draw needs to predict."""

    values: Values
    priors: ResolvedPriors
    conditioned: Conditioned


def run_at(values: Values, function: Callable[..., T], *arguments: Any) -> T:
    """Calls `function` with its sites set to `values`, unseen by any handlers of the caller's."""
    with TRACING, handlers.block(), handlers.substitute(data=dict(values)):
        return function(*arguments)


@compiled(light=True)
def _condition(spec: Specification, data: ModelData, values: Values, held: Conditioned) -> Conditioned:
    levels, noise = run_at(values, cokriging_program, spec, data, held)
    new = len(held.levels)
    return Conditioned(tuple(map(_without_matrix, levels[new:])), noise[new:])


def condition(spec: Specification, data: ModelData, values: Values, held: Conditioned | None = None) -> Draw:
    """Factorises the levels above those of `held`, which are shared and not copied."""
    held = held or Conditioned()
    own = _condition(spec, data, values, held)
    return Draw(values, data.priors, Conditioned(held.levels + own.levels, held.noise + own.noise))


def _without_matrix(solved: Solved) -> Solved:
    anchors = solved.anchors._replace(updates=tuple(update._replace(matrix=None) for update in solved.anchors.updates))
    solver = Factor(None, solved.solver.lower) if isinstance(solved.solver, Factor) else solved.solver
    return solved._replace(anchors=anchors, solver=solver)


def ascent(spec: Specification, rungs: int, draw: Draw, x: Array, sides: Array, level: Array | None) -> Latent:
    """The points after the first `rungs` levels."""
    points = cokriging.start(run_at(draw.values, sample_features, spec, draw.priors, x, sides), level, spec.sources)
    return cokriging.project(spec.kernel, points, draw.conditioned.levels[:rungs])


ascend = compiled(static=2)(ascent)


@compiled(light=True)
def features(spec: Specification, draw: Draw, x: Array, sides: Array) -> Array:
    return ascent(spec, 0, draw, x, sides, None).features


@compiled()
def moments_from(spec: Specification, draw: Draw, points: Latent) -> tuple[Array, Array]:
    """The mean and variance at points that `ascend` took part of the way."""
    points = cokriging.project(spec.kernel, points, draw.conditioned.levels[len(points.terms) :])
    return points.mean, cokriging.variance(spec.kernel, points)


@compiled()
def moments(spec: Specification, draw: Draw, x: Array, sides: Array, level: Array) -> tuple[Array, Array]:
    points = ascent(spec, len(spec.levels), draw, x, sides, level)
    return points.mean, cokriging.variance(spec.kernel, points)


@compiled(light=True)
def for_many_points(spec: Specification, draw: Draw) -> Draw:
    levels = (
        own._replace(solver=own.solver.inverted()) if isinstance(own.solver, Factor) else own
        for own in draw.conditioned.levels
    )
    return draw._replace(conditioned=draw.conditioned._replace(levels=tuple(levels)))


@compiled()
def mean_alone(spec: Specification, draw: Draw, x: Array, sides: Array, level: Array) -> tuple[Array]:
    """With no variance, no point needs a solve."""
    return (ascent(spec, len(spec.levels), draw, x, sides, level).mean,)


@compiled()
def top_moments_of_each(spec: Specification, draws: Draw, x: Array, sides: Array) -> Array:
    """(3, draws, n) the mean, the variance and the noise's variance. `draws` holds them stacked."""

    def of(draw: Draw) -> Array:
        points = ascent(spec, len(spec.levels), draw, x, sides, None)
        noise = jnp.broadcast_to(draw.conditioned.noise[-1].variance(points.features), len(x))
        return jnp.stack([points.mean, cokriging.variance(spec.kernel, points), noise])

    return jax.vmap(of, out_axes=1)(draws)


@compiled()
def mean_and_slope(spec: Specification, draw: Draw, x: Array, sides: Array, level: Array) -> tuple[Array, Array]:
    """(n,) and (n, d), with each point kept on its sides."""
    mean, pull_back = jax.vjp(lambda x: ascent(spec, len(spec.levels), draw, x, sides, level).mean, x)
    return mean, pull_back(jnp.ones_like(mean))[0]


@compiled(static=0)
def front_basis_slopes(x: Array) -> Array:
    """(n, terms, d)."""
    powers = polynomials.exponents(x.shape[1])
    return jax.vmap(jax.jacfwd(lambda point: polynomials.basis(point[None], powers)[0]))(x)


@compiled()
def joint(spec: Specification, draw: Draw, x: Array, sides: Array, level: Array) -> tuple[Array, Array]:
    """The mean (n,) and covariance (n, n)."""
    points = ascent(spec, len(spec.levels), draw, x, sides, level)
    return points.mean, cokriging.covariance(spec.kernel, points, points)


def _blend(
    spec: Specification, draw: Draw, x: Array, sides: Array, level: Array, weights: Array
) -> tuple[Latent, Array]:
    """The belief about a weighted sum of a level and the one below, and the means (n, 2) of those two."""
    both = [ascent(spec, len(spec.levels), draw, x, sides, level - step) for step in (0, 1)]
    blend = cokriging.added(*(cokriging.rescale(own, weights[k : k + 1]) for k, own in enumerate(both)))
    return blend, jnp.column_stack([own.mean for own in both])


@compiled()
def blend_moments(
    spec: Specification, draw: Draw, x: Array, sides: Array, level: Array, weights: Array
) -> tuple[Array, Array]:
    """The two means and the variance; see `_blend`."""
    blend, means = _blend(spec, draw, x, sides, level, weights)
    return means, cokriging.variance(spec.kernel, blend)


@compiled()
def blend_joint(
    spec: Specification, draw: Draw, x: Array, sides: Array, level: Array, weights: Array
) -> tuple[Array, Array]:
    """The two means and the covariance; see `_blend`."""
    blend, means = _blend(spec, draw, x, sides, level, weights)
    return means, cokriging.covariance(spec.kernel, blend, blend)


@compiled()
def variance_slope(spec: Specification, draw: Draw, x: Array, sides: Array, level: Array) -> tuple[Array, Array]:
    """As `mean_and_slope`, for the variance. The mean on a changed scale depends on it."""

    def variance(x: Array) -> Array:
        return cokriging.variance(spec.kernel, ascent(spec, len(spec.levels), draw, x, sides, level))

    value, pull_back = jax.vjp(variance, x)
    return value, pull_back(jnp.ones_like(value))[0]


@compiled()
def noise_variance(spec: Specification, draw: Draw, x: Array, sides: Array, level: Array) -> tuple[Array]:
    columns = ascent(spec, 0, draw, x, sides, None).features
    each = jnp.stack([jnp.broadcast_to(noise.variance(columns), len(x)) for noise in draw.conditioned.noise])
    return (each[level, jnp.arange(len(x))],)


def below_last(spec: Specification, data: ModelData, values: Values, x: Array, sides: Array) -> tuple[Latent, Any]:
    """The belief about the level below the last, and that level's parameters."""
    below, solved = spec.levels[:-1], Conditioned().levels
    if below:
        lower = data._replace(levels=data.levels[: len(below)])
        solved = run_at(values, cokriging_program, spec._replace(levels=below), lower, Conditioned()).levels
    features = run_at(values, sample_features, spec, data.priors, x, sides)
    points = cokriging.project(spec.kernel, cokriging.start(features, sources=spec.sources), solved)
    return points, solved[-1].parameters if solved else None


@compiled(light=True)
def held_levels(spec: Specification, data: ModelData, values: Values, x: Array, sides: Array) -> HeldLevels:
    """All that the last level needs of those below, at its rows."""
    points, parameters = below_last(spec, data, values, x, sides)
    return HeldLevels(lower_levels(spec.kernel, points, spec.levels[-1].sources), parameters)


@compiled(light=True)
def top_precision(spec: Specification, draw: Draw) -> tuple[Array, Array]:
    """K⁻¹ and K⁻¹f of the top level's rows, from which any block of them can be left out."""
    top = draw.conditioned.levels[-1]
    assert isinstance(top.solver, Factor)
    return top.solver.inverse(), top.weights

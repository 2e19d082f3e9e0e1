"""One level's rows, given the levels below, with no approximation."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from bayes_mfgp.gp import cokriging
from bayes_mfgp.gp.cokriging import Latent, LevelParameters, Solved
from bayes_mfgp.gp.kernels import Kernel
from bayes_mfgp.gp.linalg import Factor, diagonal_matrix, factorise, through_inverse


class ExactBlock(NamedTuple):
    """The joint normal distribution of a level's rows. Masked rows are independent of the rest and count nothing."""

    parameters: LevelParameters
    rows: Latent
    factor: Factor
    mask: Array  # (n,) 1 for a row that counts, 0 for padding and rows set aside

    def condition(self, y: Array) -> tuple[Solved, Array]:
        """The solved level, and the log likelihood of `y`: minus the paper's L(θ), for this level."""
        residual = self.mask * y - self.rows.mean
        weights = self.factor.solve(residual)
        misfit = through_inverse(self.factor.matrix, (residual, weights), (residual, weights))
        cost = misfit + self.factor.log_determinant() + self.mask.sum() * jnp.log(2 * jnp.pi)
        return Solved(self.parameters, self.rows, self.factor, weights, residual), -0.5 * cost

    def draw(self, white: Array) -> Array:
        """Rows drawn from standard normal numbers of shape (..., n)."""
        return self.rows.mean + white @ self.factor.lower.T


class LowerLevels(NamedTuple):
    """The joint belief at a level's rows about the s levels that it leans on: the one below, then its sources."""

    means: tuple[Array, ...]  # each (n,)
    covariances: tuple[tuple[Array, ...], ...]  # [i][j] for j ≤ i, each (n, n); both cross terms where j < i

    def covariance(self, factors: Sequence[Any]) -> Array:
        """Of the levels' sum, each times its factor."""
        terms = (
            factors[i] * factors[j] * block for i, row in enumerate(self.covariances) for j, block in enumerate(row)
        )
        return reduce(jnp.add, terms)


def lower_levels(kernel: Kernel, below: Latent, sources: Iterable[int] = ()) -> LowerLevels:
    beliefs, rows = [below, *((below.sources or {})[source] for source in sources)], []
    for i, own in enumerate(beliefs):
        crosses = (cokriging.covariance(kernel, own, other) for other in beliefs[:i])
        # With the jitter that its own rounding needs.
        block = cokriging.covariance(kernel, own, own) + diagonal_matrix(cokriging.jitter(kernel, own))
        rows.append((*(cross + cross.T for cross in crosses), block))
    return LowerLevels(tuple(own.mean for own in beliefs), tuple(rows))


class RowsAbove(NamedTuple):
    """The belief about a level at the rows of all those above it, with its covariance written out.

    A `Latent` keeps a term for each level passed, so the likelihood of s levels would take some s³ blocks of the
    kernel. This takes 2s, but it has no place for sources, and leaves nothing to predict from.
    """

    features: Array  # (n, q)
    mean: Array  # (n,)
    covariance: Any = None  # (n, n); None below the cheapest level
    prior_variance: Any = None  # (n,)

    def at_next(self, rows: int) -> LowerLevels | None:
        if self.covariance is None:
            return None
        jitter = cokriging.jitter_for(self.prior_variance[:rows])
        return LowerLevels((self.mean[:rows],), ((self.covariance[:rows, :rows] + diagonal_matrix(jitter),),))

    def past(self, kernel: Kernel, solved: Solved, mask: Array) -> RowsAbove:
        """Given the next level's rows, which are the first."""
        n, rho = len(mask), solved.parameters.rho
        every, rest = (_discrepancy(self.features[k:], self.mean[k:], solved.parameters) for k in (0, n))
        mean, prior = self.mean[n:], cokriging.prior_variance(kernel, rest)
        block = cokriging.covariance(kernel, rest, every)
        if rho is not None:
            mean, prior = rho * mean, prior + rho**2 * self.prior_variance[n:]
            block += rho**2 * self.covariance[n:]
        shift, update = cokriging.kriging(block[:, :n] * mask, solved)
        return RowsAbove(rest.features, mean + shift, block[:, n:] - update.explained(update), prior)


def _discrepancy(features: Array, below: Array, parameters: LevelParameters) -> Latent:
    """δ_t alone. Its kernel may read the mean of the level `below`."""
    return cokriging.climb(Latent(features, below), parameters._replace(rho=None, source_rho=None))


def exact_block(
    kernel: Kernel,
    below: Latent,
    parameters: LevelParameters,
    noise_variance: Array,
    mask: Array,
    lower: LowerLevels | None = None,
    choose_rho: Callable[[Factor, Sequence[Array]], list[Array]] | None = None,
) -> ExactBlock:
    """`lower` stands in for the factors of `below` when the lower levels are held fixed.

    `choose_rho`, if given, is shown the rows' covariance at the ρ's of `parameters`, and the means that those multiply.
    It returns the ρ's to use.
    """
    alone = cokriging.rescale(_discrepancy(below.features, below.mean, parameters), mask)
    diagonal = jnp.where(mask, noise_variance + cokriging.jitter(kernel, alone), 1.0)
    matrix = cokriging.covariance(kernel, alone, alone) + diagonal_matrix(diagonal)
    if parameters.rho is not None:
        sources = parameters.source_rho or {}
        lower, rho = lower or lower_levels(kernel, below, sources), [parameters.rho, *sources.values()]
        if choose_rho is not None:
            rho = choose_rho(factorise(matrix + mask[:, None] * lower.covariance(rho) * mask), lower.means)
        matrix += mask[:, None] * lower.covariance(rho) * mask
        parameters = parameters._replace(rho=rho[0], source_rho=dict(zip(sources, rho[1:], strict=True)))
    rows = cokriging.rescale(cokriging.climb(below, parameters), mask)._replace(sources=None)
    return ExactBlock(parameters, rows, factorise(matrix), mask)


def leave_one_out(inverse: Any, weights: Any, mean: Any, variance: Any, gain: Any) -> tuple[Any, Any]:
    """Takes row i back out of the posterior at a point i, for every i at once.

    `mean` and `variance` are that posterior, and `gain` (n,) is row i's kriging weight at point i.
    """
    precision = inverse.diagonal()
    return mean - gain * weights / precision, variance + gain**2 / precision

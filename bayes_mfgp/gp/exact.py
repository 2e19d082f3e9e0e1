"""One level's rows, given the levels below, with no approximation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from bayes_mfgp.gp import cokriging
from bayes_mfgp.gp.cokriging import Latent, LevelParameters, Solved
from bayes_mfgp.gp.kernels import Kernel
from bayes_mfgp.gp.linalg import Factor, diagonal_matrix, factorise, through_inverse


class ExactBlock(NamedTuple):
    """The joint normal distribution of a level's rows. Padding rows are independent of the rest and count nothing."""

    parameters: LevelParameters
    rows: Latent
    factor: Factor
    mask: Array  # (n,) 1 for a real row, 0 for padding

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


def exact_block(
    kernel: Kernel,
    below: Latent,
    parameters: LevelParameters,
    noise_variance: Array,
    mask: Array,
    below_covariance: Array | None = None,
    choose_rho: Callable[[Factor], Array] | None = None,
) -> ExactBlock:
    """`below_covariance` stands in for the factors of `below` when the lower levels are held fixed.

    `choose_rho`, if given, is shown the rows' covariance at ρ = 1 and returns the ρ to use.
    """
    alone = cokriging.rescale(cokriging.climb(Latent(below.features, below.mean), parameters._replace(rho=None)), mask)
    diagonal = jnp.where(mask, noise_variance + cokriging.jitter(kernel, alone), 1.0)
    matrix = cokriging.covariance(kernel, alone, alone) + diagonal_matrix(diagonal)
    if parameters.rho is not None:
        inherited = held_covariance(kernel, below) if below_covariance is None else below_covariance
        inherited = mask[:, None] * inherited * mask
        rho = parameters.rho if choose_rho is None else choose_rho(factorise(matrix + inherited))
        parameters, matrix = parameters._replace(rho=rho), matrix + rho**2 * inherited
    return ExactBlock(parameters, cokriging.rescale(cokriging.climb(below, parameters), mask), factorise(matrix), mask)


def held_covariance(kernel: Kernel, points: Latent) -> Array:
    """(n, n) with the jitter that its own rounding needs."""
    return cokriging.covariance(kernel, points, points) + diagonal_matrix(cokriging.jitter(kernel, points))


def leave_one_out(inverse: Any, weights: Any, mean: Any, variance: Any, gain: Any) -> tuple[Any, Any]:
    """Takes row i back out of the posterior at a point i, for every i at once.

    `mean` and `variance` are that posterior, and `gain` (n,) is row i's kriging weight at point i.
    """
    precision = inverse.diagonal()
    return mean - gain * weights / precision, variance + gain**2 / precision

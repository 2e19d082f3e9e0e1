"""One level's rows, given the levels below, with no approximation."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from bayes_mfgp.gp import cokriging
from bayes_mfgp.gp.cokriging import LevelParameters, Points, Solved
from bayes_mfgp.gp.kernels import Kernel
from bayes_mfgp.gp.linalg import Factor, factorise


class ExactBlock(NamedTuple):
    """The joint normal distribution of a level's rows. Padding rows are independent of the rest and count nothing."""

    parameters: LevelParameters
    rows: Points
    factor: Factor
    mask: Array  # (n,) 1 for a real row, 0 for padding

    def condition(self, y: Array) -> tuple[Solved, Array]:
        """The solved level, and the log likelihood of `y`: minus the paper's L(θ), for this level."""
        residual = self.mask * y - self.rows.mean
        weights = self.factor.solve(residual)
        cost = residual @ weights + self.factor.log_determinant() + self.mask.sum() * jnp.log(2 * jnp.pi)
        return Solved(self.parameters, self.rows, self.factor, weights), -0.5 * cost

    def draw(self, white: Array) -> Array:
        """Rows drawn from standard normal numbers of shape (..., n)."""
        return self.rows.mean + white @ self.factor.lower.T


def exact_block(
    kernel: Kernel,
    below: Points,
    parameters: LevelParameters,
    noise_variance: Array,
    mask: Array,
    below_covariance: Array | None = None,
) -> ExactBlock:
    """`below_covariance` stands in for the factors of `below` when the lower levels are held fixed."""
    rows = cokriging.rescale(cokriging.climb(below, parameters), mask)
    matrix = cokriging.covariance(kernel, rows, rows)
    if below_covariance is not None and parameters.rho is not None:
        matrix += parameters.rho**2 * mask[:, None] * below_covariance * mask
    diagonal = jnp.where(mask, noise_variance + cokriging.jitter(kernel, rows), 1.0)
    matrix += jnp.eye(len(mask)) * diagonal
    return ExactBlock(parameters, rows, factorise(matrix), mask)


def leave_one_out(inverse: Any, weights: Any, mean: Any, variance: Any, gain: Any) -> tuple[Any, Any]:
    """Takes row i back out of the posterior at a point i, for every i at once.

    `mean` and `variance` are that posterior, and `gain` (n,) is row i's kriging weight at point i.
    """
    precision = inverse.diagonal()
    return mean - gain * weights / precision, variance + gain**2 / precision

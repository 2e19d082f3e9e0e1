"""Solves and log determinants whose derivatives never pass through a Cholesky factorisation.

Together they give the paper's closed form, dL/dK = (K⁻¹ − ααᵀ) / 2, at any order of differentiation.
"""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import cho_solve, solve_triangular
from scipy.linalg.lapack import dpstrf

# Below this many rows, splitting a block costs more in calls than it saves in arithmetic.
SMALLEST_SPLIT = 96

Pair = tuple[Array, Array]


class Factor(NamedTuple):
    """A positive definite matrix and its lower Cholesky factor. Derivatives flow through `matrix` alone."""

    matrix: Array | None  # None once no derivative is wanted, which halves the memory
    lower: Array

    def solve(self, right: Array) -> Array:
        if (matrix := self.matrix) is None:
            return cho_solve((self.lower, True), right)
        return lax.custom_linear_solve(
            lambda x: matrix @ x, right, lambda _, b: cho_solve((self.lower, True), b), symmetric=True
        )

    def log_determinant(self) -> Array:
        return _log_determinant(self.matrix, self.lower)

    def inverse(self) -> Array:
        return _inverse(self.matrix, self.lower)

    def inverted(self) -> InverseFactor:
        return InverseFactor(solve_triangular(self.lower, jnp.eye(len(self.lower)), lower=True))


class InverseFactor(NamedTuple):
    """The inverse of a Cholesky factor. For many solves, two products are quicker than two triangular solves."""

    half: Array

    @property
    def matrix(self) -> None:
        """No derivative by the parameters is wanted of it."""

    def solve(self, right: Array) -> Array:
        return (right.T @ self.half.T @ self.half).T


def factorise(matrix: Array) -> Factor:
    # The transpose of a symmetric row-major matrix is already in LAPACK's column-major order.
    return Factor(matrix, lax.linalg.cholesky(lax.stop_gradient(matrix).T, symmetrize_input=False))


def through_inverse(matrix: Array | None, left: Pair, right: Pair) -> Array:
    """A K⁻¹ Bᵀ, from the pairs (A, A K⁻¹) and (B, B K⁻¹). Given K as `matrix`, its gradient needs no further solve."""
    return left[0] @ right[1].T if matrix is None else _through_inverse(matrix, left, right)


@jax.custom_jvp
def _through_inverse(matrix: Array, left: Pair, right: Pair) -> Array:
    return left[0] @ right[1].T


@_through_inverse.defjvp
def _through_inverse_jvp(primals: tuple[Array, Pair, Pair], tangents: tuple[Array, Pair, Pair]) -> tuple[Array, Array]:
    (_, (_, left), (_, right)), (d_matrix, (d_left, _), (d_right, _)) = primals, tangents
    return _through_inverse(*primals), d_left @ right.T + left @ (d_right - right @ d_matrix).T


@jax.custom_jvp
def diagonal_matrix(values: Array) -> Array:
    """Its gradient reads n numbers, where that of `jnp.diag` makes two passes over n²."""
    return jnp.eye(len(values)) * values


@diagonal_matrix.defjvp
def _diagonal_matrix_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    matrix = diagonal_matrix(*primals)
    return matrix, jnp.zeros_like(matrix).at[np.diag_indices(len(matrix))].add(tangents[0])


def pivoted_root(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R (n, rank) with R Rᵀ = `matrix`, which may be singular, and its rows in the order of what they add."""
    lower, pivots, rank, _ = dpstrf(matrix, lower=1)
    return np.tril(lower[:, :rank])[np.argsort(pivots)], pivots[:rank] - 1


@jax.custom_jvp
def _log_determinant(matrix: Array, lower: Array) -> Array:
    return 2 * jnp.log(jnp.diagonal(lower)).sum()


@_log_determinant.defjvp
def _log_determinant_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    return _log_determinant(*primals), (_inverse(*primals) * tangents[0]).sum()


@jax.custom_jvp
def _inverse(matrix: Array, lower: Array) -> Array:
    return _inverse_from_factor(lower)


@_inverse.defjvp
def _inverse_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    inverse = _inverse(*primals)
    return inverse, -inverse @ tangents[0] @ inverse


def _transposed(matrix: Array) -> Array:
    # XLA's fast CPU product does not take a transposed left side, so the copy must not be folded into it.
    return lax.optimization_barrier(matrix.T)


def _inverse_from_factor(lower: Array) -> Array:
    n = len(lower)
    if n < SMALLEST_SPLIT:
        half = solve_triangular(lower, jnp.eye(n), lower=True)
        return _transposed(half) @ half
    k = n // 2
    top = _inverse_from_factor(lower[:k, :k])
    bottom = _inverse_from_factor(lower[k:, k:])
    slope = lax.linalg.triangular_solve(lower[:k, :k], lower[k:, :k], left_side=False, lower=True)
    corner = -bottom @ slope
    return jnp.block([[top - _transposed(slope) @ corner, corner.T], [corner, bottom]])

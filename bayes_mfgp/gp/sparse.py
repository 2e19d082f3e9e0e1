"""One level's rows through inducing points (Titsias's collapsed bound), in time and memory linear in the rows."""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import cho_solve, solve_triangular

from bayes_mfgp.gp import cokriging
from bayes_mfgp.gp.cokriging import Latent, LevelParameters, Solved
from bayes_mfgp.gp.kernels import Kernel

CHUNK = 512
# Inducing points have no noise of their own to keep their covariance well conditioned.
ANCHOR_JITTER = 10


class SparseSolver(NamedTuple):
    """Applies Kzz⁻¹ − (Kzz + Kzx Λ⁻¹ Kxz)⁻¹, which takes the place of K⁻¹."""

    prior: Array  # (m, m) Cholesky factor L of Kzz
    posterior: Array  # (m, m) Cholesky factor of I + V Λ⁻¹ Vᵀ, with V = L⁻¹ Kzx

    @property
    def matrix(self) -> None:
        """It is the inverse of no matrix at hand, so JAX differentiates `solve` itself."""

    def solve(self, right: Array) -> Array:
        white = solve_triangular(self.prior, right, lower=True)
        return solve_triangular(self.prior, white - cho_solve((self.posterior, True), white), lower=True, trans=1)


class SparseBlock(NamedTuple):
    """The same questions as `ExactBlock` answers, with the rows visited a chunk at a time."""

    kernel: Kernel
    below: tuple[Solved, ...]
    parameters: LevelParameters
    features: Array  # (n, q)
    inducing: Array  # (m,) the rows that serve as inducing points
    noise_variance: Array
    mask: Array

    def condition(self, y: Array) -> tuple[Solved, Array]:
        """The solved level, and a lower bound on the log likelihood of `y`."""
        anchors, prior = self._anchors()

        @jax.checkpoint
        def summarise(features: Array, y: Array, noise: Array, mask: Array) -> tuple[Array, Array, Array]:
            rows = self._points(features)
            noise = jnp.where(mask, noise + cokriging.jitter(self.kernel, rows), 1.0)
            scale = mask / jnp.sqrt(noise)
            white = solve_triangular(prior, cokriging.covariance(self.kernel, rows, anchors).T, lower=True) * scale
            residual = (y - rows.mean) * scale
            unexplained = cokriging.variance(self.kernel, rows) @ scale**2 - (white**2).sum()
            cost = residual @ residual + unexplained + mask @ jnp.log(2 * jnp.pi * noise)
            return white @ white.T, white @ residual, cost

        def add(totals: tuple[Array, ...], chunk: tuple[Array, ...]) -> tuple[tuple[Array, ...], None]:
            return jax.tree.map(jnp.add, totals, summarise(*chunk)), None

        m = len(self.inducing)
        columns = self.features, y, jnp.broadcast_to(self.noise_variance, y.shape), self.mask
        zero: tuple[Array, ...] = jnp.eye(m), jnp.zeros(m), jnp.zeros(())
        (precision, pull, cost), _ = lax.scan(add, zero, tuple(map(_in_chunks, columns)))
        posterior = jnp.linalg.cholesky(precision)
        white_mean = cho_solve((posterior, True), pull)
        cost += 2 * jnp.log(jnp.diagonal(posterior)).sum() - pull @ white_mean
        weights = solve_triangular(prior, white_mean, lower=True, trans=1)
        return Solved(self.parameters, anchors, SparseSolver(prior, posterior), weights, None), -0.5 * cost

    def draw(self, white: Array) -> Array:
        """Rows drawn from standard normal numbers of shape (..., n + m)."""
        anchors, prior = self._anchors()
        rows, m = self._points(self.features), len(self.inducing)
        basis = solve_triangular(prior, cokriging.covariance(self.kernel, anchors, rows), lower=True)
        return rows.mean + white[..., :m] @ basis + white[..., m:] * jnp.sqrt(self.noise_variance)

    def _points(self, features: Array) -> Latent:
        levels = (*(solved.parameters for solved in self.below), self.parameters)
        points = cokriging.start(features, sources={source for level in levels for source in level.source_rho or ()})
        points = cokriging.climb(cokriging.project(self.kernel, points, self.below), self.parameters)
        return points._replace(sources=None)

    def _anchors(self) -> tuple[Latent, Array]:
        anchors = self._points(self.features[self.inducing])
        matrix = cokriging.covariance(self.kernel, anchors, anchors)
        return anchors, jnp.linalg.cholesky(matrix + jnp.diag(ANCHOR_JITTER * cokriging.jitter(self.kernel, anchors)))


def _in_chunks(rows: Array) -> Array:
    padding = [(0, -len(rows) % CHUNK)] + [(0, 0)] * (rows.ndim - 1)
    return jnp.pad(rows, padding).reshape(-1, CHUNK, *rows.shape[1:])

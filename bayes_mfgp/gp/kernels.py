"""Stationary correlations, each a function of the squared distance in length scales."""

from __future__ import annotations

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

Kernel = Callable[[Array], Array]
# At a short length scale, the rounding of a² − 2ab + b² leaves a covariance without a Cholesky factor. Differences are
# exact, but slow for many columns. So they serve the last ones, among which are the breaks.
EXACT_COLUMNS = 16


def squared_exponential(squared_distance: Array) -> Array:
    return jnp.exp(-0.5 * squared_distance)


@jax.custom_jvp
def matern32(squared_distance: Array) -> Array:
    r = _root(3 * squared_distance)
    return (1 + r) * jnp.exp(-r)


@jax.custom_jvp
def matern52(squared_distance: Array) -> Array:
    r = _root(5 * squared_distance)
    return (1 + r + r * r / 3) * jnp.exp(-r)


# In these closed forms the root's own slope cancels, which spares a division for each pair of points.
matern32.defjvps(lambda change, _, square: -1.5 * jnp.exp(-_root(3 * square)) * change)
matern52.defjvps(lambda change, _, square: -5 / 6 * (1 + (r := _root(5 * square))) * jnp.exp(-r) * change)


def _root(square: Array) -> Array:
    # The root's slope is infinite at zero, and rounding can leave a square just below it.
    return jnp.sqrt(jnp.maximum(square, 1e-30))


# "blend" is the squared exponential plus a learned share of Matérn 3/2; see `correlation`.
KERNELS: dict[str, Kernel] = {
    "blend": squared_exponential,
    "squared_exponential": squared_exponential,
    "matern32": matern32,
    "matern52": matern52,
}


@jax.custom_jvp
def squared_distances(a: Array, b: Array) -> Array:
    """(n, q), (m, q) -> (n, m)."""
    first = max(a.shape[1] - EXACT_COLUMNS, 0)
    total = _expanded(a[:, :first], b[:, :first]) if first else jnp.zeros((len(a), len(b)))
    return sum(((own[:, None] - other) ** 2 for own, other in zip(a.T[first:], b.T[first:], strict=True)), total)


@squared_distances.defjvp
def _squared_distances_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    return squared_distances(*primals), jax.jvp(_expanded, primals, tangents)[1]


def _expanded(a: Array, b: Array) -> Array:
    """a² − 2ab + b² in one matrix product, so that the derivative is two more and no (n, m, q) array."""
    left = jnp.column_stack([-2 * a, (a * a).sum(1), jnp.ones(len(a))])
    return left @ jnp.column_stack([b, jnp.ones(len(b)), (b * b).sum(1)]).T


def correlation(kernel: Kernel, squared_distance: Array, roughness: Array | None) -> Array:
    """`kernel`, mixed with Matérn 3/2 at `roughness` times its standard deviation."""
    if roughness is None:
        return kernel(squared_distance)
    share = roughness**2 / (1 + roughness**2)
    return (1 - share) * kernel(squared_distance) + share * matern32(squared_distance)

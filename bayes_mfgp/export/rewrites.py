"""JAX primitives that ONNX lacks, at least in double precision, in terms of those that it has."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def _expm1(x: Array) -> Array:
    half = jnp.tanh(x / 2)
    return jnp.where(jnp.abs(x) < 1, 2 * half / (1 - half), jnp.exp(x) - 1)


def _log1p(x: Array) -> Array:
    # Kahan's correction for the digits lost in the sum.
    rounded = 1 + x
    return jnp.where(rounded == 1, x, jnp.log(rounded) * (x / (rounded - 1)))


def _asinh(x: Array) -> Array:
    return jnp.sign(x) * _log1p(jnp.abs(x) + x * x / (1 + jnp.sqrt(1 + x * x)))


def _split(x: Array, sizes: tuple[int, ...], axis: int) -> list[Array]:
    ends = np.cumsum(sizes).tolist()
    return [lax.slice_in_dim(x, end - size, end, axis=axis) for size, end in zip(sizes, ends, strict=True)]


REWRITES: dict[str, Callable[..., Any]] = {
    "asinh": _asinh,
    "atanh": lambda x: (_log1p(x) - _log1p(-x)) / 2,
    "clamp": lambda low, x, high: jnp.minimum(jnp.maximum(x, low), high),
    "copy": lambda x: x,
    "cos": lambda x, **_: jnp.sin(x + np.pi / 2),
    "cosh": lambda x: (jnp.exp(x) + jnp.exp(-x)) / 2,
    "exp2": lambda x, **_: jnp.exp(np.log(2) * x),
    "expm1": lambda x, **_: _expm1(x),
    "is_finite": lambda x: jnp.abs(x) < np.inf,
    "log1p": lambda x, **_: _log1p(x),
    # onnxruntime's own sigmoid rounds the lower tail to zero, and with it the far side of a jump.
    "logistic": lambda x, **_: 1 / (1 + jnp.exp(-x)),
    "ne": lambda a, b: ~(a == b),
    "reduce_and": lambda x, axes, **_: x.astype(float).min(axes) > 0,
    "reduce_or": lambda x, axes, **_: x.astype(float).max(axes) > 0,
    "rsqrt": lambda x, **_: 1 / jnp.sqrt(x),
    "sinh": lambda x: (_expm1(x) - _expm1(-x)) / 2,
    "split": _split,
    "square": lambda x: x * x,
    "stack": lambda *parts, axis: lax.concatenate([jnp.expand_dims(part, axis) for part in parts], axis),
    "stop_gradient": lambda x: x,
    "tan": lambda x, **_: jnp.sin(x) / jnp.cos(x),
    "unstack": lambda x, axis: [lax.index_in_dim(x, k, axis, keepdims=False) for k in range(x.shape[axis])],
}

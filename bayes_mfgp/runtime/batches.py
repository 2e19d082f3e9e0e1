"""Calling compiled pointwise functions on any number of points, padded to a few sizes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from bayes_mfgp.errors import FitError

SMALL_BATCH, LARGE_BATCH = 64, 512


def finite(values: np.ndarray) -> np.ndarray:
    if not np.isfinite(values).all():
        raise FitError(
            "The model gave a prediction that is not a finite number. Check that the points are not astronomically "
            "far from the data, and that any kernel or feature map of your own is finite there."
        )
    return values


def in_batches(function: Callable[..., list[Any]], *columns: np.ndarray) -> list[np.ndarray]:
    """Calls `function` on batches of one of two sizes, so that it is compiled at most twice."""
    n = len(columns[0])
    size = SMALL_BATCH if n <= 2 * SMALL_BATCH else LARGE_BATCH
    batches = []
    for first in range(0, n, size):
        results = function(*jax.device_put([pad(column[first : first + size], size) for column in columns]))
        batches.append([np.stack([np.asarray(part) for part in parts]) for parts in zip(*results, strict=True)])
    return [finite(np.concatenate(parts, axis=1)[:, :n]) for parts in zip(*batches, strict=True)]


def bucket(rows: int) -> int:
    """Rounds up to a multiple of 16, or to one of four sizes in each doubling."""
    step = max(16, 2 ** ((max(rows, 2) - 1).bit_length() - 3))
    return -(-rows // step) * step


def pad(array: np.ndarray, rows: int) -> np.ndarray:
    padded = np.zeros((rows, *array.shape[1:]), array.dtype)
    padded[: len(array)] = array
    return padded

"""Where the checks and the figures look at a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayes_mfgp.data.codebook import categories
from bayes_mfgp.data.coding import labels_of, missing_inputs

if TYPE_CHECKING:
    from bayes_mfgp.data.observations import Observations
    from bayes_mfgp.posterior.posterior import Posterior

DRAWS = 64  # Enough for a figure or a two-digit summary, at a quarter of a prediction's cost.


def thinned(size: int, most: int) -> np.ndarray:
    """The indices of at most `most` rows. Random, because a stride can fall in step with a table laid out as a grid."""
    return np.arange(size) if size <= most else np.sort(np.random.default_rng(0).choice(size, most, replace=False))


def across_data(data: Observations, most: int = 512) -> np.ndarray:
    """Up to `most` of the data's own points, with a fair share for every level."""
    share = most // len(data.levels)
    return np.concatenate([level.x[thinned(len(level.x), share)] for level in data.levels])


def varying_inputs(data: Observations) -> list[int]:
    return np.flatnonzero(np.ptp(data.bounds, axis=1) > 0).tolist()


def is_category(posterior: Posterior, column: int) -> bool:
    return labels_of(posterior.data)[column] is not None


def in_unit_box(posterior: Posterior, x: np.ndarray) -> np.ndarray:
    """On the inputs' own scales."""
    return (posterior.scaling.x(x) + 1) / 2


def near_level(posterior: Posterior, level: int, x: np.ndarray) -> np.ndarray:
    """Which points lie within the range of that level's own rows, or only just outside it, and have labels of its."""
    rows = posterior.counted.levels[level].x
    own, unit = in_unit_box(posterior, rows), in_unit_box(posterior, x)
    near = (own.min(axis=0) - 0.05 <= unit) & (unit <= own.max(axis=0) + 0.05)
    for column in categories(labels_of(posterior.data)):
        near[:, column] = np.isin(x[:, column], rows[:, column])
    return (near | missing_inputs(posterior.data)[level]).all(axis=1)


def most_central(posterior: Posterior, x: np.ndarray) -> int:
    """The index of the point of `x` that is nearest to their middle."""
    unit = in_unit_box(posterior, x)
    return int(np.argmin(np.linalg.norm(unit - np.median(unit, axis=0), axis=1)))


def along(posterior: Posterior, through: np.ndarray, column: int, n: int) -> np.ndarray:
    """`n` points across one input's range, evenly on its scale, the other inputs held at `through`.

    A category's codes are whole, so they repeat.
    """
    x, transform = np.tile(through, (n, 1)), posterior.scaling.x_transforms[column]
    if labels := labels_of(posterior.data)[column]:
        x[:, column] = np.rint(np.linspace(0, len(labels) - 1, n))
        return x
    low, high = transform.forward(posterior.data.bounds[column])
    x[:, column] = transform.inverse(np.linspace(low, high, n))
    return x

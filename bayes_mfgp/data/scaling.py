"""The map between the user's units and those in which the priors are stated."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bayes_mfgp.data.observations import Observations

# Past this many rows, a level has seen enough of the inputs' range for its own spread to be believed.
FEW_ROWS = 30
MOST_WIDENING = 100.0


class Scaling(NamedTuple):
    """Inputs span [−1, 1]; each level's output has about zero mean and unit spread."""

    x_centre: np.ndarray  # (d,)
    x_scale: np.ndarray  # (d,)
    y_centre: np.ndarray  # (levels,)
    y_scale: np.ndarray  # (levels,)

    def x(self, x: np.ndarray) -> np.ndarray:
        return (x - self.x_centre) / self.x_scale

    def y(self, y: np.ndarray, level: int) -> np.ndarray:
        return (y - self.y_centre[level]) / self.y_scale[level]


def scaling_of(data: Observations, centred: bool) -> Scaling:
    """`centred=False` keeps the outputs' zero where it is, as a zero-mean model must."""
    low, high = data.bounds.T
    x_centre, half_range = low / 2 + high / 2, high / 2 - low / 2
    x_scale = np.where(half_range > 0, half_range, np.where(x_centre == 0, 1.0, np.abs(x_centre)))
    # Sorted, so that not even the rounding depends on the order of the rows.
    outputs = [np.sort(level.y) for level in data.levels]
    y_centre = np.array([(y.mean() if y[0] < y[-1] else y[0]) if centred else 0.0 for y in outputs])
    y_scale = np.array([_root_mean_square(y - centre) for y, centre in zip(outputs, y_centre, strict=True)])
    if centred:
        for level in range(1, len(outputs)):
            y_scale[level] *= _widening(data, level, x_centre, x_scale)
    # A level with no spread of its own borrows that of the nearest level with one.
    known = np.flatnonzero(y_scale)
    for level in np.flatnonzero(y_scale == 0).tolist():
        y_scale[level] = y_scale[known[np.abs(known - level).argmin()]] if len(known) else abs(y_centre[level]) or 1.0
    return Scaling(x_centre, x_scale, y_centre, y_scale)


def row_order(data: Observations, level: int) -> np.ndarray:
    """An order of a level's rows that depends on their values alone."""
    x, y, _ = data.levels[level]
    return np.lexsort([y, *x.T[::-1]])


def _root_mean_square(values: np.ndarray) -> float:
    largest = np.abs(values).max()
    return float(largest * np.sqrt(np.mean((values / largest) ** 2))) if largest else 0.0


def _widening(data: Observations, level: int, x_centre: np.ndarray, x_scale: np.ndarray) -> float:
    """A few rows can all miss the action. The level below shows by how much their spread then falls short."""
    if data.sizes[level] > FEW_ROWS:
        return 1.0
    order = row_order(data, level - 1)
    x, y = data.levels[level - 1].x[order], data.levels[level - 1].y[order]
    rows = data.levels[level].x[row_order(data, level)]
    seen = y[KDTree((x - x_centre) / x_scale).query((rows - x_centre) / x_scale)[1]]
    whole, part = _root_mean_square(y - y.mean()), _root_mean_square(seen - seen.mean())
    if np.ptp(y) == 0:
        return 1.0
    return float(np.clip(whole / max(part, whole / MOST_WIDENING), 1.0, MOST_WIDENING))

"""The map between the user's units and those in which the priors are stated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.observations import Observations
from bayes_mfgp.data.transforms import LINEAR, Scale, Transform, transform_for

# Past this many rows, a level has seen enough of the inputs' range for its own spread to be believed.
FEW_ROWS = 30
MOST_WIDENING = 100.0


class Scales(NamedTuple):
    inputs: tuple[Scale, ...]
    outputs: tuple[Scale, ...]  # per level

    @classmethod
    def linear(cls, data: Observations) -> Scales:
        return cls((LINEAR,) * len(data.inputs), (LINEAR,) * len(data.levels))


class Scaling(NamedTuple):
    """After their transforms, inputs span [−1, 1], and each level's output has about zero mean and unit spread."""

    x_centre: np.ndarray  # (d,)
    x_scale: np.ndarray  # (d,)
    y_centre: np.ndarray  # (levels,)
    y_scale: np.ndarray  # (levels,)
    x_transforms: tuple[Transform, ...]
    y_transforms: tuple[Transform, ...]
    # ρ and the noise are reported at each level's median row. These are dy/dz there: its own, and the level below's.
    y_slope: np.ndarray  # (levels,)
    below_slope: np.ndarray  # (levels,)

    @property
    def scales(self) -> Scales:
        return Scales(*(tuple(item.scale for item in side) for side in (self.x_transforms, self.y_transforms)))

    def x(self, x: Any) -> Any:
        return (_by_column(self.x_transforms, x) - self.x_centre) / self.x_scale

    def x_slope(self, x: np.ndarray) -> np.ndarray:
        """(n, d) the user's units per scaled unit, at `x`."""
        return self.x_scale * np.column_stack(
            [t.slope(t.forward(v)) for t, v in zip(self.x_transforms, x.T, strict=True)]
        )

    def unscaled_x(self, x: np.ndarray) -> np.ndarray:
        z = self.x_centre + self.x_scale * x
        return np.column_stack([t.inverse(v) for t, v in zip(self.x_transforms, z.T, strict=True)])

    def y(self, y: np.ndarray, level: int) -> np.ndarray:
        return (self.y_transforms[level].forward(y) - self.y_centre[level]) / self.y_scale[level]

    def y_slopes(self, y: np.ndarray, level: int) -> np.ndarray:
        """The user's units per scaled unit, at each `y`."""
        transform = self.y_transforms[level]
        return self.y_scale[level] * transform.slope(transform.forward(y))

    def unscaled_y(self, y: Any, level: int) -> Any:
        return self.y_transforms[level].inverse(self.y_centre[level] + self.y_scale[level] * y)


def input_scaling(x: np.ndarray, scales: Sequence[Scale]) -> tuple[np.ndarray, np.ndarray, tuple[Transform, ...]]:
    """The centres, half ranges and transforms for the rows `x` of all levels."""
    transforms = tuple(transform_for(scale, column, is_input=True) for scale, column in zip(scales, x.T, strict=True))
    low, high = _by_column(transforms, np.stack([x.min(0), x.max(0)]))
    centre, half_range = low / 2 + high / 2, high / 2 - low / 2
    return centre, np.where(half_range > 0, half_range, np.where(centre == 0, 1.0, np.abs(centre))), transforms


def scaling_of(
    every_x: np.ndarray, levels: Sequence[Level], scales: Scales, centred: bool, other_y: Sequence[np.ndarray] = ()
) -> Scaling:
    """`levels` holds the rows that count, in `row_order`. `centred=False` keeps the outputs' zero where it is.

    Each level's `other_y` has no say in its centre and spread, but must be finite on its scale too.
    """
    x_centre, x_scale, x_transforms = input_scaling(every_x, scales.inputs)
    transforms = tuple(
        transform_for(scales.outputs[t], np.r_[level.y, other_y[t] if other_y else []])
        for t, level in enumerate(levels)
    )
    x = [(_by_column(x_transforms, level.x) - x_centre) / x_scale for level in levels]
    z = [transform.forward(level.y) for transform, level in zip(transforms, levels, strict=True)]
    # Sorted, so that not even the rounding depends on the order of the rows.
    outputs = list(map(np.sort, z))
    y_centre = np.array([(y.mean() if y[0] < y[-1] else y[0]) if centred else 0.0 for y in outputs])
    y_scale = np.array([_root_mean_square(y - centre) for y, centre in zip(outputs, y_centre, strict=True)])
    if centred:
        for level in range(1, len(outputs)):
            y_scale[level] *= _widening(x[level - 1], z[level - 1], x[level])
    # A level with no spread of its own borrows that of the nearest level with one.
    known = np.flatnonzero(y_scale)
    for level in np.flatnonzero(y_scale == 0).tolist():
        y_scale[level] = y_scale[known[np.abs(known - level).argmin()]] if len(known) else abs(y_centre[level]) or 1.0
    slopes = np.array([transform.slope(y[median_row(y)]) for transform, y in zip(transforms, z, strict=True)])
    return Scaling(
        x_centre, x_scale, y_centre, y_scale, x_transforms, transforms, slopes, np.r_[slopes[0], slopes[:-1]]
    )


def continuous_inputs(data: Observations) -> np.ndarray:
    """(d,) whether each input varies, and is not just a flag of 0 and 1."""
    x = np.concatenate([level.x for level in data.levels])
    return (np.ptp(x, axis=0) > 0) & ~np.isin(x, (0, 1)).all(0)


def median_row(y: np.ndarray) -> int:
    return int(np.argsort(y, kind="stable")[len(y) // 2])


def row_order(data: Observations, level: int) -> np.ndarray:
    """An order of a level's rows that depends on their values alone."""
    x, y, _ = data.levels[level]
    return np.lexsort([y, *x.T[::-1]])


def sorted_levels(data: Observations) -> list[Level]:
    return [taken(level, row_order(data, index)) for index, level in enumerate(data.levels)]


def taken(level: Level, rows: np.ndarray) -> Level:
    return Level._make(None if column is None else column[rows] for column in level)


def _by_column(transforms: Sequence[Transform], x: Any) -> Any:
    if all(transform.is_linear for transform in transforms):
        return x
    return x.__array_namespace__().stack([t.forward(x[:, j]) for j, t in enumerate(transforms)], axis=1)


def _root_mean_square(values: np.ndarray) -> float:
    largest = np.abs(values).max()
    return float(largest * np.sqrt(np.mean((values / largest) ** 2))) if largest else 0.0


def _widening(x_below: np.ndarray, y_below: np.ndarray, x: np.ndarray) -> float:
    """A few rows can all miss the action. The level below shows by how much their spread then falls short."""
    if len(x) > FEW_ROWS or np.ptp(y_below) == 0:
        return 1.0
    seen = y_below[scipy.spatial.KDTree(x_below).query(x)[1]]
    whole, part = _root_mean_square(y_below - y_below.mean()), _root_mean_square(seen - seen.mean())
    return float(np.clip(whole / max(part, whole / MOST_WIDENING), 1.0, MOST_WIDENING))

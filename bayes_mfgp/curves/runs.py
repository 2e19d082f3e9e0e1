"""The runs of one level, on a coordinate that spans 0 to 1 over the top level's grid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

# The median of the absolute value of a standard normal variable, and the spread of a fourth difference of such.
MEDIAN_SIZE, FOURTH_DIFFERENCE = 0.6745, 70**0.5
FEWEST_POINTS_FOR_NOISE = 12


class Trace(NamedTuple):
    """One run's values, at places that ascend."""

    z: np.ndarray
    y: np.ndarray


class Runs:
    def __init__(self, x: np.ndarray, traces: list[Trace]) -> None:
        self.x, self.traces = x, traces  # x is (n, q), about −1 to 1, with a column for each label
        self._splines: dict[int, scipy.interpolate.PchipInterpolator] = {}

    def __len__(self) -> int:
        return len(self.traces)

    def take(self, rows: np.ndarray) -> Runs:
        return Runs(self.x[rows], [self.traces[row] for row in rows])

    def at(self, run: int, z: np.ndarray) -> np.ndarray:
        """By a cubic that does not overshoot at a shock. NaN more than half a cell beyond the run's own points."""
        own = self.traces[run]
        if run not in self._splines:
            with np.errstate(over="ignore"):  # SciPy takes the inverse of a slope that is next to nothing
                self._splines[run] = scipy.interpolate.PchipInterpolator(*own)
        low, high = 1.5 * own.z[[0, -1]] - 0.5 * own.z[[1, -2]]
        return np.where((low <= z) & (z <= high), self._splines[run](np.clip(z, own.z[0], own.z[-1])), np.nan)


def noise_of(traces: list[Trace]) -> float:
    """The scatter from point to point. A median of high differences ignores shocks and smooth change alike."""
    sizes = [np.median(np.abs(np.diff(y, 4))) for _, y in traces if len(y) >= FEWEST_POINTS_FOR_NOISE]
    return float(np.median(sizes)) / MEDIAN_SIZE / FOURTH_DIFFERENCE if sizes else 0.0


def thinned(size: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, size - 1, min(size, most)).round().astype(int))

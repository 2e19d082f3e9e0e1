"""All that turns a few numbers back into a curve."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayes_mfgp.curves.warp import Warp
from bayes_mfgp.data.transforms import Transform

# A grid is logarithmic if it spans this ratio, and its steps are this much more even on that scale.
WIDE_GRID, MORE_EVEN = 10.0, 0.5


class Axis(NamedTuple):
    """From places on the user's grid to a coordinate z that spans 0 to 1 over the top level's."""

    low: float
    high: float
    is_log: bool

    @classmethod
    def of(cls, top: np.ndarray, least: float) -> Axis:
        """`least` is the lowest place at any level."""
        top = np.sort(top)
        steps = [np.diff(own) for own in ((top, np.log(top)) if least > 0 and top[-1] > WIDE_GRID * top[0] else (top,))]
        unevenness = [own.std() / own.mean() for own in steps]
        return cls(float(top[0]), float(top[-1]), bool(unevenness[-1] < MORE_EVEN * unevenness[0]))

    def z(self, places: np.ndarray) -> np.ndarray:
        if self.is_log:
            return np.log(places / self.low) / np.log(self.high / self.low)
        return (places - self.low) / (self.high - self.low)

    def places(self, z: np.ndarray) -> np.ndarray:
        return self.low * (self.high / self.low) ** z if self.is_log else self.low + z * (self.high - self.low)


class Description(NamedTuple):
    """A run's numbers are the places of the landmarks, and then the coefficients of the modes.

    On the aligned grid `u`, and on the scale of `transform`, a curve of level t is
    `centres[t] + coefficients / gains[t] @ modes`, plus a rest of size `rest[t]`.
    """

    axis: Axis
    transform: Transform
    warp: Warp
    chained: np.ndarray  # (landmarks,) bool: whether the number is the gap to the landmark before
    u: np.ndarray  # (points,)
    modes: np.ndarray  # (modes, points), each with a root mean square of 1
    centres: np.ndarray  # (levels, points)
    gains: np.ndarray  # (levels,) they bring each level's coefficients to the size of the top level's
    rest: np.ndarray  # (levels, points) the standard deviation of what the modes leave out
    rest_shapes: np.ndarray  # (levels, k, points): standard normal weights on these give a draw of that rest
    noise: np.ndarray  # (levels,) the scatter from point to point
    heights: np.ndarray  # (landmarks,) how far the top level's curves typically move there, in the user's units
    widths: np.ndarray  # (landmarks,) over how much of z
    errors: np.ndarray  # (2,) of quick fits on held-out runs: with no landmarks, and with these

    @property
    def landmarks(self) -> int:
        return len(self.chained)

    @property
    def names(self) -> list[str]:
        places = [f"{'gap to' if own else 'place of'} landmark {j + 1}" for j, own in enumerate(self.chained)]
        return places + [f"mode {k + 1}" for k in range(len(self.modes))]

    def places(self, numbers: np.ndarray) -> np.ndarray:
        """(..., landmarks) in z, from (..., numbers)."""
        places = numbers[..., : self.landmarks].copy()
        for j in np.flatnonzero(self.chained):
            places[..., j] += places[..., j - 1]
        return places

    def aligned(self, numbers: np.ndarray, level: int) -> np.ndarray:
        """(n, points) from (n, numbers)."""
        return self.centres[level] + numbers[:, self.landmarks :] / self.gains[level] @ self.modes

    def unwarped(self, places: np.ndarray, z: np.ndarray, *aligned: np.ndarray) -> list[np.ndarray]:
        """Each of the `aligned` tables (n, points) at the points `z` of runs with these `places` (n, landmarks)."""
        wheres = self.warp.to_aligned(places, z)
        return [np.array([np.interp(at, self.u, row) for at, row in zip(wheres, own, strict=True)]) for own in aligned]

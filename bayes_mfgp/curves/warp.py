"""The stretch of the grid that carries each landmark of a run to its home, where it lies in every aligned curve."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from bayes_mfgp.curves.quick import leading
from bayes_mfgp.curves.runs import Runs

# Between two landmarks the map has these knots, and the stretch sets in as this smooth step does.
KNOTS = (1 - np.cos(np.linspace(0, np.pi, 17)[:-1])) / 2
STEP = KNOTS**2 * (3 - 2 * KNOTS)
LEAST_GAP = 1e-4
# A stretch that stays near the landmarks reaches this many of their widths beyond them, unless that is nearly an end.
REACH, EDGE = 1.5, 0.02
# In its widths, how near a landmark comes to an end before that gives way. An end inside the grid holds out longer,
# since it would drag along all that lies behind it.
MARGIN, NEAR_MARGIN = 3.0, 0.5
FILLING_ROUNDS, FILLING_MODES, FILLING_RIDGE = 6, 4, 0.01

# The stretch spares the landmarks, and maybe all that is far from them too, or else it is even.
Style = Literal["rigid", "near", "even"]


class Warp(NamedTuple):
    """With no landmarks it changes nothing."""

    home: np.ndarray  # (landmarks,) ascending, between 0 and 1
    margin: np.ndarray  # (2,) an end gives way to a landmark that comes this near, which may so leave the grid
    rigid: bool  # whether the stretch spares the landmarks and the ends, so that a shock keeps its width
    reach: tuple[float, float] = (0.0, 1.0)  # nothing moves outside this, unless a landmark pushes it

    def knots(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For (n, landmarks): the knots on the aligned grid and on the run's own, each (n, k) and ascending."""
        if not len(self.home):
            return (ends := np.tile([0.0, 1.0], (len(places), 1))), ends
        places = np.sort(places, axis=1) + LEAST_GAP * (np.arange(len(self.home)) - (len(self.home) - 1) / 2)
        (low, high), first, last = self.reach, places[:, 0] - self.margin[0], places[:, -1] + self.margin[1]
        own, home = np.c_[np.minimum(low, first), places, np.maximum(high, last)], np.r_[low, self.home, high]
        if low > 0:
            own, home = np.c_[np.minimum(0, own[:, 0] - LEAST_GAP), own], np.r_[0, home]
        if high < 1:
            own, home = np.c_[own, np.maximum(1, own[:, -1] + LEAST_GAP)], np.r_[home, 1]
        home = np.tile(home, (len(own), 1))
        if not self.rigid:
            return home, own
        unstretched = np.minimum(np.diff(home), np.diff(own))[..., None] * 0.95

        def between(ends: np.ndarray) -> np.ndarray:
            inner = ends[:, :-1, None] + unstretched * KNOTS + (np.diff(ends)[..., None] - unstretched) * STEP
            return np.c_[inner.reshape(len(ends), -1), ends[:, -1]]

        return between(home), between(own)

    def to_aligned(self, places: np.ndarray, z: np.ndarray) -> np.ndarray:
        """(n, len(z)) where the points `z` of each run lie on the aligned grid."""
        return np.array([np.interp(z, own, home) for home, own in zip(*self.knots(places), strict=True)])

    def aligned(self, runs: Runs, places: np.ndarray, u: np.ndarray) -> np.ndarray:
        """(runs, len(u)), with NaN where a run has no values."""
        knots = zip(*self.knots(places), strict=True)
        return np.array([runs.at(run, np.interp(u, home, own)) for run, (home, own) in enumerate(knots)])


def warp_for(places: np.ndarray, widths: np.ndarray, style: Style) -> Warp:
    """From the top level's (runs, landmarks), with NaN where a run lacks one."""
    if not places.shape[1]:
        return Warp(np.zeros(0), np.zeros(2), False)
    home = np.sort(np.clip(np.nanmean(places, axis=0), 0.02, 0.97)) + 1e-3 * np.arange(places.shape[1])
    width, nearest = np.nanmedian(widths, axis=0), NEAR_MARGIN if style == "near" else MARGIN
    margin = np.minimum(nearest * width[[0, -1]], [home[0] / 2, (1 - home[-1]) / 2])
    if style != "near":
        return Warp(home, margin, style == "rigid")
    room = np.maximum(REACH * width, (np.nanmax(places, 0) - np.nanmin(places, 0)) / 2)
    low, high = min(np.nanmin(places - room), home[0] - margin[0]), max(np.nanmax(places + room), home[-1] + margin[1])
    return Warp(home, margin, True, (float(low) if low > EDGE else 0.0, float(high) if high < 1 - EDGE else 1.0))


def filled(curves: np.ndarray) -> np.ndarray:
    """With each gap taken from the runs that have values there (gappy POD), or else from its neighbours."""
    if not (gaps := np.isnan(curves)).any():
        return curves
    points, known = np.arange(curves.shape[1]), ~gaps.all(0)
    if not known.any():
        return np.zeros_like(curves)
    centre = np.interp(points, points[known], np.nanmean(curves[:, known], axis=0))
    curves = curves - centre
    partial = np.flatnonzero(gaps.any(1))
    for run in partial:
        seen = ~gaps[run]
        curves[run] = np.interp(points, points[seen], curves[run, seen]) if seen.any() else 0.0
    for _ in range(FILLING_ROUNDS if len(curves) > 3 else 0):
        mean = curves.mean(0)
        sizes, modes = leading(curves - mean, min(FILLING_MODES, len(curves) // 2))
        for run in partial if len(sizes) else ():
            seen, own = ~gaps[run], modes * (sizes / sizes[0])[:, None]
            gram = own[:, seen] @ own[:, seen].T + FILLING_RIDGE * (sizes[-1] / sizes[0]) ** 2 * np.eye(len(own))
            guess = mean + np.linalg.solve(gram, own[:, seen] @ (curves[run] - mean)[seen]) @ own
            curves[run, ~seen] = guess[~seen]
    return curves + centre

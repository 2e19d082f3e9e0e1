"""The gain of a run when the goal is a more accurate top level: the expected fall in its average CRPS."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.decisions.belief import Belief, belief_about_values
from bayes_mfgp.decisions.box import Box
from bayes_mfgp.decisions.fronts import beliefs_about_sides, doubt
from bayes_mfgp.decisions.surface import branch_moments, likelier_sides
from bayes_mfgp.posterior.posterior import Posterior

SPREAD_POINTS = 256
FRONT_POINTS = 128
FRONT_SCREEN = 8192
MEAN_DRAWS = 16


class Accuracy:
    """The top level's candidates double as the points at which the error is averaged.

    The error has two parts. A normal prediction expects a CRPS of its standard deviation over the root of pi; one that
    has a chance p of lying across a jump expects p(1 - p) times the jump's height on top of that.
    """

    def __init__(self, posterior: Posterior, box: Box, rng: np.random.Generator) -> None:
        count = len(posterior.data.levels)
        spread = box.design(SPREAD_POINTS, rng)
        near, shares = _near_fronts(posterior, box, rng)
        blocks = [np.vstack([spread, points]) for points in near]
        self.unit = np.vstack(blocks)
        self.levels = np.repeat(np.arange(count), [len(block) for block in blocks])
        x = box.points(self.unit)

        top = np.flatnonzero(self.levels == count - 1)
        self._spread, self._near = top[: len(spread)], top[len(spread) :]
        self._values = belief_about_values(posterior, x, self.levels)
        self._fronts: list[tuple[Belief, np.ndarray]] = []
        if self._near.size:
            heights = _jump_heights(posterior, x[self._near])
            self._fronts = list(zip(beliefs_about_sides(posterior, x, self.levels, rng), heights * shares, strict=True))

    def gains(self) -> np.ndarray:
        runs = np.arange(len(self.unit))
        variance = self._values.variance[self._spread, None]
        fall = np.sqrt(variance) - np.sqrt(variance - self._values.explained(self._spread[:, None], runs))
        gains = fall.mean(axis=0) / np.sqrt(np.pi)
        for sides, stakes in self._fronts:
            gains += stakes @ sides.explained(self._near[:, None], runs)
        return gains

    def assume_run(self, index: int) -> None:
        self._values.assume_run(index)
        for sides, _ in self._fronts:
            sides.assume_run(index)


def _near_fronts(posterior: Posterior, box: Box, rng: np.random.Generator) -> tuple[list[np.ndarray], np.ndarray]:
    """For each level, points drawn in proportion to the doubt about their side; a spread design misses so thin a band.

    Also returns the share of the box that each of the top level's points stands for.
    """
    count = len(posterior.data.levels)
    points, shares = [np.empty((0, len(box.free)))] * count, np.empty(0)
    if not posterior.structure.fronts:
        return points, shares
    screen = box.design(FRONT_SCREEN, rng)
    for level in range(count):
        weight = doubt(posterior, box, screen, level) + 1e-12
        ticks = (np.arange(FRONT_POINTS) + 0.5) / FRONT_POINTS * weight.sum()
        rows, times = np.unique(np.searchsorted(np.cumsum(weight), ticks), return_counts=True)
        points[level], shares = screen[rows], times / FRONT_POINTS * weight.mean() / weight[rows]
    return points, shares


def _jump_heights(posterior: Posterior, x: np.ndarray) -> np.ndarray:
    """(fronts, n): how much the top level changes if a point is on the other side of each front."""
    sides = likelier_sides(posterior, x)
    here = branch_moments(posterior, x, sides, MEAN_DRAWS)[0]
    flips = np.eye(sides.shape[1], dtype=int)
    return np.abs([branch_moments(posterior, x, sides ^ flip, MEAN_DRAWS)[0] - here for flip in flips])

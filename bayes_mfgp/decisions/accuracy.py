"""The gain of a run when the goal is a more accurate top level: the expected fall in its average CRPS."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.decisions.belief import Belief, belief_about_values
from bayes_mfgp.decisions.fronts import WORLDS, CrispFronts
from bayes_mfgp.decisions.region import Region
from bayes_mfgp.decisions.surface import likelier_sides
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

    def __init__(self, posterior: Posterior, region: Region, rng: np.random.Generator) -> None:
        box, count = region.box, len(posterior.data.levels)
        fronts = [CrispFronts(posterior, front, rng) for front in range(len(posterior.structure.fronts))]
        spread = region.design(SPREAD_POINTS, rng)
        near, shares = zip(*(_near_fronts(fronts, region, level, rng) for level in range(count)), strict=True)
        blocks = [np.vstack([spread, points]) for points in near]
        self.unit = np.vstack(blocks)
        self.levels = np.repeat(np.arange(count), [len(block) for block in blocks])

        top = np.flatnonzero(self.levels == count - 1)
        self._spread, self._near = top[: len(spread)], top[len(spread) :]
        self._values = belief_about_values(posterior, box.points(self.unit), self.levels)
        self._fronts: list[tuple[Belief, np.ndarray]] = []
        by_level = list(enumerate(map(box.points, blocks)))
        for index, front in enumerate(fronts):
            sides = np.hstack([front.sides(x, level) for level, x in by_level])
            heights = np.concatenate([_jump_height(posterior, index, x, level) for level, x in by_level])
            # A run shows its side only as clearly as the jump at its level stands out from the noise.
            blur = self._values.noise / np.maximum(heights**2, 1e-12 * self._values.noise)
            belief = Belief(np.cov(sides, rowvar=False, bias=True), blur + 1 / WORLDS)
            self._fronts.append((belief, heights[self._near] * shares[-1]))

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


def _near_fronts(
    fronts: list[CrispFronts], region: Region, level: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Points drawn in proportion to the doubt about their side, and the share of the box that each stands for.

    A spread design would miss so thin a band.
    """
    screen = region.design(FRONT_SCREEN, rng)
    # Even strides through a Sobol sequence land in clusters; through sorted points they do not.
    screen = screen[np.argsort(screen[:, 0])]
    doubt = np.zeros(len(screen))
    for front in fronts:
        if front.first_level <= level:
            chance = front.sides(region.box.points(screen), level).mean(axis=0)
            doubt += chance * (1 - chance)
    if not doubt.any():
        return screen[:0], doubt[:0]
    ticks = (np.arange(FRONT_POINTS) + 0.5) / FRONT_POINTS * doubt.sum()
    rows, times = np.unique(np.searchsorted(np.cumsum(doubt), ticks), return_counts=True)
    return screen[rows], times / FRONT_POINTS * doubt.mean() / doubt[rows]


def _jump_height(posterior: Posterior, front: int, x: np.ndarray, level: int) -> np.ndarray:
    """How much the level changes if each point is on the other side of one front."""
    sides = likelier_sides(posterior, x, level)
    flipped = sides ^ (np.arange(sides.shape[1]) == front)
    here, there = (posterior.branch(x, each, level, MEAN_DRAWS)[0].mean(axis=0) for each in (sides, flipped))
    return np.abs(there - here)

"""The search for inputs at which one or several fits reach their targets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from bayes_mfgp.decisions.box import Box
from bayes_mfgp.decisions.goals import Goal
from bayes_mfgp.decisions.region import Region
from bayes_mfgp.decisions.surface import likelier_sides, surface

SCREEN_POINTS = 1024
SEARCH_DRAWS = 16
MOST_STARTS = 64
MOST_COMBINATIONS = 2**14
# Shares of the output's range: the most that a solution may miss by, and the miss that is mere rounding.
LARGEST_MISS = 0.005
ROUNDING = 1e-6
SLOPE_STEP = 1e-4


@dataclass(frozen=True)
class InverseProblem:
    """Points are (n, free inputs) in the box's unit cube; outputs are (n, goals)."""

    goals: tuple[Goal, ...]
    region: Region
    screen: np.ndarray
    screened: np.ndarray

    @classmethod
    def survey(cls, goals: Sequence[Goal], region: Region, rng: np.random.Generator) -> InverseProblem:
        box, screen = region.box, region.design(SCREEN_POINTS, rng)
        if 0 < np.prod(box.cells, dtype=float) <= MOST_COMBINATIONS:
            screen = (np.indices(box.cells.tolist()).reshape(len(box.cells), -1).T + 0.5) / box.cells
            screen = screen[region.admits(screen)]
        screened = [surface(goal.posterior, goal.own(box.points(screen)), SEARCH_DRAWS)[0] for goal in goals]
        scaled = [
            goal._replace(scale=float(max(np.ptp(seen), np.ptp(goal.posterior.counted.levels[-1].y)) or 1.0))
            for goal, seen in zip(goals, screened, strict=True)
        ]
        return cls(tuple(scaled), region, screen, np.column_stack(screened))

    @property
    def box(self) -> Box:
        return self.region.box

    @property
    def targets(self) -> np.ndarray:
        return np.array([goal.target for goal in self.goals])

    @property
    def scales(self) -> np.ndarray:
        return np.array([goal.scale for goal in self.goals])

    @property
    def freedom(self) -> int:
        return self.region.freedom

    @property
    def is_overdetermined(self) -> bool:
        return len(self.goals) > self.freedom

    def alone(self, index: int) -> InverseProblem:
        return replace(self, goals=(self.goals[index],), screened=self.screened[:, [index]])

    def moments(self, unit: np.ndarray, draws: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        x = self.box.points(unit)
        mean, std = np.stack([surface(goal.posterior, goal.own(x), draws) for goal in self.goals], axis=-1)
        return mean, np.maximum(std, 1e-12 * self.scales)

    def slopes(self, unit: np.ndarray, draws: int | None = None) -> np.ndarray:
        """(n, goals, free inputs). Each point keeps its sides, so a jump next to it adds no slope."""
        n, d = unit.shape
        x = self.box.points((unit[:, None] + SLOPE_STEP * np.eye(d + 1, d, -1)).reshape(-1, d))
        slopes = []
        for goal in self.goals:
            sides = np.repeat(likelier_sides(goal.posterior, goal.own(x[:: d + 1])), d + 1, axis=0)
            mean = goal.posterior.branch_moments(goal.own(x), sides, draws)[0].reshape(n, d + 1)
            slopes.append((mean[:, 1:] - mean[:, :1]) / SLOPE_STEP)
        found = np.stack(slopes, axis=1) * (self.box.cells == 0)
        return found @ self.region.tangents(unit) if self.region.constraints else found

    def misfit(self, mean: np.ndarray) -> np.ndarray:
        return np.linalg.norm((mean - self.targets) / self.scales, axis=-1)

    def hits(self, mean: np.ndarray, std: np.ndarray) -> np.ndarray:
        # With more targets than free inputs, the fits' own errors rule out an exact hit, so the bands alone decide.
        allowed = 2 * std if self.is_overdetermined else np.minimum(2 * std, LARGEST_MISS * self.scales)
        return (np.abs(mean - self.targets) <= allowed + ROUNDING * self.scales).all(axis=-1)

    def solve(self) -> np.ndarray:
        """The local best fits to the targets, twins included."""
        misfit = self.misfit(self.screened)
        if not self.freedom:
            return self.screen[np.argsort(misfit)[: 2 * MOST_STARTS]]
        combination = self.box.combinations(self.screen)
        # Far enough apart that a point's neighbours have its labels, where there are such points.
        apart = np.c_[self.screen, self.screen.shape[1] * combination] if combination.any() else self.screen
        neighbours = KDTree(apart).query(apart, k=range(1, min(2 * self.freedom + 2, 12, len(apart)) + 1))[1]
        rivals = np.where(combination[neighbours] == combination[:, None], misfit[neighbours], np.inf)
        dips = np.flatnonzero(misfit <= rivals.min(axis=1))
        dips = dips[np.argsort(misfit[dips])]
        most = MOST_STARTS if len(self.goals) >= self.freedom else MOST_STARTS // 2
        most *= min(combination.max() + 1, 4)
        starts = self.screen[dips[in_turns(combination[dips])[:most]]]
        return self._descend(self._descend(starts, SEARCH_DRAWS, steps=40), None, steps=6)

    def _descend(self, unit: np.ndarray, draws: int | None, steps: int) -> np.ndarray:
        """Levenberg-Marquardt from all starts at once: SciPy's takes one start, and a call to a fit is slow."""
        unit = unit.copy()
        mean, std = self.moments(unit, draws)
        damping = np.full(len(unit), 1e-3)
        moving = np.arange(len(unit))
        for _ in range(steps):
            here = unit[moving]
            # Where the targets must compromise, the surer fit should give way less.
            scale = np.maximum(std[moving], ROUNDING * self.scales) if self.is_overdetermined else self.scales
            residual = (mean[moving] - self.targets) / scale
            slope = self.slopes(here, SEARCH_DRAWS) / scale[..., None]
            if self.region.constraints:
                slope = slope @ self.region.tangents(here, -np.einsum("ngd,ng->nd", slope, residual))
            trial = self.region.nearest(here + _damped_step(here, residual, slope, damping[moving]))
            trial_mean, trial_std = self.moments(trial, draws)
            better = (((trial_mean - self.targets) / scale) ** 2).sum(axis=1) < (residual**2).sum(axis=1)
            better &= self.region.admits(trial)
            moved = moving[better]
            unit[moved], mean[moved], std[moved] = trial[better], trial_mean[better], trial_std[better]
            damping[moving] *= np.where(better, 0.3, 8.0)
            is_stuck = np.abs(trial - here).max(axis=1) < 1e-7
            moving = moving[~is_stuck & (self.misfit(mean[moving]) > ROUNDING / 10)]
            if not moving.size:
                break
        return unit


def in_turns(groups: np.ndarray) -> np.ndarray:
    """The order that takes the first of every group, then the second of every group, and so on."""
    return np.argsort(np.tril(groups[:, None] == groups).sum(axis=1), kind="stable")


def _damped_step(unit: np.ndarray, residual: np.ndarray, slope: np.ndarray, damping: np.ndarray) -> np.ndarray:
    uphill = np.einsum("ngd,ng->nd", slope, residual)
    is_blocked = ((unit <= 0) & (uphill > 0)) | ((unit >= 1) & (uphill < 0))
    slope = np.where(is_blocked[:, None], 0.0, slope)
    left, singular, right = np.linalg.svd(slope, full_matrices=False)
    ridge = damping[:, None] * singular[:, :1] ** 2 + 1e-30
    return -np.einsum("nkd,nk,ngk,ng->nd", right, singular / (singular**2 + ridge), left, residual)

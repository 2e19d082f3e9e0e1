"""The search for the best input under limits: a screen, then SLSQP with each start held on its sides of any jump."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.special import log_expit, logit, logsumexp, ndtri

from bayes_mfgp.decisions.goals import Goal
from bayes_mfgp.decisions.inverse_problem import ROUNDING, SEARCH_DRAWS, SLOPE_STEP, in_turns
from bayes_mfgp.decisions.region import Region
from bayes_mfgp.decisions.surface import likelier_sides
from bayes_mfgp.runtime.overrides import ignoring_warnings

SCREEN_POINTS = 2048
STARTS = 8
MOST_STARTS = 32
POLISHED = 2
# The log odds with which an optimum must be on its own side of a jump that would hurt: over all the draws, and in the
# median one. A level's shift has so heavy a tail that 99% of all the draws would give up much of the box.
SAFE_ODDS = float(logit(0.95))
MEDIAN_ODDS = float(logit(0.99))
# A jump that costs less than this share of the output's range does not hurt.
HARMLESS = 0.005

Sides = list[np.ndarray]  # per goal, (n, fronts)


class Standing(NamedTuple):
    """Of n points. Outputs are in shares of their ranges."""

    loss: np.ndarray  # (n,)
    room: np.ndarray  # (n, limits' ends) by how much each is kept
    odds: np.ndarray  # (n, fronts of all the fits) the log odds of being on the given side

    @property
    def shortfall(self) -> np.ndarray:
        return np.maximum(-self.room - ROUNDING, 0).sum(axis=1)


class BestPoint(NamedTuple):
    unit: np.ndarray
    keeps_limits: bool
    is_at_jump: bool  # one that would hurt
    is_on_safe_side: bool


class OptimumSearch:
    """The first goal is minimised, times `sign`. Each other one must lie within its row of `limits`."""

    def __init__(
        self, goals: Sequence[Goal], limits: np.ndarray, sign: float, confidence: float, region: Region
    ) -> None:
        self._goals, self._limits, self._sign, self._region = goals, limits, sign, region
        self._deviations = float(ndtri(confidence))
        self._scales = [float(np.ptp(goal.posterior.counted.levels[-1].y)) or 1.0 for goal in goals]

    def best(self, rng: np.random.Generator) -> BestPoint:
        found = self._starts(self._region.design(SCREEN_POINTS, rng))
        for draws, most in ((SEARCH_DRAWS, MOST_STARTS), (None, POLISHED)):
            found = np.vstack([found, *(self._refined(start, draws) for start in found[:most])])
            found = found[self._region.admits(found)]
            standing = self._standing(found, self._sides(found), draws)
            is_unsafe = self._hurts(found, draws, SAFE_ODDS)
            order = np.lexsort([standing.loss, is_unsafe, standing.shortfall])
            # Starts that met at one optimum would crowd out its rival.
            order = order[np.sort(np.unique(found[order].round(3), axis=0, return_index=True)[1])]
            found, keeps_limits = found[order], standing.shortfall[order[0]] == 0
        is_at_jump = self._hurts(found[:1], None, SAFE_ODDS + 0.5)[0]
        return BestPoint(found[0], bool(keeps_limits), bool(is_at_jump), not is_unsafe[order[0]])

    def _starts(self, screen: np.ndarray) -> np.ndarray:
        """The points that beat their neighbours. Each side of a jump and each combination of labels gets its turn."""
        sides, box = self._sides(screen), self._region.box
        standing = self._standing(screen, sides, SEARCH_DRAWS)
        groups = np.unique(np.column_stack([box.combinations(screen), *sides]), axis=0, return_inverse=True)[1].ravel()
        order = np.lexsort([standing.loss, standing.shortfall])
        apart = np.c_[screen, screen.shape[1] * groups][order]
        neighbours = KDTree(apart).query(apart, k=range(1, min(2 * screen.shape[1] + 6, len(screen)) + 1))[1]
        is_rival = groups[order][neighbours] == groups[order][:, None]
        dips = order[(~is_rival | (neighbours >= np.arange(len(order))[:, None])).all(axis=1)]
        return screen[dips[in_turns(groups[dips])[: min(STARTS + groups.max(), MOST_STARTS)]]]

    def _refined(self, start: np.ndarray, draws: int | None) -> np.ndarray:
        if not self._region.freedom:
            return start
        sides = self._sides(start[None])
        found = self._descend(start, sides, draws, 0.01)
        if self._hurts(found[None], draws, SAFE_ODDS)[0]:
            return self._descend(found, sides, draws, SAFE_ODDS + 0.01)
        return found

    def _descend(self, start: np.ndarray, sides: Sides, draws: int | None, least_odds: float) -> np.ndarray:
        region, moves = self._region, np.eye(len(start))[self._region.box.cells == 0]
        lower, upper = region.limits
        is_equality, has_lower, has_upper = lower == upper, np.isfinite(lower), np.isfinite(upper)

        def placed(numbers: np.ndarray) -> np.ndarray:
            return np.where(region.box.cells == 0, np.clip(numbers, 0, 1) @ moves, start)

        @lru_cache(maxsize=4)
        def measured(numbers: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
            """The loss, what must be 0 and what must be positive, with their slopes: all from one call to each fit."""
            here = placed(np.array(numbers))
            ahead, behind = (np.clip(here + step * moves, 0, 1) for step in (SLOPE_STEP, -SLOPE_STEP))
            unit = np.vstack([here, ahead, behind])
            loss, room, odds = self._standing(unit, [np.repeat(own, len(unit), axis=0) for own in sides], draws)
            values = region.values(unit)
            above, below = (values - lower)[:, has_lower & ~is_equality], (upper - values)[:, has_upper & ~is_equality]
            table = np.column_stack(
                [loss, (values - lower)[:, is_equality], above, below, room - ROUNDING, (odds - least_odds) / 100]
            )
            rises = table[1 : 1 + len(moves)] - table[1 + len(moves) :]
            return table[0], rises.T / (ahead - behind).sum(axis=1)

        def part(kind: str, rows: slice | np.ndarray) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda numbers: measured(tuple(numbers))[0][rows],
                "jac": lambda numbers: measured(tuple(numbers))[1][rows],
            }

        first = 1 + int(is_equality.sum())
        equalities = 1 + _independent_rows(measured(tuple(moves @ start))[1][1:first])
        with ignoring_warnings("Values in x were outside bounds", RuntimeWarning):
            result = minimize(
                lambda numbers: tuple(np.array(each[0]) for each in measured(tuple(numbers))),
                moves @ start,
                jac=True,
                method="SLSQP",
                bounds=[(0, 1)] * len(moves),
                constraints=[part("eq", equalities), part("ineq", slice(first, None))],
                options={"maxiter": 40, "ftol": 1e-8},
            )
        return region.nearest(placed(result.x)[None])[0] if np.isfinite(result.x).all() else start

    def _sides(self, unit: np.ndarray) -> Sides:
        x = self._region.box.points(unit)
        return [likelier_sides(goal.posterior, goal.own(x)) for goal in self._goals]

    def _standing(self, unit: np.ndarray, sides: Sides, draws: int | None) -> Standing:
        x, moments, odds = self._region.box.points(unit), [], []
        for goal, own in zip(self._goals, sides, strict=True):
            moments.append(goal.posterior.branch_moments(goal.own(x), own, draws))
            odds.append(_log_odds(goal, x) * (2 * own - 1))
        room = [
            (direction * (mean - end) - self._deviations * std) / scale
            for (mean, std), ends, scale in zip(moments[1:], self._limits, self._scales[1:], strict=True)
            for direction, end in zip((1, -1), ends, strict=True)
            if np.isfinite(end)
        ]
        loss = self._sign * (moments[0][0] - self._goals[0].posterior.counted.levels[-1].y[0]) / self._scales[0]
        return Standing(loss, np.reshape(room, (len(room), len(x))).T, np.hstack(odds))

    def _hurts(self, unit: np.ndarray, draws: int | None, least_odds: float) -> np.ndarray:
        """(n,) whether a point may lie across a front where it is worse, or breaks a limit. A kink does neither."""
        sides, hurts = self._sides(unit), np.zeros(len(unit), bool)
        here = self._standing(unit, sides, draws)
        fronts = [(goal, front) for goal, own in enumerate(sides) for front in range(own.shape[1])]
        for (goal, front), is_near in zip(fronts, least_odds > here.odds.T, strict=True):
            if is_near.any():
                flipped = [own ^ ((i == goal) & (np.arange(own.shape[1]) == front)) for i, own in enumerate(sides)]
                there = self._standing(unit, flipped, draws)
                hurts |= is_near & ((there.loss > here.loss + HARMLESS) | (there.shortfall > here.shortfall + HARMLESS))
        return hurts


def _log_odds(goal: Goal, x: np.ndarray) -> np.ndarray:
    """(n, fronts) of side 1, held to the median draw's. Unlike the chances, they keep a slope far from the front."""
    posterior = goal.posterior
    if not posterior.structure.fronts:
        return np.zeros((len(x), 0))
    top = len(posterior.data.levels) - 1
    logits = posterior.draws.logits(posterior.draws.thinned(None), posterior.scaling.x(goal.own(x)), top)
    overall = logsumexp(log_expit(logits), axis=0) - logsumexp(log_expit(-logits), axis=0)
    typical = np.abs(np.median(logits, axis=0)) * SAFE_ODDS / MEDIAN_ODDS
    return np.clip(overall, -typical, typical).T


def _independent_rows(slopes: np.ndarray) -> np.ndarray:
    """SLSQP stops at an equality that repeats another, or that only fixed inputs enter."""
    kept: list[int] = []
    for row in range(len(slopes)):
        if np.linalg.matrix_rank(slopes[[*kept, row]], tol=1e-6) > len(kept):
            kept.append(row)
    return np.array(kept, int)

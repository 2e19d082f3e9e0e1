"""Why a target is not reached, in plain words."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from bayes_mfgp.data.rounding import FINEST_SHARE, rough, rounded
from bayes_mfgp.decisions.inverse_problem import SEARCH_DRAWS, InverseProblem
from bayes_mfgp.posterior.posterior import Posterior

# A cliff crosses the output's whole range within this share of the data's width.
CLIFF_WIDTH = 1 / 30
NEARBY_ROWS = 256


def on_cliff(problem: InverseProblem, unit: np.ndarray) -> np.ndarray:
    """Marks points where a fit is all but vertical and no row lies on the slope.

    A model with a learned map draws a jump as such a cliff, so the values on it are no more real than those in a jump.
    """
    marked = np.zeros(len(unit), bool)
    for index, goal in enumerate(problem.goals):
        posterior = goal.posterior
        x = goal.own(problem.box.points(unit))
        if not posterior.features(x[:1], draws=1).shape[-1]:
            continue
        steepness = np.linalg.norm(_slopes(posterior, x), axis=1)
        is_steep = steepness * CLIFF_WIDTH > goal.scale
        if not is_steep.any():
            continue
        rows = np.concatenate([level.x for level in posterior.counted.levels])
        distance = KDTree(posterior.scaling.x(x[is_steep])).query(posterior.scaling.x(rows))[0]
        rows = rows[np.argsort(distance)[:NEARBY_ROWS]]
        row_steepness = np.linalg.norm(_slopes(posterior, rows), axis=1)
        is_level = np.abs(posterior.mean(rows, draws=SEARCH_DRAWS) - problem.targets[index]) < 0.15 * goal.scale
        marked |= is_steep & (row_steepness[is_level].max(initial=0.0) < steepness / 4)
    return marked


def _slopes(posterior: Posterior, x: np.ndarray) -> np.ndarray:
    """Per width of the data, on each input's own scale."""
    varies = np.ptp(posterior.data.bounds, axis=1) > 0
    return posterior.gradient(x, draws=SEARCH_DRAWS) * 2 * posterior.scaling.x_slope(x) * varies


def explain_miss(problem: InverseProblem, found: np.ndarray) -> str:
    """`found` is what `problem.solve()` returned, none of which is a solution."""
    if len(problem.goals) == 1:
        return _explain_one(problem, found)
    parts = [problem.alone(index) for index in range(len(problem.goals))]
    reasons = [_explain_one(part, part.solve()) for part in parts]
    return " ".join(filter(None, reasons)) or "Each target can be reached alone, but no input reaches them together."


def _explain_one(problem: InverseProblem, found: np.ndarray) -> str:
    """Empty if the target is reached."""
    (goal,) = problem.goals
    output, target = goal.posterior.data.output, goal.target
    mean, std = problem.moments(found)
    hits = problem.hits(mean, std)
    if hits.any():
        if not on_cliff(problem, found[hits]).all():
            return ""
        return (
            f"{target:g} seems to lie inside a jump: near {_place(problem, found[hits][0])} the fit of {output} is "
            "almost vertical, and no run lies on that slope. A run there would tell a jump from a steep change."
        )

    points, values = np.vstack([problem.screen, found]), np.r_[problem.screened[:, 0], mean[:, 0]]
    is_above = values > target
    closest = np.argmin(problem.misfit(mean))
    near, error = mean[closest, 0], std[closest, 0]
    # Never so coarse that the closest value reads as the target.
    value = rounded(near, min(max(error, FINEST_SHARE * abs(near)), abs(near - target)))
    hope = f" The closest value, {value} ± {rough(error)}, is uncertain enough that more runs may change this."
    hope = hope if abs(near - target) < 2 * error else ""
    if is_above.all() or not is_above.any():
        within = "bounds and constraints" if problem.region.constraints else "bounds"
        relation, extreme = ("below", "lowest") if is_above.all() else ("above", "highest")
        return f"{target:g} is {relation} the {extreme} {output} predicted within the {within}, {value}.{hope}"

    combination = problem.box.combinations(points)
    if not (crossing := np.intersect1d(combination[is_above], combination[~is_above])).size:
        return (
            f"{target:g} falls between the labels: some give a higher {output} and the others a lower one. "
            f"The closest is {value}, at {_place(problem, found[closest])}.{hope}"
        )
    same = combination == crossing[0]
    ends = _bisect(problem, points[same & ~is_above], points[same & is_above])
    if not problem.region.admits(ends).all():
        return f"{target:g} was found only where the constraints are broken. The closest value is {value}.{hope}"
    sides, errors = (own[:, 0] for own in problem.moments(ends))
    doubts = np.clip(errors, np.ptp(sides) / 1000, np.abs(sides - target))
    low, high = map(rounded, sides, doubts)
    return (
        f"{target:g} lies inside a jump: near {_place(problem, ends[0])}, {output} jumps between {low} and "
        f"{high} without taking the values between.{hope}"
    )


def _bisect(problem: InverseProblem, below: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Closes in on the place where the prediction crosses the target; returns a point on each side of it."""
    distance, partner = KDTree(above).query(below)
    ends = np.array([below[distance.argmin()], above[partner[distance.argmin()]]])
    for _ in range(3):
        line = np.linspace(ends[0], ends[1], 32)
        is_above = problem.moments(line[1:-1], SEARCH_DRAWS)[0][:, 0] > problem.targets[0]
        crossing = np.argmax(np.r_[is_above, True])
        ends = line[crossing : crossing + 2]
    return ends


def _place(problem: InverseProblem, unit: np.ndarray) -> str:
    return problem.box.describe(problem.box.points(unit[None])[0])

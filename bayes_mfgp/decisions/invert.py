"""The inputs that reach a target output."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_mfgp.data.arguments import whole_number
from bayes_mfgp.data.coding import encode
from bayes_mfgp.decisions.box import Bounds, Fixed
from bayes_mfgp.decisions.constraints import Constraints
from bayes_mfgp.decisions.goals import goals_for, shared_box
from bayes_mfgp.decisions.inverse_problem import InverseProblem, in_turns
from bayes_mfgp.decisions.obstacles import explain_miss, on_cliff
from bayes_mfgp.decisions.region import choose_region
from bayes_mfgp.decisions.results import Listing, brief, read_only
from bayes_mfgp.decisions.surface import side_chances
from bayes_mfgp.errors import InputError
from bayes_mfgp.posterior.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Where the solutions form a curve or a surface: how many points stand for it, and their least distance apart.
FAMILY_SIZE = 10
FAMILY_SPACING = 0.1
UNIFORM_VARIANCE = 1 / 12


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """One answer of `invert`, in the user's units.

    Attributes:
        x: (d,) the inputs, fixed ones included. With categories, an object array that holds their labels.
        x_std: (d,) how far the true solution may lie from `x`, as a standard deviation; 0 for a fixed input and
            for a category.
        mean: the output predicted at `x`, on its likelier side of any jump. One per fit if a list was given.
        std: the standard deviation of that prediction.
        reached: whether `x` gives the target. If not, it is the closest approach.
        reason: why the target is not reached, or a caution about a solution; otherwise empty.

    Example:
        >>> best = mf.invert(fit, target=100.0)[0]
        >>> best.reached, best.x.shape
        (False, (1,))
    """

    x: np.ndarray
    x_std: np.ndarray
    mean: float | np.ndarray
    std: float | np.ndarray
    reached: bool
    reason: str

    def __repr__(self) -> str:
        numbers = ", ".join(f"{name}={brief(getattr(self, name))}" for name in ("x", "x_std", "mean", "std"))
        return f"Solution({numbers}, reached={self.reached}" + (f", reason={self.reason!r})" if self.reason else ")")


class Solutions(Listing[Solution]):
    """What `invert` returns: a sequence of at least one `Solution`, best first.

    Example:
        >>> [solution.reached for solution in mf.invert(fit, target=8.0)]
        [True, True]
    """

    def __init__(self, solutions: Sequence[Solution], problem: InverseProblem) -> None:
        super().__init__(solutions, problem.region.notes)
        self._problem = problem

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON. `target`, `mean` and `std` are lists with one entry per name in `outputs`."""
        return {
            "inputs": list(self._problem.box.inputs),
            "outputs": [goal.posterior.data.output for goal in self._problem.goals],
            "target": self._problem.targets.tolist(),
            "solutions": [
                {name: np.atleast_1d(getattr(solution, name)).tolist() for name in ("x", "x_std", "mean", "std")}
                | {"reached": solution.reached, "reason": solution.reason}
                for solution in self
            ],
            "notes": list(self.notes),
        }

    def plot(self, path: str | PathLike[str] | None = None) -> Figure:
        """Draws each output with its target and the solutions, and saves the figure if `path` is given."""
        from bayes_mfgp.decisions.plots import plot_solutions

        x = encode(self._problem.goals[0].posterior.data, [solution.x for solution in self])
        x_std = np.array([solution.x_std for solution in self])
        return plot_solutions(self._problem, x, x_std, self[0].reached, path)


def invert(
    posteriors: Posterior | Sequence[Posterior],
    target: ArrayLike,
    *,
    bounds: Bounds = None,
    fixed: Fixed = None,
    n: int | None = None,
    constraints: Constraints = None,
    seed: int = 0,
) -> Solutions:
    if not posteriors:
        raise InputError("invert needs at least one fit.")
    goals = goals_for(posteriors if isinstance(posteriors, Sequence) else [posteriors], target)
    box = shared_box(goals, bounds, fixed)
    region = choose_region(box, constraints, [goal.posterior.data for goal in goals])
    most = None if n is None else whole_number(n, "n", 1)
    problem = InverseProblem.survey(goals, region, np.random.default_rng(whole_number(seed, "seed", 0)))

    found = problem.solve()
    mean, std = problem.moments(found)
    reached = problem.hits(mean, std) & ~on_cliff(problem, found)
    doubt = _chance_of_other_side(problem, found)
    if reached.any():
        expected_miss = np.linalg.norm(np.hypot(mean - problem.targets, std) / problem.scales, axis=1) + doubt
        ranked = np.flatnonzero(reached)[np.argsort(expected_miss[reached])]
        chosen = ranked[_distinct(problem, found[ranked], most)]
        reasons = [_caution(chance) for chance in doubt[chosen]]
    else:
        chosen, reasons = problem.misfit(mean).argmin(axis=0, keepdims=True), [explain_miss(problem, found)]

    def per_fit(values: np.ndarray) -> float | np.ndarray:
        return read_only(values) if isinstance(posteriors, Sequence) else float(values[0])

    x, x_std = box.points(found), _input_std(problem, found[chosen], std[chosen])
    solutions = [
        Solution(box.shown(x[i]), read_only(spread), per_fit(mean[i]), per_fit(std[i]), bool(reached[i]), reason)
        for i, spread, reason in zip(chosen, x_std, reasons, strict=True)
    ]
    return Solutions(solutions, problem)


def _distinct(problem: InverseProblem, unit: np.ndarray, most: int | None) -> list[int]:
    """Indices of the points that are not twins of an earlier one. Each combination of labels gets its turn."""
    is_family, combination = len(problem.goals) < problem.freedom, problem.box.combinations(unit)
    most = most or (max(FAMILY_SIZE, combination.max() + 1) if is_family else len(unit))
    kept: list[int] = []
    for index in in_turns(combination).tolist():
        if len(kept) == most:
            break
        if len(rivals := unit[[other for other in kept if combination[other] == combination[index]]]):
            distance = np.linalg.norm(rivals - unit[index], axis=1)
            if distance.min() < (FAMILY_SPACING if is_family else 1e-3):
                continue
            # Two points are one solution if the output stays on target between them, as on a plateau.
            between = np.linspace(rivals[distance.argmin()], unit[index], 9)[1:-1]
            if not is_family and problem.hits(*problem.moments(between)).all():
                continue
        kept.append(index)
    return sorted(kept)


def _chance_of_other_side(problem: InverseProblem, unit: np.ndarray) -> np.ndarray:
    x = problem.box.points(unit)
    chances = np.hstack([side_chances(goal.posterior, goal.own(x)) for goal in problem.goals])
    return np.minimum(chances, 1 - chances).max(axis=1, initial=0.0)


def _caution(chance: float) -> str:
    if chance < 0.05:
        return ""
    return f"A jump is close: there is a {chance:.0%} chance that this point lies across it and misses the target."


def _input_std(problem: InverseProblem, unit: np.ndarray, std: np.ndarray) -> np.ndarray:
    """Carries the outputs' uncertainty back through the slopes, in the directions that change the outputs.

    A flat output leaves the inputs no less certain than the bounds alone do.
    """
    _, singular, directions = np.linalg.svd(problem.slopes(unit) / std[..., None], full_matrices=False)
    variance = np.einsum("nkd,nk->nd", directions**2, 1 / (singular**2 + 1 / UNIFORM_VARIANCE))
    box = problem.box
    x_std = np.zeros((len(unit), len(box.inputs)))
    x_std[:, box.free] = np.sqrt(variance) * box.widths(box.points(unit))
    return x_std

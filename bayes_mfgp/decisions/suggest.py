"""The next runs, by expected gain per unit cost."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_mfgp.data.arguments import finite_numbers, whole_number
from bayes_mfgp.data.coding import encode, labels_of
from bayes_mfgp.decisions.accuracy import Accuracy
from bayes_mfgp.decisions.box import Bounds, Box, Fixed, choose_box
from bayes_mfgp.decisions.constraints import Constraints
from bayes_mfgp.decisions.failures import LARGEST_RISK, FailureRisk
from bayes_mfgp.decisions.improvement import Improvement
from bayes_mfgp.decisions.region import Region, choose_region
from bayes_mfgp.decisions.results import Listing, brief
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.posterior.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GOALS = ("accuracy", "minimize", "maximize")
MOST_RUNS = 128
# Two runs of one level in a batch lie at least this far apart, as a share of the bounds.
SPACING = 0.002
RISK_POINTS = 512
LEAST_OPEN_SHARE = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """One run that `suggest` or `design` proposes.

    Attributes:
        x: (d,) the inputs, in the user's units. With categories, an object array that holds their labels.
        level: the level to run, counted from 0, the cheapest.
        gain: what the run is expected to add to those before it, in the output's units: the fall in the top level's
            average error (CRPS), or the improvement on the best run. It is 0 from `design`, which has no fit to ask.

    Example:
        >>> mf.suggest(fit, costs=[1, 10])[0].x.shape
        (1,)
    """

    x: np.ndarray
    level: int
    gain: float

    def __repr__(self) -> str:
        return f"Run(x={brief(self.x)}, level={self.level}, gain={self.gain:.3g})"


class Runs(Listing[Run]):
    """What `suggest` and `design` return: a sequence of `Run`. Any first few of `suggest`'s are a good batch too.

    Example:
        >>> len(mf.suggest(fit, costs=[1, 10], n=3))
        3
    """

    def __init__(
        self, runs: Sequence[Run], heading: dict[str, Any], draw: Callable[[Any], Figure], notes: tuple[str, ...]
    ) -> None:
        super().__init__(runs, notes)
        self._heading, self._draw = heading, draw

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON. A run's `level` is a position in `level_names`."""
        runs = [{"x": run.x.tolist(), "level": run.level, "gain": run.gain} for run in self]
        return {**deepcopy(self._heading), "runs": runs, "notes": list(self.notes)}

    def plot(self, path: str | PathLike[str] | None = None) -> Figure:
        """Draws the new runs among any old ones, and saves the figure if `path` is given."""
        return self._draw(path)


def suggest(
    posterior: Posterior,
    costs: ArrayLike,
    n: int = 1,
    *,
    goal: str = "accuracy",
    bounds: Bounds = None,
    fixed: Fixed = None,
    constraints: Constraints = None,
    seed: int = 0,
) -> Runs:
    data = posterior.data
    prices = _check_costs(costs, data.level_names)
    n = whole_number(n, "n", 1, MOST_RUNS)
    if not isinstance(goal, str) or goal not in GOALS:
        raise InputError(f"goal must be 'accuracy', 'minimize' or 'maximize', not {goal!r}.")
    box = choose_box(data.inputs, data.bounds, bounds, fixed, posterior.scaling.x_transforms, labels_of(data))
    rng = np.random.default_rng(whole_number(seed, "seed", 0))
    region, risk = choose_region(box, constraints, [data]), FailureRisk(posterior)
    region, tolerated = _clear_of_failures(region, risk, rng) if risk.count else (region, 1.0)
    plan = Accuracy(posterior, region, rng) if goal == "accuracy" else Improvement(posterior, region, goal, rng)

    runs = []
    places, is_safe = box.snapped(plan.unit), np.ones(len(plan.unit), bool)
    for level in range(len(prices) - 1):
        is_safe[plan.levels == level] = risk.at(box.points(places[plan.levels == level]), level) <= tolerated
    is_open = is_safe.copy()
    for _ in range(n):
        if not is_open.any():  # categories alone have only so many runs
            is_open = is_safe.copy()
        gains = plan.gains()
        best = int(np.argmax(np.where(is_open, gains / prices[plan.levels], -np.inf)))
        unit, level = places[best], int(plan.levels[best])
        runs.append(Run(box.shown(box.points(unit[None])[0]), level, float(gains[best])))
        plan.assume_run(best)
        is_open &= (plan.levels != level) | (np.linalg.norm(places - unit, axis=1) > SPACING)
    heading = {"inputs": list(data.inputs), "output": data.output, "level_names": list(data.level_names), "goal": goal}
    return Runs(runs, heading, partial(_plot, posterior, box, runs, goal), region.notes)


def _clear_of_failures(region: Region, risk: FailureRisk, rng: np.random.Generator) -> tuple[Region, float]:
    """Also the risk that is tolerated, which rises if hardly any of the region is safe."""
    risks = risk.at(region.box.points(region.design(RISK_POINTS, rng)))
    tolerated = max(LARGEST_RISK, float(np.quantile(risks, LEAST_OPEN_SHARE)))
    if tolerated > 0.5:
        warn("Runs have failed nearly everywhere within these bounds, so the new ones may well fail too.")
    note = (
        f"{risk.count:,} of the runs so far failed. The new ones keep clear of them, "
        f"which closes {np.mean(risks > tolerated):.0%} of the bounds to the top level."
    )
    return replace(region, is_avoided=lambda x: risk.at(x) > tolerated, notes=(*region.notes, note)), tolerated


def _plot(posterior: Posterior, box: Box, runs: Sequence[Run], goal: str, path: str | PathLike[str] | None) -> Figure:
    from bayes_mfgp.decisions.plots import plot_runs

    x, levels = encode(posterior.data, [run.x for run in runs]), np.array([run.level for run in runs])
    return plot_runs(posterior, box, x, levels, goal, path)


def _check_costs(costs: ArrayLike, level_names: tuple[str, ...]) -> np.ndarray:
    prices = np.atleast_1d(finite_numbers(costs, "costs"))
    if prices.shape != (len(level_names),):
        raise InputError(
            f"Give one cost for each level, cheapest first ({', '.join(level_names)}): "
            f"{len(level_names)} in all, not {prices.tolist()}."
        )
    if (prices <= 0).any():
        raise InputError(f"Each cost must be above zero, not {prices.tolist()}.")
    return prices

"""The next runs, by expected gain per unit cost."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_mfgp.data.arguments import finite_numbers, whole_number
from bayes_mfgp.data.coding import encode, labels_of
from bayes_mfgp.decisions.accuracy import Accuracy
from bayes_mfgp.decisions.box import Bounds, Box, Fixed, choose_box
from bayes_mfgp.decisions.improvement import Improvement
from bayes_mfgp.decisions.results import Listing, brief
from bayes_mfgp.errors import InputError
from bayes_mfgp.posterior.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GOALS = ("accuracy", "minimize", "maximize")
MOST_RUNS = 128
# Two runs of one level in a batch lie at least this far apart, as a share of the bounds.
SPACING = 0.002


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """One run that `suggest` proposes.

    Attributes:
        x: (d,) the inputs, in the user's units. With categories, an object array that holds their labels.
        level: the level to run, counted from 0, the cheapest.
        gain: what the run is expected to add to those before it, in the output's units: the fall in the top level's
            average error (CRPS), or the improvement on the best run.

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
    """What `suggest` returns: a sequence of `Run`, in the order chosen. Any first few of them are a good batch too.

    Example:
        >>> len(mf.suggest(fit, costs=[1, 10], n=3))
        3
    """

    def __init__(self, runs: Sequence[Run], posterior: Posterior, box: Box, goal: str) -> None:
        super().__init__(runs)
        self._posterior, self._box, self._goal = posterior, box, goal

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON. A run's `level` is a position in `level_names`."""
        data = self._posterior.data
        return {
            "inputs": list(data.inputs),
            "output": data.output,
            "level_names": list(data.level_names),
            "goal": self._goal,
            "runs": [{"x": run.x.tolist(), "level": run.level, "gain": run.gain} for run in self],
        }

    def plot(self, path: str | PathLike[str] | None = None) -> Figure:
        """Draws the new runs among the old ones, and saves the figure if `path` is given."""
        from bayes_mfgp.decisions.plots import plot_runs

        x, levels = encode(self._posterior.data, [run.x for run in self]), np.array([run.level for run in self])
        return plot_runs(self._posterior, self._box, x, levels, self._goal, path)


def suggest(
    posterior: Posterior,
    costs: ArrayLike,
    n: int = 1,
    *,
    goal: str = "accuracy",
    bounds: Bounds = None,
    fixed: Fixed = None,
    seed: int = 0,
) -> Runs:
    data = posterior.data
    prices = _check_costs(costs, data.level_names)
    n = whole_number(n, "n", 1, MOST_RUNS)
    if not isinstance(goal, str) or goal not in GOALS:
        raise InputError(f"goal must be 'accuracy', 'minimize' or 'maximize', not {goal!r}.")
    box = choose_box(data.inputs, data.bounds, bounds, fixed, posterior.scaling.x_transforms, labels_of(data))
    rng = np.random.default_rng(whole_number(seed, "seed", 0))
    plan = Accuracy(posterior, box, rng) if goal == "accuracy" else Improvement(posterior, box, goal, rng)

    runs = []
    places, is_open = box.snapped(plan.unit), np.ones(len(plan.unit), bool)
    for _ in range(n):
        if not is_open.any():  # categories alone have only so many runs
            is_open[:] = True
        gains = plan.gains()
        best = int(np.argmax(np.where(is_open, gains / prices[plan.levels], -np.inf)))
        unit, level = places[best], int(plan.levels[best])
        runs.append(Run(box.shown(box.points(unit[None])[0]), level, float(gains[best])))
        plan.assume_run(best)
        is_open &= (plan.levels != level) | (np.linalg.norm(places - unit, axis=1) > SPACING)
    return Runs(runs, posterior, box, goal)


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

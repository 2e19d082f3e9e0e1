"""The predicted optimum, under limits on other fits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_mfgp.data.arguments import finite_numbers, whole_number
from bayes_mfgp.data.arrays import floats
from bayes_mfgp.data.coding import encode
from bayes_mfgp.decisions.box import Bounds, Fixed
from bayes_mfgp.decisions.constraints import Constraints
from bayes_mfgp.decisions.failures import FailureRisk
from bayes_mfgp.decisions.goals import Goal, goals_for, shared_box
from bayes_mfgp.decisions.optimum_search import OptimumSearch
from bayes_mfgp.decisions.region import Region, choose_region
from bayes_mfgp.decisions.results import brief, plain_fields
from bayes_mfgp.decisions.scatter import beyond_data
from bayes_mfgp.decisions.surface import surface
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.posterior.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Limit = tuple[Posterior, float | None, float | None]


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """What `optimize` returns, in the user's units.

    Attributes:
        inputs: the d names.
        output: the output's name.
        x: (d,) the inputs, fixed ones included. With categories, an object array that holds their labels.
        mean: the output predicted at `x`, on its likelier side of any jump.
        std: the standard deviation of that prediction.
        feasible: the chance that `x` keeps all the limits; 1 if there are none.
        notes: plain sentences on what deserves a look, such as a jump next to `x`.

    Example:
        >>> mf.optimize(fit).feasible
        1.0
    """

    inputs: tuple[str, ...]
    output: str
    x: np.ndarray
    mean: float
    std: float
    feasible: float
    notes: tuple[str, ...]
    _goals: Sequence[Goal] = field(kw_only=True)
    _limits: np.ndarray = field(kw_only=True)
    _region: Region = field(kw_only=True)

    def __repr__(self) -> str:
        numbers = ", ".join(f"{name}={brief(getattr(self, name))}" for name in ("x", "mean", "std", "feasible"))
        return f"Optimum({numbers}" + (f", notes={self.notes!r})" if self.notes else ")")

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values for JSON."""
        return plain_fields(self)

    def plot(self, path: str | PathLike[str] | None = None) -> Figure:
        """Draws the output along each free input, through the optimum, and saves the figure if `path` is given."""
        from bayes_mfgp.decisions.panels import plot_optimum

        x = encode(self._goals[0].posterior.data, [self.x])
        return plot_optimum(self._goals, self._limits, self._region, x, path)


def optimize(
    posterior: Posterior,
    goal: str = "minimize",
    *,
    limits: Sequence[Limit] = (),
    confidence: float = 0.95,
    bounds: Bounds = None,
    fixed: Fixed = None,
    constraints: Constraints = None,
    seed: int = 0,
) -> Optimum:
    if not isinstance(goal, str) or goal not in ("minimize", "maximize"):
        raise InputError(f"goal must be 'minimize' or 'maximize', not {goal!r}.")
    if (sureness := finite_numbers(confidence, "confidence")).shape != () or not 0.5 <= sureness < 1:
        raise InputError(f"confidence must be a probability from 0.5 to below 1, such as 0.95, not {confidence!r}.")
    limited, ends = _merged(limits)
    goals = goals_for([posterior, *limited], np.zeros(1 + len(limited)))
    box = shared_box(goals, bounds, fixed)
    region = choose_region(box, constraints, [own.posterior.data for own in goals])
    rng, sign = np.random.default_rng(whole_number(seed, "seed", 0)), 1.0 if goal == "minimize" else -1.0
    best = OptimumSearch(goals, ends, sign, float(sureness), region).best(rng)

    x, feasible = box.points(best.unit[None]), 1.0
    for own, (lower, upper) in zip(goals[1:], ends, strict=True):
        predictive = own.posterior.distribution(own.own(x))
        below = [predictive.cdf(np.array([end]))[0] if np.isfinite(end) else end > 0 for end in (lower, upper)]
        feasible *= float(np.clip(float(below[1]) - float(below[0]), 0, 1))
    cautions = list(_cautions(posterior, x))
    if not best.is_on_safe_side:
        cautions.append(
            "The optimum may lie across a jump, where it would be worse or break a limit, and no safer point was "
            "found. Make runs near it, or widen the bounds."
        )
    if not best.keeps_limits:
        cautions.append(
            f"No input was found that keeps each limit with a chance of {sureness:.3g}. This is the closest approach, "
            f"not an optimum: its chance of keeping them is {feasible:.2g}."
        )
    for caution in cautions:
        warn(caution)
    jump = (
        "The optimum lies at the edge of a jump, and is kept back on the safe side. "
        "A small change of the inputs can cross it; runs near it would let the optimum move closer."
    )
    notes = (*region.notes, *[jump] * (best.is_at_jump and best.is_on_safe_side), *cautions)
    (mean,), (std,) = surface(posterior, x)
    answer = box.shown(x[0]), float(mean), float(std), feasible, notes
    return Optimum(box.inputs, posterior.data.output, *answer, _goals=goals, _limits=ends, _region=region)


def _cautions(posterior: Posterior, x: np.ndarray) -> Iterator[str]:
    for name, is_beyond in zip(posterior.data.inputs, beyond_data(posterior, x)[0], strict=True):
        if is_beyond:
            yield f"The optimum lies outside the range of the data in {name!r}. Check it with a run."
    if FailureRisk(posterior).at(x)[0] > 0.5:
        yield "The optimum lies where runs have failed, so no result supports it. Check it, or narrow the bounds."


def _merged(limits: Sequence[Limit]) -> tuple[list[Posterior], np.ndarray]:
    """One (lower, upper) for each fit, since two limits on one fit are not independent chances."""
    merged: dict[Posterior, tuple[float, float]] = {}
    for posterior, *given in limits:
        what = f"The limit on {posterior.data.output!r}"
        ends = floats([-np.inf if given[0] is None else given[0], np.inf if given[1] is None else given[1]], what)
        if ends.shape != (2,) or np.isnan(ends).any() or np.isinf(ends).all():
            raise InputError(f"{what} needs a number for its lower end, its upper end or both, not {given}.")
        lower, upper = merged.get(posterior, (-np.inf, np.inf))
        merged[posterior] = lower, upper = max(lower, ends[0]), min(upper, ends[1])
        if lower >= upper:
            raise InputError(f"{what} is empty: its lower end, {lower:g}, must be below its upper, {upper:g}.")
    return list(merged), np.reshape(list(merged.values()), (-1, 2))

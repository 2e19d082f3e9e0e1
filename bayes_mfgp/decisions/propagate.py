"""The output's distribution when the inputs scatter."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_mfgp.data.arguments import finite_numbers, whole_number
from bayes_mfgp.data.names import listing
from bayes_mfgp.decisions.drawn_outputs import TAIL_SHARES, DrawnOutputs, draw_outputs
from bayes_mfgp.decisions.results import plain_fields
from bayes_mfgp.decisions.scatter import Distributions, beyond_data, checked_scatter, warn_of_extrapolation
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.posterior.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SMALLEST_CHANCE = TAIL_SHARES[-1] / 100


@dataclass(frozen=True, repr=False)
class Estimate:
    """A figure of `propagate`: its `value`, and a 95% `interval`, (lower, upper), for the surrogate's own doubt.

    Example:
        >>> from scipy import stats
        >>> mean = mf.propagate(fit, {"x": stats.norm(0.3, 0.02)}).mean
        >>> mean.interval[0] <= mean.value <= mean.interval[1]
        True
    """

    value: float
    interval: tuple[float, float]

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"Estimate({self.value:.5g}, interval=({self.interval[0]:.5g}, {self.interval[1]:.5g}))"


class Propagation:
    """What `propagate` returns: the distribution of the top level, without its noise. Each figure is an `Estimate`.

    Example:
        >>> from scipy import stats
        >>> round(mf.propagate(fit, {"x": stats.uniform(0.3, 0.3)}).probability(above=5).value, 1)
        0.3
    """

    def __init__(self, posterior: Posterior, outputs: DrawnOutputs, notes: tuple[str, ...]) -> None:
        self._posterior, self._outputs, self._notes = posterior, outputs, notes

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings that `propagate` gave."""
        return self._notes

    @cached_property
    def mean(self) -> Estimate:
        """The mean of the output."""
        return self._estimate(lambda weights: (weights * self._outputs.values).sum(axis=1))

    @cached_property
    def std(self) -> Estimate:
        """The standard deviation of the output."""
        values = self._outputs.values

        def spread(weights: np.ndarray) -> np.ndarray:
            return np.sqrt((weights * (values - (weights * values).sum(axis=1, keepdims=True)) ** 2).sum(axis=1))

        return self._estimate(spread)

    def quantile(self, probability: float) -> Estimate:
        """The output that is not exceeded with this probability."""
        share = finite_numbers(probability, "The probability")
        if share.shape != () or not SMALLEST_CHANCE <= share <= 1 - SMALLEST_CHANCE:
            raise InputError(
                f"quantile takes one probability between 0 and 1, and no nearer to either than {SMALLEST_CHANCE:g}, "
                f"not {probability!r}."
            )
        values, order = self._outputs.values, self._order
        functions = np.arange(len(values))

        def position(weights: np.ndarray) -> np.ndarray:
            below = np.cumsum(np.take_along_axis(np.broadcast_to(weights, order.shape), order, axis=1), axis=1)
            return values[functions, order[functions, (below[:, :-1] < share).sum(axis=1)]]

        found = self._estimate(position)
        self._question(values >= found.value if share > 0.5 else values <= found.value, f"the {share:g} quantile")
        return found

    def probability(self, *, above: float | None = None, below: float | None = None) -> Estimate:
        """The chance that the output is above one limit, or below one. With both, that it lies between them."""
        if above is None and below is None:
            raise InputError("Give a limit, as in probability(above=1.5) or probability(below=0).")
        lower = -np.inf if above is None else _limit(above, "above")
        upper = np.inf if below is None else _limit(below, "below")
        if lower >= upper:
            raise InputError(
                f"No output is both above {lower:g} and below {upper:g}. For the chance of either, ask for each alone."
            )
        passes = (self._outputs.values > lower) & (self._outputs.values < upper)
        found = self._estimate(lambda weights: np.minimum((weights * passes).sum(axis=1), 1.0), np.mean)
        self._question(passes if found.value < 0.5 else ~passes, "this probability")
        # A sample that never passes the limit shows that the chance is small, not that it is nil.
        low, high = found.interval
        return Estimate(found.value, (min(low, 1 - SMALLEST_CHANCE), max(high, SMALLEST_CHANCE)))

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON: the mean, the standard deviation, and the quantiles that hold 95% and the median."""
        quantiles = {f"{share:g}": plain_fields(self.quantile(share)) for share in (0.025, 0.5, 0.975)}
        moments = {"mean": plain_fields(self.mean), "std": plain_fields(self.std)}
        return {"output": self._posterior.data.output, **moments, "quantiles": quantiles, "notes": list(self.notes)}

    def plot(self, path: str | PathLike[str] | None = None) -> Figure:
        """Draws the distribution and its two tails, and saves the figure if `path` is given."""
        from bayes_mfgp.decisions.panels import plot_propagation

        return plot_propagation(self._posterior, self._outputs, path)

    def __repr__(self) -> str:
        return f"Propagation(mean={self.mean!r}, std={self.std!r})"

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self._outputs.values, axis=1)

    def _estimate(self, by_function: Callable[[np.ndarray], np.ndarray], centre: Any = np.median) -> Estimate:
        value = float(centre(by_function(self._outputs.weights)))
        lower, upper = np.quantile(by_function(self._outputs.shaken_weights()), [0.025, 0.975]).tolist()
        return Estimate(value, (min(lower, value), max(upper, value)))

    def _question(self, in_tail: np.ndarray, what: str) -> None:
        """A tail can lie beyond the data although nearly all the scatter is within it."""
        weights = self._outputs.weights * in_tail.mean(axis=0)
        outside = weights @ beyond_data(self._posterior, self._outputs.x).any(axis=1)
        if not self.notes and outside > max(weights.sum() / 4, SMALLEST_CHANCE):
            warn(f"{outside / weights.sum():.0%} of the cases that decide {what} lie outside the range of the data.")


def propagate(posterior: Posterior, inputs: Distributions, *, seed: int = 0) -> Propagation:
    data = posterior.data
    scatter = checked_scatter(data, inputs, "inputs")
    for column, (lower, upper) in enumerate(data.bounds):
        if lower == upper:
            scatter.held.setdefault(column, lower)
    if absent := [name for j, name in enumerate(data.inputs) if j not in scatter.held and j not in scatter.marginals]:
        raise InputError(f"Give a distribution or a value for every input. There is none for {listing(absent)}.")
    if not scatter.marginals:
        raise InputError("No input scatters. Give a distribution for one, or use predict for a single point.")
    outputs = draw_outputs(posterior, scatter, np.random.default_rng(whole_number(seed, "seed", 0)))
    return Propagation(posterior, outputs, warn_of_extrapolation(posterior, outputs.x, outputs.weights, "the scatter"))


def _limit(value: float, name: str) -> float:
    if (limit := finite_numbers(value, name)).shape != ():
        raise InputError(f"{name} must be one number, not {value!r}.")
    return float(limit)

"""The distribution of a curve at each point of a grid: a mixture over where its landmarks lie."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.special import gammaincinv, ndtri

from bayes_mfgp.compound.tables import TablePrediction
from bayes_mfgp.curves.description import Description
from bayes_mfgp.data.arrays import floats
from bayes_mfgp.errors import InputError
from bayes_mfgp.posterior.mixture import Mixture, Predictive

# The same quasi-random numbers serve every point, so a prediction is smooth in the inputs and needs no seed.
SCENARIOS = 512
RUNS_AT_ONCE, POINTS_AT_ONCE = 128, 4096
# Beyond the scenarios, quantiles go on as straight lines in the normal score, at the slope of this many.
TAIL = 12


class Scenarios(NamedTuple):
    """Of one run's numbers. Given a scenario, the places are known, and the coefficients are normal."""

    mean: np.ndarray  # (SCENARIOS, numbers)
    variance: np.ndarray


@cache
def uniforms(numbers: int) -> np.ndarray:
    """(3 + 2 numbers, SCENARIOS), each row with one value in the middle of every equal stretch of 0 to 1."""
    points = scipy.stats.qmc.Sobol(3 + 2 * numbers, seed=0).random(SCENARIOS).T
    return (np.argsort(np.argsort(points)) + 0.5) / SCENARIOS


def scenarios_of(mixtures: Sequence[Mixture], flipped: Sequence[bool], point: int, landmarks: int) -> Scenarios:
    """One number chooses the branch of every mixture, which keeps them on the same side of a front that they share."""
    (_, _, side, *own), count = uniforms(len(mixtures)), len(mixtures)
    mean, variance = np.zeros((2, SCENARIOS, count))
    for j, mixture in enumerate(mixtures):
        weight, means, variances = (part[..., point] for part in mixture)
        branches, draws = _picked(weight.sum(0), 1 - side if flipped[j] else side), np.zeros(SCENARIOS, int)
        for branch in np.unique(branches):
            draws[branches == branch] = _picked(weight[:, branch], own[count + j][branches == branch])
        mean[:, j], variance[:, j] = means[draws, branches], variances[draws, branches]
        if j < landmarks:
            mean[:, j] += np.sqrt(variance[:, j]) * ndtri(own[j])
    return Scenarios(mean, variance)


def _picked(weights: np.ndarray, shares: np.ndarray) -> np.ndarray:
    # A little less than the whole, so that no share falls on the edge between two equal weights.
    return np.searchsorted(np.cumsum(weights), shares * weights.sum() * (1 - 1e-9))


def rest_factors(runs: int, shares: np.ndarray) -> np.ndarray:
    """For the variance of the rest, which a few runs show only roughly: these make it Student's."""
    freedom = max(runs, 4)
    return freedom / (2 * gammaincinv(freedom / 2, shares))


class CurveSource(NamedTuple):
    """What gives the distribution of some runs' curves."""

    description: Description
    level: int
    runs: int  # how many of that level the description has seen
    noise: bool
    scenarios: Callable[[slice], list[Scenarios]]

    def each(self, count: int, z: np.ndarray) -> Iterator[tuple[int, slice, Predictive]]:
        """For every run and every stretch of the points `z`."""
        own, level = self.description, self.level
        rest = rest_factors(self.runs, uniforms(len(own.names))[1])[:, None] * own.rest[level] ** 2
        for first in range(0, count, RUNS_AT_ONCE):
            for run, (mean, variance) in enumerate(self.scenarios(slice(first, first + RUNS_AT_ONCE)), first):
                spread = variance[:, own.landmarks :] / own.gains[level] ** 2 @ own.modes**2 + rest
                aligned = own.aligned(mean, level), spread + self.noise * own.noise[level] ** 2
                for points in (slice(i, i + POINTS_AT_ONCE) for i in range(0, len(z), POINTS_AT_ONCE)):
                    centre, doubt = (part[:, None] for part in own.unwarped(own.places(mean), z[points], *aligned))
                    weight = np.broadcast_to(1 / SCENARIOS, centre.shape)
                    yield run, points, Predictive(Mixture(weight, centre, doubt), own.transform)


class CurvePrediction(TablePrediction):
    """Its arrays are (n, points), along `grid`."""

    def __init__(self, source: CurveSource, count: int, grid: np.ndarray) -> None:
        self._source, self._count, self.grid = source, count, grid
        mean, std = self._answers(2, lambda predictive, _: predictive.moments())
        super().__init__(mean, std)

    def quantile(self, probabilities: Any) -> np.ndarray:
        """(k, n, points) for k probabilities, or (n, points) for a single number. Each point has its own."""
        wanted = floats(probabilities, "the probabilities")
        if not wanted.size or not np.all((wanted > 0) & (wanted < 1)):
            raise InputError(f"Probabilities must lie strictly between 0 and 1, such as 0.95; got {probabilities!r}.")
        scores, goals = ndtri((np.arange(SCENARIOS) + 0.5) / SCENARIOS), ndtri(wanted.ravel())
        normal = ndtri(uniforms(len(self._source.description.names))[0])[:, None]
        below = np.clip(np.searchsorted(scores, goals) - 1, 0, SCENARIOS - 2)
        lower = np.where(goals > scores[-1], SCENARIOS - 1 - TAIL, below)
        upper = np.where(goals < scores[0], TAIL, below + 1)
        share = ((goals - scores[lower]) / (scores[upper] - scores[lower]))[:, None]

        def solved(predictive: Predictive, _: Any) -> np.ndarray:
            _, mean, variance = predictive.mixture
            values = np.sort(np.ascontiguousarray((mean[:, 0] + np.sqrt(variance[:, 0]) * normal).T)).T
            return predictive.transform.inverse(values[lower] + share * (values[upper] - values[lower]))

        return self._answers(wanted.size, solved).reshape(*wanted.shape, *self.mean.shape)

    def log_prob(self, y: Any) -> np.ndarray:
        """(n, points) the log density of each value of `y` alone; NaN where that is NaN."""
        if (values := floats(y, "y")).shape != self.mean.shape or np.isinf(values).any():
            raise InputError(f"y must be {self.mean.shape} finite numbers, a curve for each run; it is {values.shape}.")
        found = self._answers(1, lambda predictive, where: predictive.log_prob(np.nan_to_num(values[where])))[0]
        return np.where(np.isnan(values), np.nan, found)

    def _answers(self, rows: int, answer: Callable[[Predictive, tuple[int, slice]], Any]) -> np.ndarray:
        found = np.empty((rows, self._count, len(self.grid)))
        for run, points, predictive in self._source.each(self._count, self._source.description.axis.z(self.grid)):
            found[:, run, points] = answer(predictive, (run, points))
        return found

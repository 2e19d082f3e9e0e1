"""The posterior of the inputs that nobody measured."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import ndtr

from bayes_mfgp.data.arguments import finite_numbers, whole_number
from bayes_mfgp.data.arrays import cells, column_names
from bayes_mfgp.data.coding import decode, encode, labels_of
from bayes_mfgp.data.names import listing, matches
from bayes_mfgp.data.observations import Observations
from bayes_mfgp.data.rounding import rounded_together
from bayes_mfgp.decisions.measurements import Measurements
from bayes_mfgp.decisions.normal_scores import effective_size, resampled
from bayes_mfgp.decisions.scatter import Distributions, Scatter, checked_scatter, warn_of_extrapolation
from bayes_mfgp.decisions.tempering import sample_posterior
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.runtime.overrides import ignoring_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRAWS = 4000
MOST_MEASUREMENTS = 256
FEWEST_EFFECTIVE = 100
# Measurements are unexplained if a true value would fit them so badly less often than this.
SURPRISE = 1e-3
# Two ranges are separate if this share of the draws' span lies empty between them.
GAP = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What `calibrate` returns.

    Attributes:
        draws: by unknown input, (4000,) joint draws from the posterior, in the user's units or as labels.
        explained: false if no value explains the measurements. The draws then only show the least bad ones.
        notes: plain sentences on what deserves a look, such as separate ranges that fit alike.

    Example:
        >>> mf.calibrate(fit, y=[8.0], noise=0.1).explained
        True
    """

    draws: Mapping[str, np.ndarray]
    explained: bool
    notes: tuple[str, ...]
    _posterior: Posterior = field(kw_only=True)
    _measurements: Measurements = field(kw_only=True)
    _coded: np.ndarray = field(kw_only=True)

    def __repr__(self) -> str:
        return f"Calibration(unknown={tuple(self.draws)}, explained={self.explained}, notes={self.notes!r})"

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON. `summary` has a number's moments and 95% interval, or each label's chance."""
        summary: dict[str, Any] = {}
        for name, labels, own in self._unknowns():
            if labels:
                summary[name] = {"chances": {str(label): float(np.mean(own == i)) for i, label in enumerate(labels)}}
            else:
                figures = [float(own.mean()), float(own.std()), *np.quantile(own, [0.025, 0.5, 0.975]).tolist()]
                summary[name] = dict(zip(("mean", "std", "lower", "median", "upper"), figures, strict=True))
        draws = {name: own.tolist() for name, own in self.draws.items()}
        return {"explained": self.explained, "notes": list(self.notes), "summary": summary, "draws": draws}

    def to_arviz(self) -> Any:
        """The draws as the installed ArviZ takes them. A category has codes there, and its labels as an attribute.

        They are resampled, not a chain, so R-hat and ArviZ's effective sample size say nothing about them.
        """
        import xarray

        variables: dict[str, Any] = {}
        for name, labels, own in self._unknowns():
            free = name.replace("/", ".")  # a tree would read it as a path
            while free in ("chain", "draw", *variables):
                free += "_"
            attributes = {"labels": json.dumps(labels)} if labels else {}
            variables[free] = ("chain", "draw"), own.reshape(4, -1).copy(), attributes
        group = xarray.Dataset(variables, {"chain": np.arange(4), "draw": np.arange(DRAWS // 4)})
        if not version("arviz").startswith("0."):
            return xarray.DataTree.from_dict({"posterior": group})
        with ignoring_warnings(r"\s*ArviZ is undergoing a major refactor", FutureWarning):
            import arviz
        return arviz.InferenceData(posterior=group)

    def plot(self, path: str | PathLike[str] | None = None) -> Figure:
        """Draws each unknown's posterior and the fit to the measurements, and saves the figure if `path` is given."""
        from bayes_mfgp.decisions.panels import plot_calibration

        return plot_calibration(self._posterior, self._measurements, self._coded, self.explained, path)

    def _unknowns(self) -> Iterator[tuple[str, Any, np.ndarray]]:
        labels = labels_of(self._posterior.data)
        return zip(self.draws, (labels[j] for j in self._measurements.unknown), self._coded.T, strict=True)


def calibrate(
    posterior: Posterior, x: Any, y: ArrayLike, noise: ArrayLike, priors: Distributions | None = None, seed: int = 0
) -> Calibration:
    data, rng = posterior.data, np.random.default_rng(whole_number(seed, "seed", 0))
    measured, scatter = _checked(posterior, x, y, noise, {} if priors is None else priors)

    def guesses(scores: np.ndarray) -> np.ndarray:
        return scatter.points(scores, len(data.inputs))[:, measured.unknown]

    scores, weights, (_, misfit) = sample_posterior(
        lambda scores: measured.judge(posterior, guesses(scores)), len(measured.unknown), rng
    )
    chosen = rng.permutation(resampled(weights, DRAWS, rng))
    coded = guesses(scores[chosen])
    names = [data.inputs[j] for j in measured.unknown]
    explained = bool(stats.chi2.sf(misfit[chosen].min(), len(measured.y)) > SURPRISE)
    cautions = list(_cautions(names, explained, scores[chosen], weights))
    for caution in cautions:
        warn(caution)
    points = measured.points(coded[:400])
    cautions += warn_of_extrapolation(posterior, points, np.full(len(points), 1 / len(points)), "the posterior")

    whole, labels, draws = np.zeros((DRAWS, len(data.inputs))), labels_of(data), {}
    whole[:, measured.unknown] = coded
    for name, column in zip(names, measured.unknown, strict=True):
        draws[name] = (decode(data, whole) if labels[column] else whole)[:, column].copy()
        draws[name].flags.writeable = False
        cautions += [] if labels[column] or not explained else _separate_ranges(name, draws[name])
    return Calibration(draws, explained, tuple(cautions), _posterior=posterior, _measurements=measured, _coded=coded)


def _checked(
    posterior: Posterior, x: Any, y: ArrayLike, noise: ArrayLike, priors: Distributions
) -> tuple[Measurements, Scatter]:
    data, values, spread = posterior.data, np.atleast_1d(finite_numbers(y, "y")), finite_numbers(noise, "noise")
    if values.shape[1:] not in ((), (1,)) or not 1 <= len(values) <= MOST_MEASUREMENTS:
        raise InputError(f"y must list from 1 to {MOST_MEASUREMENTS} measurements, but its shape is {values.shape}.")
    if spread.shape not in ((), (len(values),)) or (spread < 0).any():
        raise InputError(
            f"noise must be a standard deviation of 0 or more, or one for each measurement, not {noise!r}."
        )
    known, scatter = _known_columns(data, x, len(values)), checked_scatter(data, priors, "priors")
    if both := [name for j, name in enumerate(data.inputs) if j in known and name in priors]:
        raise InputError(f"{listing(both)} is given with the measurements, and has a prior too. Leave out one of them.")
    table = np.tile(decode(data, data.levels[-1].x[0]), (len(values), 1)).astype(object)
    for column, own in known.items():
        table[:, column] = own
    points = encode(data, table)
    points[:, list(scatter.held)] = list(scatter.held.values())
    varies = np.flatnonzero(np.ptp(data.bounds, axis=1) > 0).tolist()
    if not (unknown := [j for j in varies if j not in known and j not in scatter.held]):
        raise InputError("Every input is given, so none is left to calibrate. Leave out those that are unknown.")
    marginals = {j: scatter.marginals.get(j) or _over_the_data(posterior, j) for j in unknown}
    return Measurements(points, values.ravel(), np.broadcast_to(spread, len(values)), unknown), Scatter(marginals, {})


def _known_columns(data: Observations, x: Any, count: int) -> dict[int, np.ndarray]:
    if x is None:
        return {}
    if not isinstance(x, Mapping) and not hasattr(x, "columns"):
        raise InputError("x must name the known inputs: a data frame, or a dict such as {'alpha': [0, 2, 4]}.")
    known: dict[int, np.ndarray] = {}
    for key, name in zip(x, column_names(x) or (), strict=True):
        if len(found := matches(name, data.inputs)) != 1 or found[0] in known:
            raise InputError(f"x names {name!r}, which is no input or a repeat. The inputs are {listing(data.inputs)}.")
        if (own := cells(x[key], f"x, column {name!r}")).shape not in ((), (count,)):
            raise InputError(f"x needs one value of {name!r}, or one for each of the {count} measurements.")
        known[found[0]] = own
    return known


def _over_the_data(posterior: Posterior, column: int) -> Any:
    """The default prior: uniform on the scale that the input is modelled on, or equally likely labels."""
    if labels := labels_of(posterior.data)[column]:
        return lambda scores: np.minimum(np.floor(ndtr(scores) * len(labels)), len(labels) - 1)
    transform = posterior.scaling.x_transforms[column]
    lower, upper = transform.forward(posterior.data.bounds[column])
    return lambda scores: transform.inverse(lower + (upper - lower) * ndtr(scores))


def _cautions(names: list[str], explained: bool, scores: np.ndarray, weights: np.ndarray) -> Iterator[str]:
    if not explained:
        yield (
            f"No value of {listing(names)} explains the measurements within their noise and the surrogate's doubt. "
            "The draws show only the least bad values. Check the noise, the priors and the simulator."
        )
        return
    for name, middle in zip(names, np.median(scores, axis=0), strict=True):
        if ndtr(-abs(middle)) < SURPRISE:
            yield f"The measurements put {name!r} at the far edge of its prior. The true value may lie beyond it."
    if (size := effective_size(weights)) < FEWEST_EFFECTIVE:
        yield (
            f"The draws are worth only {size:.0f} independent ones, so their spread is unreliable. "
            "Calibrate fewer inputs at once, or narrow their priors."
        )


def _separate_ranges(name: str, draws: np.ndarray) -> list[str]:
    central = np.sort(draws)[DRAWS // 500 : -DRAWS // 500]
    parts = np.split(central, np.flatnonzero(np.diff(central) > GAP * np.ptp(central)) + 1)
    parts = [part for part in parts if len(part) > DRAWS // 100]
    shown = [f"{' to '.join(rounded_together(p[0], p[-1]))} ({len(p) / len(central):.0%})" for p in parts]
    if len(shown) < 2:
        return []
    return [f"Separate ranges of {name!r} explain the measurements: {', '.join(shown)}. A mean of them says little."]

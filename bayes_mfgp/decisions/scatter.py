"""The caller's distributions of the inputs. Each becomes a function of a standard normal score."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from bayes_mfgp.data.arguments import finite_numbers
from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.data.labels import Label, code_of, not_a_label
from bayes_mfgp.data.names import listing
from bayes_mfgp.data.observations import Observations
from bayes_mfgp.decisions.row_rules import row_rules
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.posterior.posterior import Posterior

Distributions = Mapping[str, Any]
Marginal = Callable[[np.ndarray], np.ndarray]

# Past this score a chance is lost in rounding.
LARGEST_SCORE = 8.0
# Random rows stop a little short of the range that they were drawn from. In scaled inputs, which span 2.
NEAR_ENOUGH = 0.1
NOTABLE_SHARE = 0.01


class Scatter(NamedTuple):
    """By column: the inputs that scatter, independently of each other, and the coded values of those that are held."""

    marginals: dict[int, Marginal]
    held: dict[int, float]

    def points(self, scores: np.ndarray, width: int) -> np.ndarray:
        """(n, marginals) -> (n, width). A column that is in neither mapping is 0."""
        x = np.zeros((len(scores), width))
        x[:, list(self.held)] = list(self.held.values())
        for (column, marginal), own in zip(self.marginals.items(), scores.T, strict=True):
            x[:, column] = marginal(np.clip(own, -LARGEST_SCORE, LARGEST_SCORE))
        return x


def checked_scatter(data: Observations, given: Distributions, argument: str) -> Scatter:
    if not isinstance(given, Mapping):
        raise InputError(f"{argument} must map names of inputs to distributions, as in {{'x': stats.norm(0, 1)}}.")
    if unknown := [name for name in given if name not in data.inputs]:
        raise InputError(f"{listing(unknown)}, in {argument}, is not an input. The inputs are {listing(data.inputs)}.")
    scatter = Scatter({}, {})
    for column, (name, labels) in enumerate(zip(data.inputs, labels_of(data), strict=True)):
        if name not in given:
            continue
        own = _of_labels(given[name], labels, name) if labels else _of_numbers(given[name], name)
        if not callable(own):
            scatter.held[column] = own
        elif data.bounds[column, 0] == data.bounds[column, 1]:
            raise InputError(f"{name!r} is the same in every row of the data, so the fit can't tell what it does.")
        else:
            scatter.marginals[column] = own
    return scatter


def beyond_data(posterior: Posterior, x: np.ndarray) -> np.ndarray:
    """(n, d) whether each input of each coded point is clearly outside the range of the rows."""
    lower, upper = posterior.data.bounds.T
    is_other = ~np.isclose(x, lower, rtol=1e-12, atol=0)
    return np.where(lower == upper, is_other, np.abs(posterior.scaling.x(x)) > 1 + NEAR_ENOUGH)


def warn_of_extrapolation(posterior: Posterior, x: np.ndarray, weights: np.ndarray, what: str) -> tuple[str, ...]:
    """Warns where a notable share of the weighted points is unlike any row, and returns those sentences."""
    notes = [
        f"{share:.0%} of {what} lies outside the range of the data in {name!r}, {lower:.4g} to {upper:.4g}. "
        "The answer rests on extrapolation there."
        for name, share, (lower, upper) in zip(
            posterior.data.inputs, weights @ beyond_data(posterior, x), posterior.data.bounds, strict=True
        )
        if share > NOTABLE_SHARE
    ]
    for rule in row_rules(posterior.data):
        if (share := weights @ (np.abs(x @ rule.coefficients - rule.value) > rule.slack)) > NOTABLE_SHARE:
            notes.append(f"Every row of the data has {rule.text}, but {share:.0%} of {what} does not.")
    for note in notes:
        warn(note)
    return tuple(notes)


def _of_numbers(given: Any, name: str) -> Marginal | float:
    # SciPy has two families of distributions, which name their quantile functions differently.
    for methods in (("ppf", "isf"), ("icdf", "iccdf")):
        if all(hasattr(given, method) for method in methods):
            from_below, from_above = (getattr(given, method) for method in methods)
            marginal = partial(_quantile, from_below, from_above)
            try:
                with np.errstate(invalid="ignore"):
                    ends = marginal(np.array([-LARGEST_SCORE, 0.0, LARGEST_SCORE]))
                is_valid = bool(np.isfinite(ends).all()) and np.ndim(from_below(0.5)) == 0
            except (TypeError, ValueError):
                is_valid = False
            if not is_valid or hasattr(given, "freeze"):
                raise InputError(
                    f"The distribution of {name!r} needs valid parameters for one number, as in stats.norm(0.7, 0.01)."
                )
            return marginal
    if (not np.isscalar(given) and np.shape(given) != ()) or not hasattr(given, "__float__"):
        raise InputError(f"{name!r} needs one number or a distribution from scipy.stats, not {given!r:.60}.")
    return float(finite_numbers(given, f"The value of {name!r}"))


def _quantile(from_below: Marginal, from_above: Marginal, scores: np.ndarray) -> np.ndarray:
    tail = ndtr(-np.abs(scores))
    return np.where(scores > 0, from_above(tail), from_below(tail))


def _of_labels(given: Any, labels: tuple[Label, ...], name: str) -> Marginal | float:
    """One label; several that are equally likely; or a mapping from labels to their chances."""
    if not isinstance(given, Mapping):
        listed = list(given) if isinstance(given, list | tuple | set | np.ndarray) else [given]
        given = {label: 1 / len(set(listed)) for label in listed}
    chances = np.zeros(len(labels))
    for label, chance in given.items():
        if (code := code_of(label, labels)) is None:
            raise InputError(f"{name!r} is a category: {not_a_label(label, labels)}")
        if (share := finite_numbers(chance, f"The chance of {label!r}")).shape != () or share < 0:
            raise InputError(f"The chance of {label!r} must be one number from 0 to 1, not {chance!r}.")
        chances[code] += share
    if abs(chances.sum() - 1) > 0.011:
        raise InputError(f"The chances of the labels of {name!r} must sum to 1, not {chances.sum():g}.")
    codes = np.flatnonzero(chances)
    return float(codes[0]) if len(codes) == 1 else partial(_code, codes, np.cumsum(chances[codes]) / chances.sum())


def _code(codes: np.ndarray, cumulative: np.ndarray, scores: np.ndarray) -> np.ndarray:
    return codes[np.searchsorted(cumulative[:-1], ndtr(scores))]

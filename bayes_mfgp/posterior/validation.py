"""Cross-validation of the top level at the distances at which users will predict, with no refitting."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayes_mfgp.data.scaling import row_order, sorted_levels
from bayes_mfgp.model import evaluation
from bayes_mfgp.posterior.folds import Folds, folds_for, points_between, typical_points
from bayes_mfgp.posterior.loo import BAND, LeaveOneOut
from bayes_mfgp.posterior.mixture import Mixture, Predictive
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.threads import one_blas_thread

DRAWS = 64


class Design(NamedTuple):
    """In scaled inputs."""

    x: np.ndarray  # the top level's rows that count, in `row_order`
    typical: np.ndarray
    between: np.ndarray
    folds: Folds


class Validation(NamedTuple):
    """For the rows that were checked, in the user's units."""

    observed: np.ndarray
    mean: np.ndarray
    inside: np.ndarray  # whether each lies in its 95% band
    independent: float  # about how many separate checks these are worth
    grouped: bool  # whether neighbours were left out too


def design_of(posterior: Posterior) -> Design:
    levels = zip(sorted_levels(posterior.data), posterior.structure.levels, strict=True)
    x = [posterior.scaling.x(rows.x[own.kept]) for rows, own in levels]
    typical, between = typical_points(x), points_between(x)
    for column, count in enumerate(posterior.structure.labels):
        if count:  # nothing lies between two labels
            codes = np.concatenate([own[:, column] for own in x])
            typical[:, column], between[:, column] = np.random.default_rng(column).choice(codes, (2, len(typical)))
    return Design(x[-1], typical, between, folds_for(x[-1], typical))


def validate(posterior: Posterior, loo: LeaveOneOut, folds: Folds) -> Validation:
    """Rows that were set aside take no part."""
    kept = np.flatnonzero(posterior.structure.levels[-1].kept)
    rows = row_order(posterior.data, -1)[kept[slice(None) if folds.are_single else folds.rows]]
    y, mean = loo.observed[rows], loo.mean[rows]
    inside = (loo.lower[rows] <= y) & (y <= loo.upper[rows])
    if folds.are_single:
        return Validation(y, mean, inside, len(y), False)
    predictive = _without_folds(posterior, kept[folds.rows], [kept[fold] for fold in folds.together])
    lower, upper = predictive.quantile(np.array([1 - BAND, 1 + BAND]) / 2)
    # The draws have seen the fold, and only `loo` takes a row's pull out of them. So a row must pass both.
    return Validation(y, predictive.moments()[0], inside & (lower <= y) & (y <= upper), folds.independent, True)


@in_double
def _without_folds(posterior: Posterior, rows: np.ndarray, folds: list[np.ndarray]) -> Predictive:
    """Given the rest, a fold's residuals are the inverse of its block of K⁻¹, times its share of K⁻¹f."""
    numbers, y = posterior.draws.thinned(DRAWS), posterior.scaled.levels[-1].y
    mean, variance = np.zeros((2, len(numbers), 1, len(rows)))
    with one_blas_thread():
        for k, number in enumerate(numbers):
            precision, weights = map(np.asarray, evaluation.top_precision(posterior.spec, posterior.draws.get(number)))
            for i, (row, fold) in enumerate(zip(rows, folds, strict=True)):
                column = np.linalg.solve(precision[np.ix_(fold, fold)], 1.0 * (fold == row))
                mean[k, 0, i], variance[k, 0, i] = y[row] - column @ weights[fold], abs(column @ (fold == row))
    weight = np.full(mean.shape, 1 / len(numbers))
    return Predictive(Mixture(weight, *posterior.unscaled(mean, variance, -1)), posterior.scaling.y_transforms[-1])

"""What `predict` and `score` do for several outputs, and for curves."""

from __future__ import annotations

from typing import Any

import numpy as np

import bayes_mfgp as mf
from bayes_mfgp.cli.points import as_given
from bayes_mfgp.data.curves import CurveObservations
from bayes_mfgp.data.outputs import OutputObservations
from bayes_mfgp.data.rounding import rough
from bayes_mfgp.errors import InputError

FIGURES = ("mean", "std", "lower", "upper")


def predicted_columns(
    fitted: mf.Fit, x: np.ndarray, levels: np.ndarray, **options: Any
) -> tuple[list[str], list[Any], int]:
    """The names and the columns of the results, and how many rows they have for each point."""
    data, grid = fitted.data, options.pop("grid")
    if grid is not None and not isinstance(data, CurveObservations):
        raise InputError("--grid applies to a fit of curves only. Leave it out.")
    options |= {} if grid is None else {"grid": grid}
    values = np.zeros(0)
    for level in np.unique(levels).tolist():
        prediction = fitted.predict(x[levels == level], level=level, **options)
        values = values if values.size else np.empty((len(FIGURES), len(x), *prediction.mean.shape[1:]))
        values[:, levels == level] = prediction.mean, prediction.std, *prediction.interval(0.95)
    if isinstance(data, OutputObservations):
        names = [f"{output}_{figure}" for output in data.outputs for figure in FIGURES]
        return names, values.transpose(2, 0, 1).reshape(len(names), -1).tolist(), 1
    if isinstance(data, CurveObservations):
        places = data.grids[-1] if grid is None else grid
        along = data.along + "_given" * (data.along.casefold() in FIGURES)
        return (
            [along, *FIGURES],
            np.vstack([np.tile(places, len(x)), values.reshape(len(FIGURES), -1)]).tolist(),
            len(places),
        )
    return list(FIGURES), values.tolist(), 1


def score_long_form(fitted: Any, used: list[int], values: np.ndarray, level: int) -> mf.Score:
    """`values` holds the inputs, the place and the value of each point. Runs that share a grid are scored together."""
    inputs, run = np.unique(values[:, :-2], axis=0, return_inverse=True)
    by_grid: dict[bytes, list[int]] = {}
    points = [values[run == number, -2:] for number in range(len(inputs))]
    for number, own in enumerate(points):
        by_grid.setdefault(own[:, 0].tobytes(), []).append(number)
    scores, weights = [], []
    for runs in by_grid.values():
        x, y = as_given(fitted.data, used, inputs[runs]), np.array([points[number][:, 1] for number in runs])
        scores.append(fitted.score(x, y, level=level, grid=points[runs[0]][:, 0]))
        weights.append(y.size)
    squared, crps, coverage = np.average(
        [[s.rmse**2, s.crps, s.coverage] for s in scores], axis=0, weights=weights
    ).tolist()
    return mf.Score(squared**0.5, crps, sum(own.elpd for own in scores), coverage)


def by_output(data: Any, figures: Any) -> str:
    if not isinstance(data, OutputObservations):
        return rough(figures)
    return ", ".join(f"{rough(figure)} for {name}" for name, figure in zip(data.outputs, figures, strict=True))

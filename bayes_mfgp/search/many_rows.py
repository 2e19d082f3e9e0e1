"""From the pilot's few hundred rows to all of them: their sides, their outliers, and the inducing points."""

from __future__ import annotations

import numpy as np
from jax import Array

from bayes_mfgp.errors import InputError
from bayes_mfgp.gp import cokriging
from bayes_mfgp.gp.linalg import pivoted_root
from bayes_mfgp.model import evaluation
from bayes_mfgp.model.data import LevelData, ModelData
from bayes_mfgp.model.evaluation import Draw
from bayes_mfgp.model.fronts import first_levels
from bayes_mfgp.model.settings import MOST_EXACT_ROWS, Inducing
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.model.structure import NOISE_FLOOR, Status
from bayes_mfgp.runtime.batches import bucket, in_batches, pad
from bayes_mfgp.runtime.compiling import compiled
from bayes_mfgp.search.bad_rows import are_alone, are_far
from bayes_mfgp.search.logistic import Front, best_front, fit_front

EXACT_ROWS = 1024
AUTOMATIC_SIZES = (128, 256, 384, 512)
CANDIDATES = 2560
# Inducing points suffice once what they miss is this small beside the noise's variance.
MISSED_SHARE = 0.02
FRONT_ROWS = 4000
# In standard deviations: a neighbour that strays this far in the same direction shows that a row is no accident.
STRAYING = 4.0


def wants_inducing(choice: Inducing, sizes: list[int]) -> list[bool]:
    """The top level stays exact: leave-one-out and the error bars rest on it."""
    if choice is None and max(sizes) > MOST_EXACT_ROWS:
        raise InputError(
            f"A level has {max(sizes):,} rows, and exact inference takes at most {MOST_EXACT_ROWS:,}. "
            'Leave inducing at "auto", or give a number of inducing points.'
        )
    most_exact = np.inf if choice is None else EXACT_ROWS if choice == "auto" else choice
    return [size > most_exact for size in sizes[:-1]] + [False]


def label_every_row(
    spec: Specification, draw: Draw, data: ModelData, settled: list[np.ndarray], fronts: list[Front]
) -> tuple[list[np.ndarray], list[Front]]:
    """Each row takes the side on which the pilot predicts it better, given where the front seems to be.

    The rows that are `settled` keep the sides that they have in `data`.
    """
    fronts, labelled = list(fronts), []
    for level, rows in enumerate(data.levels):
        sides, kept = rows.sides > 0, rows.mask > 0
        for j, first in enumerate(first_levels(spec)):
            if first > level:
                continue
            # The pilot's front is only roughly right, so it may not overrule a clear verdict of the outputs.
            odds = kept * _output_odds(spec, draw, rows.x, rows.y, sides, j, level)
            for softening in (0.15, 0.5):
                sides[:, j] = np.where(settled[level], sides[:, j], odds + softening * fronts[j].logit(rows.x) > 0)
                if first == level:
                    fronts[j] = _refitted(fronts[j], rows.x[kept], sides[kept, j])
        labelled.append(sides)
    return labelled, fronts


def status_of_every_row(spec: Specification, draw: Draw, rows: LevelData, level: int, status: np.ndarray) -> np.ndarray:
    """Judges the pilot's outliers again too, as more rows may show that one was part of a narrow feature."""
    mean, variance = predicted(spec, draw, rows.x, rows.sides, level)
    miss = np.where(rows.mask > 0, rows.y - mean, 0.0)
    bad = are_far(miss, 2 * variance) & are_alone(rows.x, miss * (miss**2 > STRAYING**2 * variance))
    return np.where(rows.mask > 0, np.where(bad, Status.OUTLIER, Status.KEPT), status).astype(np.int8)


def predicted(spec: Specification, draw: Draw, x: np.ndarray, sides: np.ndarray, level: int) -> list[np.ndarray]:
    """The mean and the variance of a new observation at each point."""

    def at(*batch: Array) -> list[tuple[Array, Array]]:
        mean, variance = evaluation.moments(spec, draw, *batch)
        return [(mean, np.add(variance, evaluation.noise_variance(spec, draw, *batch)[0]))]

    return [values[0] for values in in_batches(at, x, sides.astype(float), np.full(len(x), level))]


def _output_odds(
    spec: Specification, draw: Draw, x: np.ndarray, y: np.ndarray, sides: np.ndarray, j: int, level: int
) -> np.ndarray:
    log_densities = []
    for side in (0.0, 1.0):
        mean, variance = predicted(spec, draw, x, np.where(np.arange(sides.shape[1]) == j, side, sides), level)
        # Doubled, as a pilot is surer of itself near a front than it should be.
        log_densities.append(-0.5 * ((y - mean) ** 2 / (2 * variance) + np.log(variance)))
    return log_densities[1] - log_densities[0]


def _refitted(front: Front, x: np.ndarray, sides: np.ndarray) -> Front:
    margin = fit_front(x, sides, front.scales, front).logit(x) * np.where(sides, 1, -1)
    nearest = np.argsort(margin, kind="stable")[:FRONT_ROWS]
    return best_front(x[nearest], sides[nearest])


def choose_inducing(
    spec: Specification, draw: Draw, data: LevelData, level: int, choice: Inducing, rng: np.random.Generator
) -> np.ndarray:
    """The rows that a pivoted Cholesky factorisation takes first. It sees the sides, so both get their share."""
    rows = rng.permutation(np.flatnonzero(data.mask))[: max(CANDIDATES, choice if isinstance(choice, int) else 0)]
    padded = (pad(array[rows].astype(float), bucket(len(rows))) for array in (data.x, data.sides))
    covariance = np.asarray(_prior_covariance(spec, level, draw, *padded))[: len(rows), : len(rows)]
    root, order = pivoted_root(covariance)
    missed = np.cumsum((root**2).mean(0)[::-1])[::-1]
    enough = (missed > MISSED_SHARE * (float(draw.conditioned.noise[level].size) ** 2 + NOISE_FLOOR**2)).sum()
    count = (
        choice if isinstance(choice, int) else next((m for m in AUTOMATIC_SIZES if m >= enough), AUTOMATIC_SIZES[-1])
    )
    return np.sort(rows[np.r_[order, np.setdiff1d(np.arange(len(rows)), order)][:count]])


@compiled(static=2)
def _prior_covariance(spec: Specification, level: int, draw: Draw, x: Array, sides: Array) -> Array:
    points = cokriging.climb(
        evaluation.ascent(spec, level, draw, x, sides, None), draw.conditioned.levels[level].parameters
    )
    return cokriging.covariance(spec.kernel, points, points)

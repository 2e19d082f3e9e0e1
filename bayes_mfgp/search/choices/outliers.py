"""Setting aside runs that diverged, by relevance pursuit (Ament et al. 2024), and taking them back."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy

from bayes_mfgp.model.noise import outlier_log_density
from bayes_mfgp.model.structure import Status
from bayes_mfgp.search.bad_rows import MOST_SHARE, are_alone, are_far, at_the_edge
from bayes_mfgp.search.level_fit import PriorPredictive
from bayes_mfgp.search.penalties import outliers_penalty
from bayes_mfgp.search.placeholders import are_scattered
from bayes_mfgp.search.structure_fit import StructureFit

FEWEST_ROWS, FEW_ROWS = 7, 20
# In the other rows' spreads from their median.
GROSS = 8.0
# In nats. The screen keeps the kernel's shape, so it sees less gain than a refit does.
HOPELESS = -7.0


def new_outliers(fit: StructureFit) -> Iterator[StructureFit]:
    """They are screened under the fit so far and under one that is too smooth to have bent to them."""
    x, y, kept = fit.model.x, fit.model.y, fit.model.kept
    if not fit.pilot.settings.outliers or len(y) < FEWEST_ROWS:
        return
    groups = [_pursued(x, y, prior) for prior in (fit.last.predictive, fit.last.smoothed.predictive)]
    # Zeros for failed runs need not lie far from the rest, and can be too many for any one of them to stand out.
    if are_scattered(x, zeros := fit.pilot.levels[fit.level].y[kept] == 0):
        groups.append(zeros)
    if len(y) < FEW_ROWS and fit.level < len(fit.pilot.levels) - 1:
        # So few rows cannot tell a bad run at their edge from a steep rise, and no band here allows for both.
        groups = [
            group
            & ~(
                at_the_edge(x)
                & (np.abs(y - np.median(y)) < GROSS * scipy.stats.median_abs_deviation(y, scale="normal"))
            )
            for group in groups
        ]
    for group in {group.tobytes(): group for group in groups if group.any()}.values():
        status = fit.structure.levels[fit.level].status.copy()
        status[np.flatnonzero(kept)[group]] = Status.OUTLIER
        cleaner = fit.refit(fit.structure.with_level(fit.level, status=status))
        if (cleaner := _with_sound_rows_back(cleaner)).model.kept.sum() < len(y):
            yield cleaner


def sound_rows_back(fit: StructureFit) -> Iterator[StructureFit]:
    """A row that was set aside may since have been explained, by a jump or a change of scale."""
    yield _with_sound_rows_back(fit)


def _pursued(x: np.ndarray, y: np.ndarray, prior: PriorPredictive) -> np.ndarray:
    """Takes out the row that the others predict worst, again and again, and stops where the evidence is greatest."""
    precision, residual = np.linalg.inv(prior.covariance + np.diag(prior.noise_variance)), y - prior.mean
    taken: list[int] = []
    scores, rest = [], 0.0

    def profiled(count: int) -> float:
        """The rows' log likelihood with the overall scale free, but for the determinant."""
        return -count / 2 * (np.log(2 * np.pi * max(residual @ precision @ residual, 1e-12) / count) + 1)

    before = profiled(len(y))
    for count in range(1, max(int(MOST_SHARE * len(y)), 1) + 1):
        weights, own = precision @ residual, np.abs(np.diagonal(precision)) + 1e-100
        surprise = weights**2 / own
        surprise[taken] = -1
        taken.append(row := int(surprise.argmax()))
        precision = precision - np.outer(precision[row], precision[row]) / own[row]
        rest += outlier_log_density(y[row]) - np.log(own[row]) / 2
        scores.append(profiled(len(y) - count) - before + rest - outliers_penalty(count, len(y)))
    miss, count = np.zeros(len(y)), 1 + int(np.argmax(scores))
    if max(scores) > HOPELESS:
        miss[taken[:count]] = _misses(prior, y, np.isin(np.arange(len(y)), taken[:count]))[0][taken[:count]]
    return are_alone(x, miss) & are_far(miss, np.zeros(1))


def _misses(
    prior: PriorPredictive, y: np.ndarray, out: np.ndarray, at: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """How far each row lies from what the rows that are not `out` predict at the points `at`, and the variance."""
    given, at = np.flatnonzero(~out), np.arange(len(y)) if at is None else at
    cross = prior.covariance[np.ix_(given, at)]
    gain = np.linalg.solve(prior.covariance[np.ix_(given, given)] + np.diag(prior.noise_variance[given]), cross)
    variance = np.maximum(np.diagonal(prior.covariance)[at] - (gain * cross).sum(0), 0) + prior.noise_variance
    return y - prior.mean[at] - (y - prior.mean[: len(y)])[given] @ gain, variance


def _with_sound_rows_back(fit: StructureFit) -> StructureFit:
    """Those that are not far from the others' prediction, on their own side of the fronts or across one."""
    own, y = fit.structure.levels[fit.level], fit.pilot.levels[fit.level].y
    doubted = (own.status == Status.OUTLIER) & fit.scaling.y_transforms[fit.level].admits(y)
    if not doubted.any():
        return fit
    rows, status, sides = np.flatnonzero(own.kept | doubted), own.status.copy(), own.sides.copy()
    scaled, n = fit.scaling.y(y[rows], fit.level), len(rows)
    fronts = [slot for slot, item in enumerate(fit.structure.breaks) if item.kind == "front"]
    for column, slot in [(None, None), *enumerate(fronts)]:
        prior = fit.last.predictive_at(own.kept | doubted, slot)
        sound = ~are_far(*_misses(prior, scaled, doubted[rows], np.arange(n) + n * (slot is not None)))
        if slot is not None:  # only a row that is close to a front can be across it
            sound &= _could_cross(fit, slot, rows, ~sides[rows, column])
        back = rows[sound & (status[rows] == Status.OUTLIER)]
        status[back] = Status.KEPT
        if column is not None:
            sides[back, column] ^= True
    if (status == own.status).all():
        return fit
    return fit.refit(
        fit.structure.with_level(fit.level, status=status, sides=sides), fit.last.mode.vector, *fit.model.fresh_starts()
    )


def _could_cross(fit: StructureFit, slot: int, rows: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Whether one of the nearest rows that count is on that side."""
    near = scipy.spatial.KDTree(fit.model.x).query(
        fit.model.data.x[rows], k=min(2 + 2 * fit.model.x.shape[1], len(fit.model.x))
    )[1]
    return (fit.sides(slot)[near] == sides[:, None]).any(1)

"""Leaving out each whole run of the top level in turn, with no refitting of its numbers."""

from __future__ import annotations

from functools import partial

import numpy as np

from bayes_mfgp.compound.curve_prediction import CurvePrediction, CurveSource
from bayes_mfgp.compound.curves import CurvesPosterior
from bayes_mfgp.compound.tables import CurvesLeaveOneOut
from bayes_mfgp.curves import basis
from bayes_mfgp.curves.runs import Runs, Trace, thinned
from bayes_mfgp.curves.warp import filled
from bayes_mfgp.errors import InputError
from bayes_mfgp.posterior.loo import BAND, leave_one_out, left_out_distribution
from bayes_mfgp.posterior.mixture import Mixture
from bayes_mfgp.posterior.prediction import Prediction
from bayes_mfgp.posterior.scoring import PROBABILITIES, Score, score_of

FOLDS, MOST_CHEAP_RUNS = 8, 256


def leave_runs_out(posterior: CurvesPosterior) -> CurvesLeaveOneOut:
    """The modes have seen each run, which flatters it. So its prediction is moved by what they would have missed."""
    own, top, grid = posterior.description, len(posterior.data.levels) - 1, posterior.data.grids[-1]
    observed, kept = posterior.data.levels[-1].y, np.flatnonzero(posterior.kept[-1])
    left_out = [left_out_distribution(part).components() for part in posterior.parts]
    tables, elpd = np.full((3, *observed.shape), np.nan), 0.0
    for run, missed in zip(kept.tolist(), _missed(posterior), strict=True):
        scenarios = posterior.scenarios_from(
            list(map(partial(_of_run, posterior, run), range(len(left_out)), left_out))
        )
        unseen = own._replace(centres=own.centres - missed)
        source = CurveSource(unseen, top, len(kept), True, lambda _, found=scenarios: found)  # type: ignore[misc]
        prediction = CurvePrediction(source, 1, grid)
        tables[:, [run]] = prediction.mean, *prediction.interval(BAND)
        elpd += float(np.nansum(prediction.log_prob(observed[[run]])))
    return CurvesLeaveOneOut(elpd, observed, tables[0], tables[1], tables[2], _pareto_k(posterior))


def places_of_runs(posterior: CurvesPosterior, level: int) -> np.ndarray:
    """(runs, landmarks) in z: as measured, or else as the fit predicts."""
    numbers, x = posterior.numbers.data.levels[level].y.copy(), posterior.data.levels[level].x
    for j, part in enumerate(posterior.parts[: posterior.description.landmarks]):
        if (gaps := np.isnan(numbers[:, j]) & posterior.kept[level]).any():
            points = posterior.numbers.points(j, posterior.complete(x[gaps], level), level)
            numbers[gaps, j] = part.mean(points, posterior.numbers.level_of(j, level), draws=16)
    return posterior.description.places(numbers)


def _of_run(posterior: CurvesPosterior, run: int, number: int, left_out: Mixture) -> Mixture:
    given = np.isfinite(posterior.numbers.data.levels[-1].y[:, number])
    if given[run]:
        return Mixture._make(part[..., [given[:run].sum()]] for part in left_out)
    x = posterior.numbers.points(number, posterior.data.levels[-1].x[[run]], len(posterior.data.levels) - 1)
    return posterior.parts[number].mixture(x, noise=True)


def _aligned(posterior: CurvesPosterior, level: int, most: int) -> np.ndarray:
    own, rows = posterior.description, np.flatnonzero(posterior.kept[level])
    rows = rows[thinned(len(rows), most)]
    curves = (posterior.data._curves[level][run] for run in rows)
    runs = Runs(np.zeros((len(rows), 0)), [Trace(own.axis.z(s), own.transform.forward(y)) for s, y in curves])
    return filled(own.warp.aligned(runs, places_of_runs(posterior, level)[rows], own.u))


def _missed(posterior: CurvesPosterior) -> np.ndarray:
    """(kept runs, points) how much more of each the modes leave out when they have not seen it."""
    modes, top = posterior.description.modes, len(posterior.data.levels) - 1
    curves = _aligned(posterior, top, len(posterior.kept[-1]))
    cheap = basis.summarised(_aligned(posterior, top - 1, MOST_CHEAP_RUNS), 2 * len(modes)) if top else None
    centred = curves - posterior.description.centres[-1]
    missed = centred @ modes.T @ modes / modes.shape[1] - centred
    for out in (np.arange(len(curves)) % FOLDS == fold for fold in range(min(FOLDS, len(curves)))):
        others, centred = basis.modes_of(curves[~out], cheap, len(modes)), curves[out] - curves[~out].mean(0)
        missed[out] += centred - centred @ others.T @ others
    return missed


def _pareto_k(posterior: CurvesPosterior) -> np.ndarray | None:
    """(runs,) the worst over each run's numbers."""
    if posterior.parts[0].method == "map":
        return None
    given = np.isfinite(posterior.numbers.data.levels[-1].y)
    found = np.full(given.shape, np.nan)
    found.T[given.T] = np.concatenate([np.asarray(leave_one_out(part).pareto_k) for part in posterior.parts])
    return np.fmax.reduce(found, axis=1)


def score_curves(prediction: Prediction, y: np.ndarray) -> Score:
    log_density, given = prediction.log_prob(y), np.isfinite(y)
    if not given.any():
        raise InputError("The curves to score have no values.")
    quantiles = prediction.quantile(np.r_[PROBABILITIES, (1 - BAND) / 2, (1 + BAND) / 2])[:, given]
    return score_of(y[given], prediction.mean[given], quantiles, log_density[given])

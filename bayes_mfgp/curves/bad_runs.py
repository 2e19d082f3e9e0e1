"""Runs whose whole curve is far from what the other runs predict, as when a solver diverged."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.curves.quick import QuickFit, leading
from bayes_mfgp.curves.runs import Runs, thinned
from bayes_mfgp.curves.tracks import MOST_ROWS
from bayes_mfgp.curves.warp import filled

FEWEST_RUNS, MOST_SHARE, MOST_BAD = 6, 0.2, 12
# A bad run is missed by this many times the worst miss among the rest, and by this share of the curves' spread.
FAR, LEAST_MISS = 4.0, 0.5
POINTS = 400


def bad_runs(runs: Runs, z: np.ndarray) -> np.ndarray:
    """(runs,) bool. Takes out the worst run again and again, since one bad run hides another."""
    bad = np.zeros(len(runs), bool)
    if len(runs) < FEWEST_RUNS:
        return bad
    points = z[thinned(len(z), POINTS)]
    curves = filled(np.array([runs.at(run, points) for run in range(len(runs))]))
    out, misses = bad.copy(), _misses(runs.x, curves, bad)
    for _ in range(min(MOST_BAD, int(MOST_SHARE * len(runs)))):
        # A wild run spoils the predictions of its neighbours, but not their distance from the usual curve.
        distance = np.abs(curves - np.median(curves[~out], axis=0)).mean(1)
        out[np.where(out, -1, misses * distance).argmax()] = True
        misses = _misses(runs.x, curves, out)
        if misses[out].min() > max(FAR * misses[~out].max(), LEAST_MISS * curves[~out].std(0).mean()):
            bad = out.copy()
    return bad


def _misses(x: np.ndarray, curves: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Of each run, as predicted by the others that are not `out`."""
    rows = np.flatnonzero(~out)[thinned(int((~out).sum()), MOST_ROWS)]
    centred = curves - curves[rows].mean(0)
    modes = leading(centred[rows], 16)[1]
    fit = QuickFit(x[rows], centred[rows] @ modes.T)
    guesses = fit(x)
    guesses[rows] = fit.left_out()
    return np.sqrt(np.mean((centred - guesses @ modes) ** 2, axis=1))

"""Which scales and landmarks describe the curves best, by the errors of quick fits on runs that are held out."""

from __future__ import annotations

import logging
from typing import NamedTuple

import numpy as np

from bayes_mfgp.curves.alignment import SCORED_POINTS, Alignment
from bayes_mfgp.curves.quick import QuickFit, leading
from bayes_mfgp.curves.runs import Runs, thinned
from bayes_mfgp.curves.tracks import MOST_ROWS, Tracks
from bayes_mfgp.curves.warp import Style, filled
from bayes_mfgp.data.transforms import Transform

# What is left of the error must be under these shares: for any alignment, and for each landmark or change of scale.
ANY_LANDMARK, EACH_CHANGE = 0.9, 0.93
MOST_CHEAP_RUNS, MOST_TOP_RUNS = 128, 48
# Errors on a few held-out runs are mostly luck. What the modes leave of those runs is steadier, and counts as much
# with this many. It counts down to a share of the error, and never rescues an error that is clearly worse.
FEW_RUNS, NEGLIGIBLE, CLEARLY_WORSE = 6, 0.03, 1.5
# In its own widths. A flank that moves less is no trouble to the modes.
LEAST_MOVE = 0.1
OTHER_STYLES: tuple[Style, ...] = ("rigid", "even")

log = logging.getLogger(__name__)


class Trial(NamedTuple):
    cost: float
    chosen: list[int]
    style: Style
    error: float


class Choice(NamedTuple):
    tracks: list[Tracks]
    style: Style
    error: float
    plain_error: float  # with no landmarks


def choose_landmarks(levels: list[Runs], tracks: list[Tracks], u: np.ndarray, transform: Transform) -> Choice:
    """Adds the best landmark in turn, past any that does not pay yet: two shocks may gain only together."""
    rows = [thinned(len(runs), MOST_CHEAP_RUNS) for runs in levels[:-1]] + [thinned(len(levels[-1]), MOST_TOP_RUNS)]
    few = [runs.take(own) for runs, own in zip(levels, rows, strict=True)]
    u = u[thinned(len(u), 2 * SCORED_POINTS)]

    def trial(chosen: list[int], style: Style = "near") -> Trial:
        own = [Tracks(*(table[some] for table in t.only(chosen))) for t, some in zip(tracks, rows, strict=True)]
        alignment = Alignment(few, own, style, u)
        errors, rests = alignment.errors(transform), np.abs(alignment.rests()[-1]).mean(1)
        cost = _typical(errors) + min(1, FEW_RUNS / len(errors)) * _typical(rests + NEGLIGIBLE * errors.mean())
        cost -= len(chosen) * np.log(EACH_CHANGE) + bool(chosen) * np.log(ANY_LANDMARK)
        return Trial(float(cost), chosen, style, float(errors.mean()))

    top = tracks[-1]
    moving = [j for j, own in enumerate(top.place.T) if np.nanstd(own) > LEAST_MOVE * np.nanmedian(top.width[:, j])]
    path = [trial([])]
    while others := [j for j in moving if j not in path[-1].chosen]:
        path.append(min(trial(sorted([*path[-1].chosen, j])) for j in others))
    best = min(own for own in path if own.error <= CLEARLY_WORSE * path[0].error)
    for style in OTHER_STYLES if best.chosen else ():
        if (other := trial(best.chosen, style)).cost < best.cost + np.log(EACH_CHANGE):
            best = other
    log.debug("landmarks: %s", path)
    return Choice([own.only(best.chosen) for own in tracks], best.style, best.error, path[0].error)


def _typical(errors: np.ndarray) -> float:
    """On a log scale, so that one run at the edge of the design does not decide."""
    return float(np.log(errors + 0.1 * errors.mean() + 1e-300).mean())


def is_better_with(x: np.ndarray, runs: Runs, z: np.ndarray) -> bool:
    """Whether the inputs `x`, on other scales, predict a level's curves better than its own do."""
    rows, points = thinned(len(runs), MOST_ROWS), z[thinned(len(z), SCORED_POINTS)]
    curves = filled(np.array([runs.at(run, points) for run in rows]))
    numbers = (curves - curves.mean(0)) @ leading(curves - curves.mean(0), 6)[1].T
    new, old = (np.linalg.norm(QuickFit(own[rows], numbers).left_out() - numbers, axis=1).mean() for own in (x, runs.x))
    return bool(new < EACH_CHANGE * old)

"""Which scales and landmarks describe the curves best, by the errors of quick fits on runs that are held out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayes_mfgp.curves.alignment import SCORED_POINTS, Alignment
from bayes_mfgp.curves.quick import QuickFit, leading
from bayes_mfgp.curves.runs import Runs, thinned
from bayes_mfgp.curves.tracks import MOST_ROWS, Tracks, find_tracks
from bayes_mfgp.curves.warp import filled
from bayes_mfgp.data.transforms import Transform

# What is left of the error must be under these shares: for any alignment, and for each landmark or change of scale.
ANY_LANDMARK, EACH_CHANGE = 0.9, 0.93
MOST_CHEAP_RUNS, MOST_TOP_RUNS = 128, 48


class Choice(NamedTuple):
    tracks: list[Tracks]
    rigid: bool
    error: float
    plain_error: float  # with no landmarks


def choose_landmarks(levels: list[Runs], u: np.ndarray, transform: Transform, wanted: bool) -> Choice:
    """Adds the best landmark in turn, past any that does not pay yet: two shocks may gain only together."""
    tracks = find_tracks(levels) if wanted else [Tracks(*np.zeros((3, len(runs), 0))) for runs in levels]
    rows = [thinned(len(runs), MOST_CHEAP_RUNS) for runs in levels[:-1]] + [thinned(len(levels[-1]), MOST_TOP_RUNS)]
    few = [runs.take(own) for runs, own in zip(levels, rows, strict=True)]
    u = u[thinned(len(u), 2 * SCORED_POINTS)]

    def error(chosen: list[int], rigid: bool = True) -> float:
        own = [Tracks(*(table[some] for table in t.only(chosen))) for t, some in zip(tracks, rows, strict=True)]
        return float(Alignment(few, own, rigid, u).errors(transform).mean())

    path: list[tuple[float, list[int]]] = [(error([]), [])]
    while others := [j for j in range(tracks[-1].place.shape[1]) if j not in path[-1][1]]:
        path.append(min((error(longer := sorted([*path[-1][1], j])), longer) for j in others))
    least, chosen = min(path, key=lambda own: own[0] / EACH_CHANGE ** len(own[1]) / (ANY_LANDMARK if own[1] else 1))
    rigid = not chosen or (even := error(chosen, rigid=False)) > EACH_CHANGE * least
    return Choice([own.only(chosen) for own in tracks], rigid, least if rigid else even, path[0][0])


def is_better_with(x: np.ndarray, runs: Runs, z: np.ndarray) -> bool:
    """Whether the inputs `x`, on other scales, predict a level's curves better than its own do."""
    rows, points = thinned(len(runs), MOST_ROWS), z[thinned(len(z), SCORED_POINTS)]
    curves = filled(np.array([runs.at(run, points) for run in rows]))
    numbers = (curves - curves.mean(0)) @ leading(curves - curves.mean(0), 6)[1].T
    new, old = (np.linalg.norm(QuickFit(own[rows], numbers).left_out() - numbers, axis=1).mean() for own in (x, runs.x))
    return bool(new < EACH_CHANGE * old)

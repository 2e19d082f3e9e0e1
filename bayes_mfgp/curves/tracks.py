"""Following each flank from run to run, by its order, sign, width and expected place. A run may lack any of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayes_mfgp.curves.flanks import Flanks, find_flanks
from bayes_mfgp.curves.quick import QuickFit
from bayes_mfgp.curves.runs import Runs, noise_of, thinned

MOST_TRACKS, REFERENCES, ROUNDS = 6, 4, 3
# In nats: what it costs to say that a run lacks a track's flank.
ABSENT = 5.0
# On the coordinate that spans 0 to 1: the doubt about a place at first, between levels, and at least.
FIRST_DOUBT, LEVEL_DOUBT, LEAST_DOUBT = 0.2, 0.1, 0.02
LOG_WIDTH_DOUBT, LOG_HEIGHT_DOUBT = 0.5, 1.0
LEAST_SHARE, FEWEST_RUNS = 0.3, 2
MOST_ROWS = 256


class Tracks(NamedTuple):
    """Of one level. Each is (runs, tracks), and NaN where a run lacks the flank."""

    place: np.ndarray
    height: np.ndarray
    width: np.ndarray

    @property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.place)

    def only(self, tracks: np.ndarray | list[int]) -> Tracks:
        return Tracks(*(table[:, tracks] for table in self))


class Expected(NamedTuple):
    place: np.ndarray  # (runs, tracks)
    doubt: np.ndarray  # (tracks,), as the rest are
    log_width: np.ndarray  # NaN where any width will do
    log_height: np.ndarray
    rising: np.ndarray  # the chance that the curve rises there


def find_tracks(levels: list[Runs]) -> list[Tracks]:
    """The top level says which tracks there are, in the order of their places. Each cheaper one is matched to them."""
    found = [_top_tracks(levels[-1].x, _flanks_of(levels[-1]))]
    top, x = found[0], levels[-1].x
    for runs in levels[-2::-1]:
        if not top.place.shape[1]:
            found.insert(0, Tracks(*np.zeros((3, len(runs), 0))))
            continue
        first = _expected(x, top)
        first = first._replace(
            place=places_at(x, top.place, runs.x),
            doubt=np.hypot(first.doubt, LEVEL_DOUBT),
            log_width=np.full(len(first.doubt), np.nan),
        )
        found.insert(0, _settled(runs.x, _flanks_of(runs), first)[0])
    return found


def places_at(x: np.ndarray, places: np.ndarray, new: np.ndarray) -> np.ndarray:
    """(len(new), tracks), each from the runs that have it."""
    found = np.zeros((len(new), places.shape[1]))
    for track, own in enumerate(places.T):
        rows = _some(np.isfinite(own))
        found[:, track] = QuickFit(x[rows], own[rows, None])(new)[:, 0]
    return found


def _some(seen: np.ndarray) -> np.ndarray:
    return np.flatnonzero(seen)[thinned(int(seen.sum()), MOST_ROWS)]


def _flanks_of(runs: Runs) -> list[Flanks]:
    span, noise = float(np.median([np.ptp(y) for _, y in runs.traces])), noise_of(runs.traces)
    return [find_flanks(trace, span, noise) if span else Flanks(*np.zeros((3, 0))) for trace in runs.traces]


def _top_tracks(x: np.ndarray, flanks: list[Flanks]) -> Tracks:
    """Starts from each of a few runs with many flanks, and keeps the tracks that explain the most."""
    best, most = Tracks(*np.zeros((3, len(x), 0))), 0.0
    order = np.lexsort([np.abs(x).sum(1), [-min(len(own.place), MOST_TRACKS) for own in flanks]])
    for reference in (flanks[run] for run in order[:REFERENCES] if len(flanks[run].place)):
        place, height, width = (own[np.sort(np.argsort(-reference.strength)[:MOST_TRACKS])] for own in reference)
        doubt, rising = np.full(len(place), FIRST_DOUBT), np.where(height > 0, 0.85, 0.15)
        first = Expected(np.tile(place, (len(x), 1)), doubt, np.log(width), np.log(np.abs(height)), rising)
        tracks, gain = _settled(x, flanks, first)
        if gain > most:
            best, most = tracks, gain
    best = best.only(np.flatnonzero(best.seen.sum(0) >= max(FEWEST_RUNS, LEAST_SHARE * len(x))))
    return best.only(np.argsort([np.nanmedian(own) for own in best.place.T]))


def _settled(x: np.ndarray, flanks: list[Flanks], first: Expected) -> tuple[Tracks, float]:
    expected = first
    for _ in range(ROUNDS):
        matched = [_match(own, expected, run) for run, own in enumerate(flanks)]
        tracks = Tracks(*np.stack([table for table, _ in matched], axis=1))
        gain = sum(own for _, own in matched) - tracks.seen.sum(0) @ np.log(expected.doubt / FIRST_DOUBT)
        expected = _expected(x, tracks, first)
    return tracks, gain


def _expected(x: np.ndarray, tracks: Tracks, otherwise: Expected | None = None) -> Expected:
    """What the other runs say of each. A track that too few of them have stays as it `otherwise` is."""
    blank = Expected(np.zeros(tracks.place.shape), *np.zeros((4, tracks.place.shape[1])))
    found = Expected(*map(np.array, otherwise or blank))
    for track, seen in enumerate(tracks.seen.T):
        if seen.sum() < FEWEST_RUNS:
            continue
        place, height, width = (table[(rows := _some(seen)), track] for table in tracks)
        fit = QuickFit(x[rows], place[:, None])
        found.place[:, track] = fit(x)[:, 0]
        found.place[rows, track] = left_out = fit.left_out()[:, 0]
        found.doubt[track] = np.hypot(2 * np.median(np.abs(left_out - place)), LEAST_DOUBT + FIRST_DOUBT / len(rows))
        found.log_width[track], found.log_height[track] = np.median(np.log([width, np.abs(height)]), axis=1)
        found.rising[track] = (np.sum(height > 0) + 0.5) / (len(rows) + 1)
    return found


def _match(flanks: Flanks, expected: Expected, run: int) -> tuple[np.ndarray, float]:
    """The best assignment that keeps the order, as (3, tracks), and its gain over finding nothing."""
    place, height, width = (own[:, None] for own in flanks)
    cost = 3 * np.log1p(((place - expected.place[run]) / expected.doubt) ** 2 / 5)
    cost += np.nan_to_num(2 * np.log1p(((np.log(width) - expected.log_width) / LOG_WIDTH_DOUBT) ** 2 / 3))
    cost += np.log1p(((np.log(np.abs(height)) - expected.log_height) / LOG_HEIGHT_DOUBT) ** 2) / 2
    cost -= np.log(np.where(height > 0, expected.rising, 1 - expected.rising))
    count, tracks = cost.shape
    best = np.zeros((count + 1, tracks + 1))
    for i in range(count):
        best[i + 1, 1:] = np.maximum.accumulate(np.maximum(best[i, 1:], best[i, :-1] + ABSENT - cost[i]))
    table, i, j = np.full((3, tracks), np.nan), count, tracks
    while i and j:
        if best[i, j] == best[i - 1, j]:
            i -= 1
        elif best[i, j] == best[i, j - 1]:
            j -= 1
        else:
            i, j = i - 1, j - 1
            table[:, j] = [own[i] for own in flanks]
    return table, float(best[-1, -1])

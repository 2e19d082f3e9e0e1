"""The curves of every level with some landmarks lined up, and how well that predicts runs that are held out."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bayes_mfgp.curves import basis
from bayes_mfgp.curves.quick import QuickFit, quick_curves
from bayes_mfgp.curves.runs import Runs, thinned
from bayes_mfgp.curves.tracks import MOST_ROWS, Tracks, places_at
from bayes_mfgp.curves.warp import Style, filled, warp_for
from bayes_mfgp.data.transforms import Transform

MOST_MODES, FOLDS, SCORED_POINTS = 10, 8, 600
# A cheap level follows a landmark if it sees it this often, over how often the top level does. Else it smears it away.
FOLLOWED = 0.7


class Alignment:
    def __init__(self, levels: list[Runs], tracks: list[Tracks], style: Style, u: np.ndarray) -> None:
        self.levels, self.tracks, self.u = levels, tracks, u
        self.warp = warp_for(tracks[-1].place, tracks[-1].width, style)
        shares = [own.seen.mean(0) for own in tracks]
        self.follows = np.array(shares) >= FOLLOWED * shares[-1]  # (levels, landmarks)
        self.places = [self._completed(level) for level in range(len(levels))]
        self.curves = [filled(self.warp.aligned(*own, u)) for own in zip(levels, self.places, strict=True)]

    def modes(self, top: np.ndarray, most: int = MOST_MODES) -> np.ndarray:
        """From these curves of the top level, and those of the level below."""
        return basis.modes_of(top, self._cheap_summary if len(self.levels) > 1 else None, most)

    def folds(self) -> list[np.ndarray]:
        """Masks of the top level's runs that are held out together."""
        runs = np.arange(len(self.levels[-1]))
        return [runs % FOLDS == fold for fold in range(min(FOLDS, len(runs)))]

    def errors(self, transform: Transform) -> np.ndarray:
        """(runs,) the mean absolute error of each top-level curve, predicted by quick fits that have not seen it."""
        top, found = self.levels[-1], np.zeros(len(self.levels[-1]))
        for out in self.folds():
            curves = self._held_out_curves(out)
            for run, curve, places in zip(np.flatnonzero(out), curves, self._held_out_places(out), strict=True):
                z, y = (own[thinned(len(own), SCORED_POINTS)] for own in top.traces[run])
                guess = np.interp(self.warp.to_aligned(places[None], z)[0], self.u, curve)
                found[run] = np.abs(transform.inverse(guess) - transform.inverse(y)).mean()
        return found

    def rests(self) -> np.ndarray:
        """(MOST_MODES, runs, points) what the first 1, 2, ... modes leave of top-level curves that they never saw."""
        curves = self.curves[-1]
        rests = np.zeros((MOST_MODES, *curves.shape))
        for out in self.folds():
            modes, centred = self.modes(curves[~out]), curves[out] - curves[~out].mean(0)
            for k in range(MOST_MODES):
                rests[k, out] = centred - centred @ modes[: k + 1].T @ modes[: k + 1]
        return rests

    def at_top(self, level: int) -> np.ndarray:
        """A cheap level's aligned curves at the inputs of the top level's runs."""
        rows = thinned(len(self.levels[level]), MOST_ROWS)
        return quick_curves(self.levels[level].x[rows], self.curves[level][rows], self.levels[-1].x)

    def _held_out_curves(self, out: np.ndarray) -> np.ndarray:
        x, curves = self.levels[-1].x, self.curves[-1][~out]
        modes, centre = self.modes(curves), curves.mean(0)
        own = (curves - centre) @ modes.T
        if len(self.levels) == 1:
            return centre + QuickFit(x[~out], own)(x[out]) @ modes
        guide = self._below @ modes.T
        guide *= basis.gain_between(guide[~out], own)[0]
        return centre + QuickFit(x[~out], own, guide[~out])(x[out], guide[out]) @ modes

    def _held_out_places(self, out: np.ndarray) -> np.ndarray:
        x, places, guide = self.levels[-1].x, self.places[-1], self._places_below
        return QuickFit(x[~out], places[~out], guide[~out])(x[out], guide[out])

    @cached_property
    def _below(self) -> np.ndarray:
        return self.at_top(len(self.levels) - 2)

    @cached_property
    def _places_below(self) -> np.ndarray:
        """At the top level's runs; 0 where the level below is no guide."""
        found = np.zeros(self.tracks[-1].place.shape)
        if len(self.levels) > 1:
            own = self.follows[-2]
            found[:, own] = places_at(self.levels[-2].x, self.tracks[-2].place[:, own], self.levels[-1].x)
        return found

    @cached_property
    def _cheap_summary(self) -> np.ndarray:
        return basis.summarised(self.curves[-2][thinned(len(self.curves[-2]), MOST_ROWS)], 2 * MOST_MODES)

    def _completed(self, level: int) -> np.ndarray:
        """A run that lacks a landmark takes its place from the other runs, or from the top level's."""
        x, top, places = self.levels[level].x, self.levels[-1].x, self.tracks[level].place.copy()
        for track, seen in enumerate(self.tracks[level].seen.T):
            own = places[:, [track]]
            if not self.follows[level, track]:
                places[:, track] = places_at(top, self.tracks[-1].place[:, [track]], x)[:, 0]
            elif not seen.all() and level < len(self.levels) - 1:
                places[~seen, track] = places_at(x, own, x[~seen])[:, 0]
            elif not seen.all():
                guide = self._places_below[:, [track]]
                places[~seen, track] = QuickFit(x[seen], own[seen], guide[seen])(x[~seen], guide[~seen])[:, 0]
        return places

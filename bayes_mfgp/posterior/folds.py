"""Which rows to leave out together, so that each is predicted from as far away as a user's points will be.

A row's neighbours in its own sweep make plain leave-one-out look perfect. So sweeps are left out whole, and so are as
many neighbours as make the distances to the rest like those of typical points (Milà et al. 2022). All in scaled inputs.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

TYPICAL_POINTS = 1024
MOST_CHECKED, LARGEST_FOLD = 400, 200
# Plain leave-one-out stands while rows are this far from each other, over how far typical points are from them.
NEAR_ENOUGH = 0.6
# A sweep has this many rows or more on average, which differ by no more than the jitter in one input.
SWEEP_ROWS, JITTER = 3, 1e-3


class Folds(NamedTuple):
    rows: np.ndarray  # (k,) those that are checked
    together: list[np.ndarray]  # for each of them, the rows that are left out, itself among them
    distance: np.ndarray  # (k,) from each to the nearest row that stays
    independent: float  # about how many separate checks these are worth

    @property
    def are_single(self) -> bool:
        return all(len(fold) == 1 for fold in self.together)


def points_between(x: Sequence[np.ndarray]) -> np.ndarray:
    """Each lies between two rows of any levels. Correlated inputs leave most of a box empty, and of no interest."""
    rng, every = np.random.default_rng(0), np.concatenate(x)
    first, second = every[rng.integers(len(every), size=(2, TYPICAL_POINTS))]
    return first + rng.random((TYPICAL_POINTS, 1)) * (second - first)


def typical_points(x: Sequence[np.ndarray]) -> np.ndarray:
    """Where a user may predict: between the rows, and at the cheap ones."""
    points = points_between(x)
    if len(x) > 1:
        cheap = np.concatenate(x[:-1])
        points[::2] = cheap[np.random.default_rng(0).integers(len(cheap), size=TYPICAL_POINTS // 2)]
    return points


def folds_for(x: np.ndarray, typical: np.ndarray) -> Folds:
    """Each fold leaves at least half of the rows `x` in."""
    rows = np.sort(np.random.default_rng(0).permutation(len(x))[:MOST_CHECKED])
    distance, most = scipy.spatial.distance.cdist(x[rows], x), int(np.clip(len(x) // 2, 1, LARGEST_FOLD))
    out = _sweeps(x, typical)
    out = out[rows, None] == out
    nearest, wanted = np.where(out, np.inf, distance).min(1), scipy.spatial.KDTree(x).query(typical)[0]
    if np.median(nearest) < NEAR_ENOUGH * np.median(wanted):
        ranks = (np.argsort(np.argsort(nearest)) + 0.5) / len(rows)
        out |= distance < np.quantile(wanted, ranks)[:, None]
    order = np.argsort(np.where(np.arange(len(x)) == rows[:, None], -1, distance), axis=1, kind="stable")
    together = [np.sort(near[own[near]][:most]) for near, own in zip(order, out, strict=True)]
    reach = np.array([np.delete(own, fold).min(initial=np.inf) for own, fold in zip(distance, together, strict=True)])
    return Folds(rows, together, reach, min(len(x) / float(np.mean([len(fold) for fold in together])), len(rows)))


def _sweeps(x: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """A label for each row: its value of the input that has fewest, if typical points lie between those values."""
    labels = np.arange(len(x))
    for own, others in zip(x.T, typical.T, strict=True):
        values = np.sort(own)
        groups = np.searchsorted(values[1:][np.diff(values) > JITTER], own, side="right")
        is_swept = SWEEP_ROWS * (groups.max() + 1) <= len(x) and 2 * np.bincount(groups).max() <= len(x)
        between = np.median(scipy.spatial.KDTree(own[:, None]).query(others[:, None])[0]) > 10 * JITTER
        if is_swept and between and groups.max() < labels.max():
            labels = groups
    return labels

"""Values that a script wrote for a run that failed, such as -999. They wreck the scaling, so they are found first."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import scipy
from scipy.special import betaln

from bayes_mfgp.data.arrays import Level
from bayes_mfgp.search.logistic import quick_front

# How far from the other rows a value must lie, in units of their range: if it is repeated, all nines, or huge.
REPEATED_GAP, NINES_GAP, HUGE_GAP = 1.0, 5.0, 1e6
MOST_SHARE = 0.4
MOST_KINDS = 3
# A region is contiguous if this share of its rows have their nearest neighbour in it.
PURITY = 0.6
MOST_ROWS = 1000


def placeholder_rows(levels: Sequence[Level]) -> list[np.ndarray]:
    found = [np.zeros(len(rows.y), bool) for rows in levels]
    for _ in range(MOST_KINDS):  # one placeholder can hide another that is nearer to the rest
        rest = [rows.y[~own] for rows, own in zip(levels, found, strict=True)]
        for value in sorted({float(end) for y in rest for end in (y.min(), y.max())}):
            for own, new in zip(found, _rows_that_hold(value, levels, found), strict=True):
                own |= new
    return found


def are_scattered(x: np.ndarray, marked: np.ndarray) -> bool:
    """A plateau, or an output that is clipped, fills a region. Failed runs lie here and there."""
    x, first = np.unique(x, axis=0, return_index=True)
    some = np.random.default_rng(0).permutation(len(x))[:MOST_ROWS]
    x, marked = 2 * scipy.stats.rankdata(x[some], axis=0) / (len(some) + 1) - 1, marked[first][some]
    if not 1 < (count := marked.sum()) <= MOST_SHARE * len(x):
        return False
    neighbours = scipy.spatial.KDTree(x).query(x[marked], k=2)[1][:, 1]
    # With many inputs no neighbour is near, but a region still has an edge.
    by_chance = betaln(count + 1, len(x) - count + 1)
    return bool(marked[neighbours].mean() < PURITY and quick_front(x, marked).evidence < by_chance)


def _rows_that_hold(value: float, levels: Sequence[Level], found: list[np.ndarray]) -> list[np.ndarray]:
    """At each level where `value` is a placeholder."""
    marked = [(rows.y == value) & ~own for rows, own in zip(levels, found, strict=True)]
    gaps = [_gap(value, rows.y[~own & ~new]) for rows, own, new in zip(levels, found, marked, strict=True)]
    most = int(np.argmax([own.sum() for own in marked]))
    if re.fullmatch(r"9{2,}(\.(9+|25))?|9\.9+e\+\d+", f"{abs(value):.9g}"):
        least = NINES_GAP
    elif gaps[most] > REPEATED_GAP and are_scattered(levels[most].x, marked[most]):
        least = REPEATED_GAP
    else:
        least = HUGE_GAP if abs(value) >= 1e9 and float(f"{value:.0e}") == value else np.inf
    return [own & (gap > least) for own, gap in zip(marked, gaps, strict=True)]


def _gap(value: float, rest: np.ndarray) -> float:
    if len(np.unique(rest)) < 2:
        return 0.0
    return float(max(rest.min() - value, value - rest.max()) / np.ptp(rest))

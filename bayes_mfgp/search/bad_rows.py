"""What makes a row a diverged run rather than a feature, and how far the rows can tell."""

from __future__ import annotations

import numpy as np
import scipy

from bayes_mfgp.model.structure import Status, Structure
from bayes_mfgp.search.pilot import break_columns

# A bad row misses the others' prediction by this many standard deviations, and by this share of its level's spread.
LEAST_SURPRISE, LEAST_MISS = 5.0, 0.2
MOST_SHARE = 0.2
NEIGHBOURS = 2
# The odds of a real feature that one row alone sees are this, times the square of the share of the inputs that the row
# stands for, over the rate of bad runs. One hides more easily at the edge of the design, or beside a jump.
HIDDEN_FEATURE, AT_THE_EDGE = 0.15, 4.0
# As if this many bad runs had been seen among this many, before the table.
PRIOR_BAD, PRIOR_RUNS = 0.5, 25
LEAST_CREDENCE, MOST_CREDENCE = 0.05, 0.5


def are_far(miss: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """In scaled units."""
    return (np.abs(miss) > LEAST_MISS) & (miss**2 > LEAST_SURPRISE**2 * variance)


def are_alone(x: np.ndarray, miss: np.ndarray) -> np.ndarray:
    """Which rows have a `miss`, and no neighbour with one in the same direction. Those that agree are a feature."""
    alone, rows = np.zeros(len(x), bool), np.flatnonzero(miss)
    if len(rows):
        near = scipy.spatial.KDTree(x).query(x[rows], k=NEIGHBOURS + 1)[1]
        alone[rows] = ~((miss[near] * miss[rows, None] > 0) & (near != rows[:, None])).any(1)
    return alone


def at_the_edge(x: np.ndarray) -> np.ndarray:
    return (((x == x.min(0)) | (x == x.max(0))) & (np.ptp(x, axis=0) > 0)).any(1)


def credence(structure: Structure, x: list[np.ndarray], admitted: np.ndarray) -> np.ndarray | None:
    """For each top-level row that is an outlier, the chance that it is right; None where the rows can tell.

    `x` holds each level's scaled inputs, and `admitted` the top rows whose value lies within the output's scale.
    """
    bad, top = [level.status == Status.OUTLIER for level in structure.levels], x[-1]
    if not (bad[-1] & admitted).any():
        return None
    everywhere = np.random.default_rng(0).uniform(-1, 1, (4096, top.shape[1]))
    share = np.bincount(scipy.spatial.KDTree(top).query(everywhere)[1], minlength=len(top)) / len(everywhere)
    rate = (sum(own.sum() for own in bad) - 1 + PRIOR_BAD) / (sum(map(len, bad)) + PRIOR_RUNS)
    neighbours = break_columns(structure, len(x) - 1, top)[
        scipy.spatial.KDTree(top).query(top, k=1 + 2 * NEIGHBOURS)[1][:, 1:]
    ]
    at_a_break = (np.ptp(neighbours, axis=1) > 0.5).any(1)
    odds = HIDDEN_FEATURE * share / len(top) / rate * np.where(at_the_edge(top) | at_a_break, AT_THE_EDGE, 1.0)
    for own_x, own_bad in zip(x[:-1], bad, strict=False):
        # A cheaper run that is nearly as odd at nearly the same place speaks for both.
        distance, nearest = scipy.spatial.KDTree(own_x).query(top)
        odds[own_bad[nearest] & (distance < scipy.spatial.KDTree(own_x).query(own_x[nearest], k=2)[0][:, 1] / 2)] = 1.0
    chance = np.minimum(odds / (1 + odds), MOST_CREDENCE) * bad[-1] * admitted
    return np.where(chance >= LEAST_CREDENCE, chance, 0.0) if chance.max() >= LEAST_CREDENCE else None

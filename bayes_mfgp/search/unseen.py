"""Interactions and curvatures that a level's design cannot show.

Runs that vary one input at a time say nothing of interactions, and two sweeps nothing of what lies between them. A
stationary kernel would conclude that there is nothing. Each such term is zero on the rows, so it keeps its prior.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from bayes_mfgp.model.structure import LengthHint

FEWEST_ROWS = 5
MOST_ROWS = 512
# In scaled inputs, which span 2: the most by which the rows of one sweep may differ.
JITTER = 0.02
MOST_SWEEPS, SWEEP_ROWS = 5, 3
# That the level below ignores an input is no reason to think that this one does.
HINT_SHARE, LONGEST_HINT = 0.9, 1.5
NO_HINT = 1e-6


def unseen_terms(x: np.ndarray, continuous: np.ndarray) -> np.ndarray | None:
    """(2, 1 + d, k) the terms (x_i − a)(x_j − b) that vanish on every row, among the `continuous` inputs."""
    x = np.unique(x, axis=0)
    x = x[:: -(-len(x) // MOST_ROWS)]
    if len(x) < FEWEST_ROWS:
        return None
    columns = np.flatnonzero(continuous).tolist()
    found = [term for i in columns if (term := _vanishing(x, i, i))]
    found += [term for i, j in combinations(columns, 2) if (term := _vanishing(x, i, j) or _vanishing(x, j, i))]
    terms = np.zeros((2, 1 + x.shape[1], len(found)))
    for k, factors in enumerate(found):
        for side, (column, value) in enumerate(factors):
            terms[side, [0, 1 + column], k] = -value, 1.0
    return terms if found else None


def length_hint(x: np.ndarray, x_below: np.ndarray, lengths_below: np.ndarray, among: np.ndarray) -> LengthHint | None:
    """A few sweeps cannot show how fast the response changes from one to the next, but the level below can."""
    own, below = (np.array([len(np.unique(np.round(column / JITTER))) for column in rows.T]) for rows in (x, x_below))
    swept = among & (own <= MOST_SWEEPS) & (SWEEP_ROWS * own <= len(x)) & (below > 2 * own)
    return (
        LengthHint(np.log(np.minimum(lengths_below, LONGEST_HINT)), np.where(swept, HINT_SHARE, NO_HINT))
        if swept.any()
        else None
    )


def _vanishing(x: np.ndarray, i: int, j: int) -> tuple[tuple[int, float], ...]:
    """The values a and b, with their inputs, if every row has x_i = a or x_j = b."""
    ordered = np.sort(x[:, i])
    # The most common value, give or take the jitter.
    start = int(np.argmax(np.searchsorted(ordered, ordered + JITTER, side="right") - np.arange(len(x))))
    on_it = (x[:, i] >= ordered[start]) & (x[:, i] <= ordered[start] + JITTER)
    first, others = float(np.median(x[on_it, i])), x[~on_it, j]
    if not len(others):
        return (i, first), (j, first if i == j else 0.0)
    return ((i, first), (j, float(np.median(others)))) if np.ptp(others) <= JITTER else ()

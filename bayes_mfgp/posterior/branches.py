"""The sides that a prediction mixes over, and their weights."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import expit

# A point is seldom near more than two fronts, and each one doubles the work.
MIXED_FRONTS = 2


class Branches(NamedTuple):
    sides: np.ndarray  # (branches, n, fronts)
    mixed: np.ndarray  # (n, fronts): whether the branches differ in this front; otherwise it is on its likelier side

    def weights(self, logits: np.ndarray) -> np.ndarray:
        """(draws, fronts, n) -> (draws, branches, n)."""
        signed = logits.transpose(0, 2, 1)[:, None] * (2 * self.sides - 1)
        return np.where(self.mixed, expit(signed), 1.0).prod(-1)

    def log_weight_slopes(self, logits: np.ndarray, logit_slopes: np.ndarray) -> np.ndarray:
        """`logit_slopes` is (draws, n, fronts, d); the result is (draws, branches, n, d)."""
        surprise = self.mixed * (self.sides - expit(logits).transpose(0, 2, 1)[:, None])
        return np.einsum("kbnf,knfd->kbnd", surprise, logit_slopes)


def branches_of(logits: np.ndarray) -> Branches:
    """Mixes over the fronts that are most in doubt at each point. `logits` is (draws, fronts, n)."""
    probability = expit(logits).mean(0).T
    doubtful = np.argsort(np.abs(probability - 0.5), axis=1, kind="stable")[:, :MIXED_FRONTS]
    mixed = np.zeros(probability.shape, bool)
    np.put_along_axis(mixed, doubtful, True, axis=1)
    choices = list(product((0.0, 1.0), repeat=doubtful.shape[1]))
    sides = np.repeat((probability > 0.5)[None].astype(float), len(choices), axis=0)
    for branch, choice in zip(sides, choices, strict=True):
        np.put_along_axis(branch, doubtful, np.array(choice), axis=1)
    return Branches(sides, mixed)

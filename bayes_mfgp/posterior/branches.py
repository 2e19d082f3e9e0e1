"""The sides that a prediction mixes over, and their weights."""

from __future__ import annotations

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

# A point is seldom near more than two fronts, and each one doubles the work.
MIXED_FRONTS = 2
# Beyond these log odds, the other side's chance is negligible.
CERTAIN = 31.0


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


def mean_branches(logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sides (branches, n, fronts), and their chances (branches, n) averaged over the draws."""
    if not logits.shape[1]:
        return np.zeros((1, logits.shape[2], 0)), np.ones((1, logits.shape[2]))

    def averaged(own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        branches = branches_of(own)
        return branches.sides, branches.weights(own).mean(0)

    # Far from every front, one draw speaks for all.
    near = ~((logits.min(0) > CERTAIN) | (logits.max(0) < -CERTAIN)).all(0)
    if near.all():
        return averaged(logits)
    sides, chance = averaged(logits[:1])
    if near.any():
        sides[:, near], chance[:, near] = averaged(logits[:, :, near])
    return sides, chance


def shares(by_front_draw: Any, weights: np.ndarray | None) -> Any:
    """(draws, ...) each draw's part of a sum over the mixture, from something that the fronts' draws give.

    With no `weights`, the fronts' draws are paired with the others. With them, each draw takes the fronts' mean.
    """
    if weights is None:
        return by_front_draw / len(by_front_draw)
    return weights.reshape(-1, *[1] * (by_front_draw.ndim - 1)) * by_front_draw.mean(0)

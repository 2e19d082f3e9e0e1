"""The sides that a prediction mixes over, and their weights."""

from __future__ import annotations

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

# A point is seldom near more than two fronts, and each one doubles the work.
MIXED_FRONTS = 2
# A side this unlikely adds to the standard deviation less than a ten-thousandth of the jump.
RARE = 1e-9
CERTAIN = -np.log(RARE)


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
    return _branches_at(expit(logits).mean(0).T)


def _branches_at(probability: np.ndarray) -> Branches:
    """`probability` is (n, fronts)."""
    doubtful = np.argsort(np.abs(probability - 0.5), axis=1, kind="stable")[:, :MIXED_FRONTS]
    places, mixed = (np.arange(len(probability))[:, None], doubtful), np.zeros(probability.shape, bool)
    mixed[places] = True
    choices = list(product((0.0, 1.0), repeat=doubtful.shape[1]))
    sides = np.repeat((probability > 0.5)[None].astype(float), len(choices), axis=0)
    for branch, choice in zip(sides, choices, strict=True):
        branch[places] = choice
    return Branches(sides, mixed)


def mean_branches(logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sides (branches, n, fronts), and their chances (branches, n) averaged over the draws."""
    _, fronts, n = logits.shape
    if not fronts:
        return np.zeros((1, n, 0)), np.ones((1, n))

    def averaged(own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        far = 0.5 + 0.5 * np.tanh(0.5 * own.transpose(0, 2, 1))  # quicker than `expit`, and as good above RARE
        if fronts == 1:
            chance = far.mean(0)[:, 0]
            return np.arange(2.0).repeat(len(chance)).reshape(2, -1, 1), np.array([1 - chance, chance])
        sides, mixed = _branches_at(far.mean(0))
        return sides, np.array([np.where(mixed, np.abs(1 - own - far), 1.0).prod(-1).mean(0) for own in sides])

    if n == 1:
        return averaged(logits)
    # Far from every front, one draw speaks for all.
    near = ~((logits.min(0) > CERTAIN) | (logits.max(0) < -CERTAIN)).all(0)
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

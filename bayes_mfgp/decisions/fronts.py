"""Doubt about where the jumps lie, which is most of the error near one."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from bayes_mfgp.decisions.belief import Belief
from bayes_mfgp.decisions.box import Box
from bayes_mfgp.posterior.posterior import Posterior

WORLDS = 1024
WAVES = 64
# How far along a front, as a share of the data's range, one run's side still tells where the front is.
FRONT_LENGTH = 0.5


def side_chance_by_draw(posterior: Posterior, x: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """(draws, fronts, n) for the points (x[i], levels[i])."""
    parts = [posterior.side_probability(x[levels == level], level=level) for level in np.unique(levels).tolist()]
    return np.concatenate(parts, axis=-1)[..., np.argsort(np.argsort(levels, kind="stable"))]


def doubt(posterior: Posterior, box: Box, unit: np.ndarray, level: int = -1) -> np.ndarray:
    """p(1 - p) for the chance p of either side, summed over the fronts."""
    chance = posterior.side_probability(box.points(unit), level=level, draws=64).mean(axis=0)
    return (chance * (1 - chance)).sum(axis=0)


def beliefs_about_sides(
    posterior: Posterior, x: np.ndarray, levels: np.ndarray, rng: np.random.Generator
) -> list[Belief]:
    """One belief per front, about the side (0 or 1) of each point.

    Each draw's front is soft, and a MAP fit has no other doubt. Independent coin flips would say that a run tells
    nothing about its neighbours, so each imagined world sharpens a draw's front at a smoothly varying threshold.
    """
    chance = side_chance_by_draw(posterior, x, levels)
    top_chance = posterior.side_probability(x)
    low, high = posterior.data.bounds.T
    place = (x - low) / np.where(high > low, high - low, 1.0) / (FRONT_LENGTH * np.sqrt(x.shape[1]))
    beliefs = []
    for front in range(chance.shape[1]):
        # A level whose front lies elsewhere says little about the top level's, so it gets thresholds of its own.
        apart = np.zeros((len(x), levels.max() + 1))
        for level in np.unique(levels):
            own, top = chance[:, front, levels == level], top_chance[:, front, levels == level]
            apart[levels == level, level] = np.abs(own - top).sum() / max((own * (1 - own)).sum(), 1e-12) / 2
        threshold = ndtr(_smooth_normals(np.hstack([place, apart]), rng))
        sides = chance[np.arange(WORLDS) % len(chance), front] > threshold
        beliefs.append(Belief(np.cov(sides, rowvar=False, bias=True), np.full(len(x), 1 / WORLDS)))
    return beliefs


def _smooth_normals(place: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(WORLDS, n) standard normals with a squared-exponential correlation of unit length, by random Fourier features."""
    phase = rng.standard_normal((WAVES, place.shape[1])) @ place.T
    return rng.standard_normal((WORLDS, 2 * WAVES)) @ np.vstack([np.cos(phase), np.sin(phase)]) / np.sqrt(WAVES)

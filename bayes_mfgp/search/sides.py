"""Settling which side of a front each row is on, under the full model."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.gp.exact import leave_one_out
from bayes_mfgp.search.breaks import with_front
from bayes_mfgp.search.level_fit import PriorPredictive
from bayes_mfgp.search.logistic import quick_front
from bayes_mfgp.search.structure_fit import StructureFit

# A front this soft says where the sides roughly are without clinging to the label of any one row.
SOFT = 15.0
ROUNDS = 4
MOST_FLIPS = 25


def polished(fit: StructureFit, slot: int) -> StructureFit:
    """For a front that begins at this level: flips rows and refits in turn, while both together gain."""
    x, y = fit.model.x, fit.model.y
    for _ in range(ROUNDS):
        sides = fit.sides(slot)
        better = flipped(both_sides(fit, slot), y, sides, quick_front(x, sides, SOFT).logit(x))
        if x.shape[1] == 1:
            better = _nearest_single_cut(sides, better)
        if (better == sides).all() or better.all() or not better.any():
            break
        if (other := with_front(fit, slot, better)).rough_score <= fit.rough_score:
            break
        fit = other
    return fit


def both_sides(fit: StructureFit, slot: int) -> PriorPredictive:
    return fit.last.predictive_at(fit.model.kept, slot)


def _nearest_single_cut(sides: np.ndarray, free: np.ndarray) -> np.ndarray:
    """In one input a front is a point, so only the flips next to it may stand. The rows are sorted."""
    cuts = 1 + np.flatnonzero((free[:-1] == sides[0]) & (free[1:] != sides[0]))
    if not len(cuts):
        return sides
    return (np.arange(len(sides)) >= cuts[np.abs(cuts - (sides == sides[0]).sum()).argmin()]) ^ sides[0]


def _chosen(prior: PriorPredictive, moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of the 2n points the rows are when those `moved` cross the front, and their covariance with noise."""
    own = np.arange(len(moved)) + len(moved) * moved
    return own, prior.covariance[np.ix_(own, own)] + np.diag(prior.noise_variance)


def log_likelihood(prior: PriorPredictive, y: np.ndarray, moved: np.ndarray) -> float:
    own, covariance = _chosen(prior, moved)
    residual = y - prior.mean[own]
    return float(-0.5 * (residual @ np.linalg.solve(covariance, residual) + np.linalg.slogdet(covariance)[1]))


def flipped(prior: PriorPredictive, y: np.ndarray, sides: np.ndarray, logit: np.ndarray) -> np.ndarray:
    """Moves the row that the others would most rather see across the front, until there is none."""
    moved = np.zeros(len(y), bool)
    for _ in range(MOST_FLIPS):
        own, covariance = _chosen(prior, moved)
        other, inverse = (own + len(y)) % (2 * len(y)), np.linalg.inv(covariance)
        weights, cross = inverse @ (y - prior.mean[own]), prior.covariance[np.ix_(own, other)]
        gain = np.linalg.solve(covariance, cross)
        spread = np.maximum(np.diagonal(prior.covariance)[other] - (gain * cross).sum(0), 0) + prior.noise_variance
        there = prior.mean[other] + weights @ cross
        mean, variance = leave_one_out(inverse, weights, there, spread, np.diagonal(gain))
        precision = np.abs(np.diagonal(inverse))
        change = (
            weights**2 / precision - np.log(precision) - (y - mean) ** 2 / np.abs(variance) - np.log(np.abs(variance))
        )
        change = change / 2 + np.where(sides ^ moved, -logit, logit)
        if change.max() <= 0:
            break
        moved[change.argmax()] ^= True
    return sides ^ moved

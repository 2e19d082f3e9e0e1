"""Settling which side of a front each row is on, under the full model."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import expit, logsumexp

from bayes_mfgp.gp.exact import leave_one_out
from bayes_mfgp.model.fronts import shift_distance
from bayes_mfgp.search.logistic import Front, quick_front
from bayes_mfgp.search.trial import Prior, Trial

# A front this soft says where the sides roughly are without clinging to the label of any one row.
SOFT = 15.0
ROUNDS = 4
MOST_FLIPS = 25
SHIFTS_TRIED = 3
STRAY = 1e-3
MOST_MISPLACED = 0.02  # a share of the rows


def sides_of(trial: Trial, slot: int) -> np.ndarray:
    return trial.candidate.columns[:, slot] > 0


def polish(trial: Trial, slot: int) -> Trial:
    """For a front that begins at this level: flips rows and refits in turn, while both together gain."""
    x, y = trial.candidate.rows.x, trial.candidate.rows.y
    for _ in range(ROUNDS):
        sides = sides_of(trial, slot)
        better = _flipped(trial.prior(slot), y, sides, quick_front(x, sides, SOFT).logit(x))
        if x.shape[1] == 1:
            better = _nearest_single_cut(sides, better)
        if (better == sides).all() or better.all() or not better.any():
            break
        other = relabelled(trial, slot, better)
        if (
            quick_front(x, better).evidence - other.mode.potential
            <= quick_front(x, sides).evidence - trial.mode.potential
        ):
            break
        trial = other
    return trial


def _nearest_single_cut(sides: np.ndarray, flipped: np.ndarray) -> np.ndarray:
    """In one input a front is a point, so only the flips next to it may stand. The rows are sorted."""
    cuts = 1 + np.flatnonzero((flipped[:-1] == sides[0]) & (flipped[1:] != sides[0]))
    if not len(cuts):
        return sides
    return (np.arange(len(sides)) >= cuts[np.abs(cuts - (sides == sides[0]).sum()).argmin()]) ^ sides[0]


def inherit(trial: Trial, slot: int, front: Front, rng: np.random.Generator) -> Trial:
    """For a front found at a cheaper level, where it may sit in another place."""
    x, y = trial.candidate.rows.x, trial.candidate.rows.y
    logit, log_prior = front.logit(x), _shifted_front(front, x, rng)
    shifted = [logit > threshold for threshold in (-np.inf, *np.sort(logit))]
    shifted = sorted(shifted, key=lambda sides: (sides != (logit > 0)).sum())[:41]
    tried = {sides_of(trial, slot).tobytes()}

    def score(option: Trial) -> float:
        return log_prior(sides_of(option, slot)) - option.mode.potential

    for _ in range(ROUNDS):
        sides, prior = sides_of(trial, slot), trial.prior(slot)
        nearest = np.argsort(np.abs(logit))[:12]
        options = [*shifted, *(sides ^ (np.arange(len(y)) == row) for row in nearest)]
        options.append(_flipped(prior, y, sides, np.clip(logit * SOFT / front.scales[0], -6, 6)))
        fresh = {option.tobytes(): option for option in options if option.tobytes() not in tried}
        ranked = sorted(
            fresh.values(), key=lambda option: -log_prior(option) - _log_likelihood(prior, y, option != sides)
        )
        tried |= {option.tobytes() for option in ranked[:SHIFTS_TRIED]}
        best = max([trial, *(relabelled(trial, slot, option) for option in ranked[:SHIFTS_TRIED])], key=score)
        if best is trial:
            break
        trial = best
    return trial


def relabelled(trial: Trial, slot: int, sides: np.ndarray) -> Trial:
    candidate = trial.candidate.with_column(slot, sides - 0.5)
    return candidate.fit(trial.mode.vector, candidate.start())


def scored_labellings(trial: Trial, slot: int, options: list[np.ndarray]) -> Iterator[tuple[float, np.ndarray]]:
    """A rough score, with the trial's parameters as they are, for each that one front can draw."""
    prior, rows = trial.prior(slot), trial.candidate.rows
    for sides in options:
        front = quick_front(rows.x, sides)
        if np.mean((front.logit(rows.x) > 0) != sides) <= MOST_MISPLACED:
            yield _log_likelihood(prior, rows.y, sides != sides_of(trial, slot)) + front.evidence, sides


def _shifted_front(front: Front, x: np.ndarray, rng: np.random.Generator) -> Callable[[np.ndarray], float]:
    """The log probability of a labelling of `x`, averaged over the front's posterior and the prior of its shift."""
    draws = 1000
    # Drawn twice as wide as the prior and weighted back, since it is the large shifts that need counting.
    raw = 2 * rng.standard_normal(draws)
    log_weight = np.log(2 / draws) - 3 * raw**2 / 8
    logits = front.drawn_logits(x, draws, rng) + front.scales[0] * shift_distance(raw)[:, None]
    far, near = (np.log(STRAY + (1 - 2 * STRAY) * expit(sign * logits)) for sign in (1, -1))
    return lambda sides: float(logsumexp(log_weight + far @ sides + near @ ~sides))


def _chosen(prior: Prior, moved: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of the 2n points the rows are when those `moved` cross the front, and their covariance with noise."""
    own = np.arange(len(moved)) + len(moved) * moved
    return own, prior.covariance[np.ix_(own, own)] + np.diag(prior.noise_variance)


def _log_likelihood(prior: Prior, y: np.ndarray, moved: np.ndarray) -> float:
    own, covariance = _chosen(prior, moved)
    residual = y - prior.mean[own]
    return float(-0.5 * (residual @ np.linalg.solve(covariance, residual) + np.linalg.slogdet(covariance)[1]))


def _flipped(prior: Prior, y: np.ndarray, sides: np.ndarray, logit: np.ndarray) -> np.ndarray:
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

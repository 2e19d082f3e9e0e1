"""A few weighted draws that predict as all of them do, to within a measured error.

Draws are added one at a time, and weighted by non-negative least squares so that the mixture's mean, spread and 95%
bands are matched at some points. That stops once the error at as many other points is well inside the tolerance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import expit, ndtr

from bayes_mfgp.data.scaling import Scaling
from bayes_mfgp.errors import FitError
from bayes_mfgp.posterior.draws import Draws
from bayes_mfgp.posterior.mixture import Mixture, Predictive
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.threads import one_blas_thread, side_by_side

# A fit with no more draws than this predicts with them all.
FEW_ALREADY, MOST_CHOSEN = 64, 128
POINTS = 1024
# Of the standard deviation for the mean and for itself, and of the band's width for its ends.
TOLERANCE = 0.05
# The choice is good enough once this share of the points that it has not seen are within this share of the tolerance.
SHARE_OF_POINTS, SHARE_OF_TOLERANCE = 0.99, 0.7
ENDS = np.array([0.025, 0.975])


class FewDraws(NamedTuple):
    numbers: np.ndarray  # none, if too many would be needed
    weights: np.ndarray  # they sum to 1

    @classmethod
    def none(cls) -> FewDraws:
        return cls(np.zeros(0, int), np.zeros(0))


@in_double
def choose_for(draws: Draws, scaling: Scaling) -> FewDraws:
    if len(numbers := draws.thinned(None)) <= FEW_ALREADY:
        return FewDraws.none()
    rows, top = [np.asarray(own.x)[np.asarray(own.mask) > 0] for own in draws.data.levels], len(draws.data.levels) - 1
    x = trial_points(np.concatenate(rows), rows[-1])
    where = x, trial_sides(draws.logits(numbers, x, top)), top

    def moments(some: np.ndarray) -> list[np.ndarray]:
        return draws.moments([draws.get(number, keep=False) for number in some], *where)

    with one_blas_thread():
        try:
            mean, variance = np.concatenate(side_by_side(moments, np.array_split(numbers, 8)), axis=1)[:, :, None]
        except FitError:  # a feature map of the user's need not be finite outside the data
            return FewDraws.none()
        scale, weight = scaling.y_scale[top], np.full(mean.shape, 1 / len(numbers))
        both = (
            Predictive(Mixture(weight, scaling.y_centre[top] + scale * mean, scale**2 * own), scaling.y_transforms[top])
            for own in (variance, variance + draws.noise(numbers, *where)[:, None])
        )
        return choose(numbers, next(both), next(both))


def trial_points(rows: np.ndarray, top_rows: np.ndarray) -> np.ndarray:
    """(POINTS, d) in scaled units: mostly in the data's box, then between rows, close to top rows, and outside."""
    rng, eighth = np.random.default_rng(0), POINTS // 8
    start, end = rng.choice(rows, (2, 2 * eighth))
    near = rng.choice(top_rows, eighth)
    parts = (
        rng.uniform(-1.05, 1.05, (4 * eighth, rows.shape[1])),
        start + rng.random((2 * eighth, 1)) * (end - start),
        near + 0.1 * rng.random((eighth, 1)) * (rng.choice(rows, eighth) - near),
        rng.uniform(-1.4, 1.4, (eighth, rows.shape[1])),
    )
    return rng.permutation(np.concatenate(parts))


def trial_sides(logits: np.ndarray) -> np.ndarray:
    """(n, fronts). Half the points take the other side where it is likely enough to set the end of a band."""
    far = expit(logits).mean(0).T
    is_open = np.minimum(far, 1 - far) > ENDS[0] / 2
    return ((far > 0.5) ^ (is_open & (np.random.default_rng(0).random(far.shape) < 0.5))).astype(float)


def choose(numbers: np.ndarray, function: Predictive, observation: Predictive) -> FewDraws:
    """The two distributions, without and with noise, are at `trial_points`, with one branch and equal weights."""
    with np.errstate(all="ignore"):
        errors = np.concatenate([_errors(function), _errors(observation)[1:]]) / TOLERANCE
    if not np.isfinite(errors).all():
        return FewDraws.none()
    seen, unseen = errors[..., ::2], errors[..., 1::2]
    table = seen.transpose(0, 2, 1).reshape(-1, len(numbers))
    # With the row of ones, the least squares solution is the one that sums to 1, times a constant.
    gram = table.T @ table / len(table) + 1
    values, vectors = np.linalg.eigh(gram)
    root = (vectors * np.sqrt(np.maximum(values, 0))).T
    target = np.linalg.lstsq(root.T, np.ones(len(numbers)), rcond=1e-7)[0]
    chosen, weights = np.zeros(0, int), np.zeros(0)
    for _ in range(2 * MOST_CHOSEN):
        chosen = np.append(chosen, _most_useful(gram, chosen, weights))
        weights = scipy.optimize.nnls(root[:, chosen], target, maxiter=30 * len(chosen))[0]
        chosen, weights = chosen[weights > 0], weights[weights > 0]
        worst = np.abs(weights / weights.sum() @ unseen[:, chosen]).max(0)
        if np.quantile(worst, SHARE_OF_POINTS) < SHARE_OF_TOLERANCE:
            return FewDraws(numbers[chosen], weights / weights.sum())
        if len(chosen) >= MOST_CHOSEN:
            break
    return FewDraws.none()


def _most_useful(gram: np.ndarray, chosen: np.ndarray, weights: np.ndarray) -> int:
    """The draw that would cut the squared error most, once the others' weights had made room for it."""
    pull, own = 1 - gram[:, chosen] @ weights, np.diagonal(gram)
    explained = (gram[chosen] * np.linalg.lstsq(gram[np.ix_(chosen, chosen)], gram[chosen], rcond=None)[0]).sum(0)
    gains = pull / np.sqrt(np.maximum(own - explained, 1e-10 * own))
    gains[chosen] = -np.inf
    return int(gains.argmax())


def _errors(predictive: Predictive) -> np.ndarray:
    """(4, draws, n). To first order, any mixture's errors are the weighted sum of these."""
    (_, mean, variance), (centre, spread) = predictive.components(), predictive.moments()
    offset = (mean[:, 0] - centre) / spread
    found = [offset, (variance[:, 0] / spread**2 + offset**2 - 1) / 2]
    latent: Mixture = predictive.mixture
    ends, sd = latent.quantile(ENDS), np.sqrt(latent.variance[:, 0])
    width = np.diff(predictive.transform.inverse(ends), axis=0)[0]
    for end, probability in zip(ends, ENDS, strict=True):
        density = np.exp(latent.log_prob(end)) / predictive.transform.slope(end)
        found.append((ndtr((end - latent.mean[:, 0]) / sd) - probability) / (density * width))
    return np.array(found)

"""The slope of the predictive mean. Across a front, most of it comes from the moving weights."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.data.scaling import Scaling
from bayes_mfgp.model import evaluation
from bayes_mfgp.posterior.branches import branches_of, shares
from bayes_mfgp.posterior.draws import Draws
from bayes_mfgp.posterior.lone_rows import LoneRows


def mean_slope(
    draws: Draws,
    numbers: np.ndarray,
    weights: np.ndarray | None,
    scaling: Scaling,
    lone: LoneRows | None,
    points: np.ndarray,
    level: int,
) -> np.ndarray:
    """(n, d) in the user's units, as the `points` are. See `shares` for the `weights`."""
    x, transform, scale = scaling.x(points), scaling.y_transforms[level], scaling.y_scale[level]
    front_draws = numbers if weights is None else draws.thinned(None)
    logits = draws.logits(front_draws, x, level)
    branches = branches_of(logits)

    def by_branch(function: object, factor: float) -> list[np.ndarray]:
        found = [draws.each(function, numbers, x, sides, level) for sides in branches.sides]
        return [factor * np.stack(arrays, axis=1) for arrays in zip(*found, strict=True)]

    latent, latent_slope = by_branch(evaluation.mean_and_slope, scale)
    variance, variance_slope = np.zeros_like(latent), np.zeros(1)
    if not transform.is_linear:
        variance, variance_slope = by_branch(evaluation.variance_slope, scale**2)

    def transformed(offset: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        centre = scaling.y_centre[level] + latent + offset
        by_mean, by_variance = (part[..., None] for part in transform.mean_slopes(centre, variance))
        return transform.moments(centre, variance)[0][..., None], by_mean * latent_slope + by_variance * variance_slope

    mean, slope = transformed(0.0)
    if lone is not None:
        chance, chance_slope, height = lone.at(x)
        other_mean, other_slope = transformed(height)
        slope = slope + chance[:, None] * (other_slope - slope) + chance_slope * (other_mean - mean)
        mean = mean + chance[:, None] * (other_mean - mean)
    chances = branches.weights(logits)[..., None]
    total = shares(chances, weights) * slope
    if draws.front_scales:
        moving = chances * branches.log_weight_slopes(logits, draws.logit_slopes(front_draws, x))
        # The weights' slopes sum to zero, so a large offset is taken out before it can cost digits.
        total += shares(moving, weights) * (mean - mean[:, :1])
    return total.sum((0, 1)) / scaling.x_slope(points)

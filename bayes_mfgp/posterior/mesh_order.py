"""How fast the levels converge, where they are one solver on finer and finer meshes.

The error is taken to vanish like a power of the cell size (Tuo, Wu and Yu 2014). The change from each mesh to the next
is then the change before it, times a ratio that depends on the order alone.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from bayes_mfgp.data.scaling import Scaling
from bayes_mfgp.gp.linalg import pivoted_root
from bayes_mfgp.posterior.draws import Draws

POINTS, SAMPLES, DRAWS, FINEST = 32, 128, 32, 4
ORDERS = np.geomspace(0.3, 8.0, 200)
# Where the meshes cannot show it: most solvers are of first or second order, and less at a shock.
USUAL_ORDER, USUAL_SPREAD = 1.2, 0.5
# Of the order's logarithm. Terms of higher order bend the ratio even where they leave no other trace.
LEAST_SPREAD = 0.12
# What one power of the size leaves unexplained, as a share of the last change: at least, and with two meshes.
LEAST_REMAINDER, UNKNOWN_REMAINDER = 0.03, 0.3
# The meshes are converging if the last change is this near to a multiple of the one before, in this share of the draws.
MOST_MISFIT, CONVERGING_SHARE = 0.6, 0.8


class MeshOrder(NamedTuple):
    state: Literal["converging", "not converging", "too few"]
    orders: np.ndarray  # (SAMPLES,) draws
    remainder: float  # the size of what the power leaves unexplained, on the output's own scale


def mesh_order(draws: Draws, scaling: Scaling, sizes: np.ndarray, x: np.ndarray, sides: np.ndarray) -> MeshOrder:
    """From joint draws of the finest levels at the top level's rows `x`, where most is known of all of them."""
    rng = np.random.default_rng(0)
    some = rng.permutation(len(x))[:POINTS]
    changes = np.diff(_finest_levels(draws, scaling, x[some], sides[some], rng), axis=1)
    size, normal = _root_mean_square(changes), ndtri((rng.permutation(SAMPLES) + 0.5) / SAMPLES)
    usual, change = USUAL_ORDER * np.exp(USUAL_SPREAD * normal), float(_root_mean_square(size[:, -1]))
    if len(sizes) < 3:
        return MeshOrder("too few", usual, UNKNOWN_REMAINDER * change)
    orders, misfit = _fitted(changes[:, -2:], sizes[-3:])
    converging = (ORDERS[0] < orders) & (orders < ORDERS[-1]) & (misfit < MOST_MISFIT)
    if converging.mean() < CONVERGING_SHARE:
        return MeshOrder("not converging", usual, float(_root_mean_square(size[:, -2:].max(1))))
    # An order that still drifts from one three meshes to the next will drift further.
    drift = np.median(np.log(orders / _fitted(changes[:, -3:-1], sizes[-4:-1])[0])) if len(sizes) > 3 else 0.0
    spread = np.hypot(LEAST_SPREAD, min(abs(drift), USUAL_SPREAD))
    remainder = change * np.hypot(LEAST_REMAINDER, np.median(misfit))
    return MeshOrder("converging", np.where(converging, orders * np.exp(spread * normal), usual), remainder)


def _fitted(changes: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From two successive changes (k, 2, n): the order, and the share of the second that the first does not explain."""
    before, last = changes[:, 0], changes[:, 1]
    ratio = (before * last).sum(1) / np.maximum((before**2).sum(1), 1e-300)
    misfit = _root_mean_square(last - ratio[:, None] * before) / np.maximum(_root_mean_square(last), 1e-300)
    steps = np.diff((sizes / sizes[1])[:, None] ** ORDERS, axis=0)
    return np.interp(-ratio, -steps[1] / steps[0], ORDERS), misfit


def _finest_levels(
    draws: Draws, scaling: Scaling, x: np.ndarray, sides: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(SAMPLES, levels, n) on the output's own scale."""
    levels, found = np.arange(len(scaling.y_scale))[-FINEST:], []
    points = np.tile(x, (len(levels), 1)), np.tile(sides, (len(levels), 1)), np.repeat(levels, len(x))
    for number in (numbers := draws.thinned(DRAWS)):
        mean, covariance = draws.joint(number, *points)
        root = pivoted_root(covariance)[0]
        found.append(mean + rng.standard_normal((-(-SAMPLES // len(numbers)), root.shape[1])) @ root.T)
    scaled = np.concatenate(found)[:SAMPLES].reshape(SAMPLES, len(levels), len(x))
    return scaling.y_centre[levels, None] + scaling.y_scale[levels, None] * scaled


def _root_mean_square(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(values**2, axis=-1))

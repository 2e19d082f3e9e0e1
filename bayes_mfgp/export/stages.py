"""`Posterior.distribution` and its moments at the top level, as three JAX functions of a block of points."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from types import FunctionType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bayes_mfgp.data.codebook import categories
from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.data.transforms import Transform
from bayes_mfgp.gp import cokriging
from bayes_mfgp.model import evaluation
from bayes_mfgp.model.fronts import front_logits
from bayes_mfgp.model.program import Conditioned
from bayes_mfgp.posterior.branches import MIXED_FRONTS, Branches, shares
from bayes_mfgp.posterior.lone_rows import LoneRows
from bayes_mfgp.posterior.mixture import Mixture
from bayes_mfgp.posterior.posterior import Posterior


def _two_nearest(rows: Array, x: Array) -> Array:
    """`two_nearest` from every distance, with no tree."""
    distances = ((x[:, None] - rows) ** 2).sum(2)
    nearest = distances.argmin(1)
    return jnp.stack([nearest, jnp.where(jnp.arange(len(rows)) == nearest[:, None], jnp.inf, distances).argmin(1)], 1)


def _in_jax(function: Any) -> Callable[..., Any]:
    """The code of a NumPy function with JAX in NumPy's place, so that its formula is written only once."""
    names = function.__globals__ | {"np": jnp, "expit": jax.nn.sigmoid, "two_nearest": _two_nearest}
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__, function.__closure__)


class _LoneRows(LoneRows):
    at = _in_jax(LoneRows.at)
    mixed_into = _in_jax(LoneRows.mixed_into)


def _branches_of(logits: Array) -> Branches:
    """`branches_of` with no sorting and no assignment, which ONNX would make hard."""
    probability, order = jax.nn.sigmoid(logits).mean(0).T, np.arange(logits.shape[1])
    certainty = jnp.abs(probability - 0.5)
    own, other = certainty[:, :, None], certainty[:, None]
    rank = ((other < own) | ((other == own) & (order < order[:, None]))).astype(float).sum(2)
    mixed, sides = rank < MIXED_FRONTS, []
    for choice in product((0.0, 1.0), repeat=min(len(order), MIXED_FRONTS)):
        chosen = sum(side * (rank == place) for place, side in enumerate(choice))
        sides.append(jnp.where(mixed, chosen, (probability > 0.5).astype(float)))
    found: Any = jnp.stack(sides), mixed
    return Branches(*found)


class Stages:
    """Each stage takes a draw first, which only `moments` reads."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self._top = posterior, len(posterior.data.levels) - 1
        self._numbers, self._weights = posterior.weighted_draws(self._top)
        self._lone = posterior._lone_rows_of(self._top)
        self.draws = [(own.values, own.conditioned.levels) for own in map(posterior.draws.get, self._numbers)]

    def branches(self, _: None, x: Array) -> tuple[Array, Array, Array]:
        """The scaled points and their sides, once for each branch, and the weights (draws, branches, n)."""
        scaled, draws = self._posterior.scaling.x(x), self._posterior.draws
        every = draws.thinned(None)
        values = {name: own[every] for name, own in draws.sites.items()}
        if not (found := front_logits(draws.spec, values, draws.front_scales, scaled, self._top)):
            return scaled, jnp.zeros((len(x), 0)), shares(jnp.ones((len(every), 1, len(x))), self._weights)
        branches = _branches_of(logits := jnp.stack(found, axis=1))
        weight = shares(_in_jax(Branches.weights)(branches, logits), self._weights)
        return jnp.concatenate([scaled] * len(branches.sides)), jnp.concatenate(branches.sides), weight

    def moments(self, draw: Any, scaled: Array, sides: Array) -> tuple[Array, Array]:
        """One draw's mean and variance, in scaled units."""
        spec, (values, levels) = self._posterior.spec, draw
        own = evaluation.Draw(values, self._posterior.scaled.priors, Conditioned(levels))
        points = evaluation.ascent(spec, len(levels), own, scaled, sides, None)
        return points.mean, cokriging.variance(spec.kernel, points)

    def mix(self, _: None, x: Array, weight: Any, mean: Any, variance: Any) -> tuple[Array, Array, Array]:
        """The mean and the standard deviation in the user's units, and whether `predict` would refuse each point."""
        scaling, shape = self._posterior.scaling, weight.shape
        mixture = Mixture(weight, *self._posterior.unscaled(mean.reshape(shape), variance.reshape(shape), self._top))
        if self._lone:
            mixture = _LoneRows._make(map(jnp.asarray, self._lone)).mixed_into(mixture, scaling.x(x))
        each = _in_jax(Transform.moments)(scaling.y_transforms[-1], mixture.mean, mixture.variance)
        mean, std = _in_jax(Mixture.moments)(Mixture(mixture.weight, *each))
        is_valid = jnp.isfinite(x).all(1) & jnp.isfinite(mean) & jnp.isfinite(std)
        for column, labels in categories(labels_of(self._posterior.data)).items():
            is_valid &= x[:, column] == jnp.clip(jnp.round(x[:, column]), 0, len(labels) - 1)
        return jnp.where(is_valid, mean, jnp.nan), jnp.where(is_valid, std, jnp.nan), (~is_valid).astype(int)

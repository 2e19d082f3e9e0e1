"""The NumPyro program. `paper()`, `ar1()`, the default and each step of the search are specifications of it."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import Distribution, constraints

from bayes_mfgp.gp import cokriging
from bayes_mfgp.gp.cokriging import Latent, Solved
from bayes_mfgp.gp.exact import ExactBlock, LowerLevels, RowsAbove, exact_block
from bayes_mfgp.gp.sparse import SparseBlock
from bayes_mfgp.model import rho
from bayes_mfgp.model.data import Array, LevelData, ModelData
from bayes_mfgp.model.fronts import fronts_program
from bayes_mfgp.model.noise import Noise, sample_noise
from bayes_mfgp.model.sites import sample_features, sample_level
from bayes_mfgp.model.specification import LevelSpecification, Specification


class Conditioned(NamedTuple):
    """The Gaussian process given its rows, at one value of the parameters."""

    levels: tuple[Solved, ...] = ()
    noise: tuple[Noise, ...] = ()


class LevelOutputs(Distribution):
    """The distribution of one level's outputs, given the levels below."""

    support = constraints.real_vector
    pytree_data_fields = ("block",)

    def __init__(self, block: ExactBlock | SparseBlock) -> None:
        self.block = block
        super().__init__(event_shape=block.mask.shape)

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        size = len(self.block.mask) + (len(self.block.inducing) if isinstance(self.block, SparseBlock) else 0)
        return self.block.draw(jax.random.normal(key, (*sample_shape, size)))

    def log_prob(self, value: Array) -> Array:
        if value.ndim > 1:
            return jax.vmap(lambda y: self.block.condition(y)[1])(value.reshape(-1, value.shape[-1])).reshape(
                value.shape[:-1]
            )
        return self.condition(value)[1]

    def condition(self, y: Array) -> tuple[Solved, Array]:
        # The program and NumPyro both ask about the same rows; answering once saves a solve and its derivative.
        if getattr(self, "_answered", (None,))[0] is not y:
            self._answered = y, self.block.condition(y)
        return self._answered[1]


def program(spec: Specification, data: ModelData, known: Conditioned | None = None) -> Conditioned:
    """The whole model: the fronts, and co-kriging on the features that they and the feature map give."""
    fronts_program(spec, data)
    conditioned = cokriging_program(spec, data, known)
    _record_in_user_units(conditioned, data)
    return conditioned


def cokriging_program(spec: Specification, data: ModelData, known: Conditioned | None = None) -> Conditioned:
    """Observes each level in turn, starting above those that are already `known`.

    Only if `known` is given, even with no level in it, can predictions be made from the result.
    """
    x, sides = (jnp.concatenate([getattr(rows, name) for rows in data.levels]) for name in ("x", "sides"))
    features, above = sample_features(spec, data.priors, x, sides), None
    if known is None and not (data.lower or spec.sources) and all(rows.inducing is None for rows in data.levels):
        above = RowsAbove(features, jnp.zeros(len(x)))
    parts = jnp.split(features, np.cumsum([len(rows.y) for rows in data.levels])[:-1])
    solved, noises = known or Conditioned()
    for level, rows, own in list(zip(spec.levels, data.levels, parts, strict=True))[len(solved) :]:
        belief = None if above is None else above.at_next(len(own))
        block, noise = _level_block(spec, data, level, rows, own, solved, belief)
        outputs = LevelOutputs(block)
        y = numpyro.sample(f"y_{level.number}", outputs, obs=rows.y)
        solved, noises = (*solved, outputs.condition(y)[0]), (*noises, noise)
        if above is not None and len(solved) < len(spec.levels):
            above = above.past(spec.kernel, solved[-1], rows.mask)
    return Conditioned(solved, noises)


def _level_block(
    spec: Specification,
    data: ModelData,
    level: LevelSpecification,
    rows: LevelData,
    features: Array,
    solved: tuple[Solved, ...],
    belief: LowerLevels | None,
) -> tuple[ExactBlock | SparseBlock, Noise]:
    columns = features.shape[1] - len(spec.breaks) + spec.breaks_at(level.number)
    last = data.lower.parameters if data.lower else solved[-1].parameters if solved else None
    parameters = sample_level(spec, level, data.priors, rows, columns, last)
    noise, variance = sample_noise(level, data.priors, rows, features[:, :columns], spec.reparameterised)
    sites, choose_rho = rho.rho_sites(level, data.priors, rows), None
    if rho.are_offsets(spec, sites, rows):
        choose_rho = partial(rho.sample_offsets, sites, rows)
    else:
        parameters = rho.with_sampled_rho(parameters, sites)
    if rows.inducing is not None:
        return SparseBlock(spec.kernel, solved, parameters, features, rows.inducing, variance, rows.mask), noise
    belief = data.lower.belief if data.lower else belief
    if belief is None:
        below = cokriging.project(spec.kernel, cokriging.start(features, sources=spec.sources), solved)
    else:
        first, *others = (Latent(features, mean) for mean in belief.means)
        below = first._replace(sources=dict(zip(level.sources, others, strict=True)))
    return exact_block(spec.kernel, below, parameters, variance, rows.mask, belief, choose_rho), noise


def _record_in_user_units(conditioned: Conditioned, data: ModelData) -> None:
    """The sites `noise` (levels,) and, with more than one level, `rho` (levels − 1,)."""
    units = [rows.units for rows in data.levels]
    sizes = [jnp.hypot(own.floor, own.size) * u.noise_out for own, u in zip(conditioned.noise, units, strict=True)]
    numpyro.deterministic("noise", jnp.stack(sizes))
    if factors := [own.parameters.rho * u.rho_out for own, u in zip(conditioned.levels[1:], units[1:], strict=True)]:
        numpyro.deterministic("rho", jnp.stack(factors))

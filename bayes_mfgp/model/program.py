"""The NumPyro program. `paper()`, `ar1()` and the default are forms of it."""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import Distribution, constraints

from bayes_mfgp.gp import cokriging
from bayes_mfgp.gp.cokriging import Latent, LevelParameters, Solved
from bayes_mfgp.gp.exact import ExactBlock, exact_block
from bayes_mfgp.gp.sparse import SparseBlock
from bayes_mfgp.model.data import Array, Inputs, Rows, Units
from bayes_mfgp.model.fronts import fronts_program
from bayes_mfgp.model.priors import ResolvedPriors
from bayes_mfgp.model.rho import is_offset, rho_sampler
from bayes_mfgp.model.settings import Form
from bayes_mfgp.model.sites import Layout, sample_features, sample_level, sample_noise_variance, typical_noise


class Conditioned(NamedTuple):
    """The Gaussian process given its rows, at one value of the parameters."""

    levels: tuple[Solved, ...]
    noise: tuple[Array, ...]  # per level, the standard deviation of a new observation


class HeldInputs(NamedTuple):
    """One level's share of `Inputs`, with all that lies below it already worked out."""

    rows: Rows
    units: Units
    priors: ResolvedPriors
    features: Array  # (n, q)
    below_mean: Array  # (n,) the level below at these rows
    below_covariance: Array | None  # (n, n)


class LevelRows(Distribution):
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


def program(form: Form, inputs: Inputs) -> Conditioned:
    """The whole model: the fronts, and co-kriging on the features that they and the feature map give."""
    fronts_program(form, inputs)
    return cokriging_program(form, inputs)


def cokriging_program(form: Form, inputs: Inputs, held: Conditioned | None = None) -> Conditioned:
    """Observes each level in turn, starting above those of `held`."""
    x, sides = (jnp.concatenate([getattr(rows, name) for rows in inputs.levels]) for name in ("x", "sides"))
    everything = sample_features(form, inputs.priors, x, sides)
    features = jnp.split(everything, np.cumsum([len(rows.y) for rows in inputs.levels])[:-1])
    solved, noise = held or ((), ())
    for level in range(len(solved), len(inputs.levels)):
        rows, units, inducing = inputs.levels[level], inputs.units[level], inputs.inducing[level]
        offset = inducing is None and is_offset(form, level, inputs.priors["rho"], rows)
        parameters = sample_level(form, layout_of(form, level, everything.shape[1], offset), inputs.priors, units)
        variance = sample_noise_variance(level, inputs.priors, units, rows)
        block: ExactBlock | SparseBlock
        if inducing is None:
            below = cokriging.project(form.kernel, cokriging.start(features[level]), solved)
            rho = rho_sampler(level, inputs.priors["rho"], units, rows, below.mean) if offset else None
            block = exact_block(form.kernel, below, parameters, variance, rows.mask, choose_rho=rho)
        else:
            block = SparseBlock(form.kernel, solved, parameters, features[level], inducing, variance, rows.mask)
        outputs = LevelRows(block)
        y = numpyro.sample(f"y_{level}", outputs, obs=rows.y)
        solved, noise = (*solved, outputs.condition(y)[0]), (*noise, typical_noise(variance, rows))
    conditioned = Conditioned(solved, noise)
    for name, value in in_user_units(conditioned, inputs).items():
        numpyro.deterministic(name, value)
    return conditioned


def program_given(form: Form, arguments: tuple[Inputs, dict[str, Array]]) -> None:
    """`cokriging_program` with some of its sites held at given values."""
    inputs, values = arguments
    numpyro.handlers.condition(cokriging_program, values)(form, inputs)


def top_program(form: Form, inputs: HeldInputs) -> None:
    """`cokriging_program` with the features and every level but the last held fixed."""
    layout = layout_of(form, len(form.link) - 1, inputs.features.shape[1], has_offset_rho(form, inputs))
    observe_last_level(form, inputs, sample_level(form, layout, inputs.priors, inputs.units))


def has_offset_rho(form: Form, inputs: HeldInputs) -> bool:
    return is_offset(form, len(form.link) - 1, inputs.priors["rho"], inputs.rows)


def observe_last_level(form: Form, inputs: HeldInputs, parameters: LevelParameters) -> None:
    level, (rows, units, priors, features, mean, covariance) = len(form.link) - 1, inputs
    variance = sample_noise_variance(level, priors, units, rows)
    rho = rho_sampler(level, priors["rho"], units, rows, mean) if has_offset_rho(form, inputs) else None
    block = exact_block(form.kernel, Latent(features, mean), parameters, variance, rows.mask, covariance, rho)
    numpyro.sample(f"y_{level}", LevelRows(block), obs=rows.y)


def layout_of(form: Form, level: int, columns: int, later_rho: bool) -> Layout:
    return Layout(level, columns - len(form.breaks), form.breaks_at(level), form.link[level], later_rho)


def in_user_units(conditioned: Conditioned, inputs: Inputs) -> dict[str, Array]:
    """`noise` (levels,) and, with more than one level, `rho` (levels − 1,)."""
    values = {"noise": jnp.stack([sd * u.noise_out for sd, u in zip(conditioned.noise, inputs.units, strict=True)])}
    pairs = zip(conditioned.levels, inputs.units, strict=True)
    if rho := [level.parameters.rho * u.rho_out for level, u in pairs if level.parameters.rho is not None]:
        values["rho"] = jnp.stack(rho)
    return values

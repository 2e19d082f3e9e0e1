"""The sample sites of the features and of each level's kernel."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from numpyro.distributions import Normal

from bayes_mfgp.gp import polynomials
from bayes_mfgp.gp.cokriging import LevelParameters
from bayes_mfgp.model.data import LevelData, Switches
from bayes_mfgp.model.labels import sample_embeddings
from bayes_mfgp.model.priors import ResolvedPriors, hinted
from bayes_mfgp.model.specification import LevelSpecification, Specification
from bayes_mfgp.model.structure import Doubted

CONSTANT_SCALE = 2.0
# How far the logarithm of a length scale lies from its hint.
LENGTH_LIKENESS = 0.3
# A doubted part is there if this site is positive. No gradient crosses that, so a fit samples each sign in turn.
PRESENCE = "presence"
GATE_TERMS = 15
GATE_SCALE, GATE_CURVATURE = 15.0, 0.3


def gate_powers(inputs: int) -> np.ndarray:
    powers = polynomials.exponents(inputs, GATE_TERMS)
    return powers[powers.sum(1) <= 2]


def gate_scales(inputs: int) -> np.ndarray:
    return GATE_SCALE * np.where(gate_powers(inputs).sum(1) > 1, GATE_CURVATURE, 1.0)


def gate_values(x: Any, weights: Any) -> Any:
    """(n,) between −1/2 and 1/2: one sigmoid unit on a low-order polynomial of x. For NumPy and JAX alike."""
    logit = polynomials.basis(x, gate_powers(x.shape[1])) @ (gate_scales(x.shape[1]) * weights)
    return logit.__array_namespace__().tanh(logit / 2) / 2


def sample_gate(name: str, priors: ResolvedPriors, x: Array) -> Array:
    return gate_values(x, numpyro.sample(name, priors["gate"].expand([len(gate_powers(x.shape[1]))])))


def sample_features(spec: Specification, priors: ResolvedPriors, x: Array, sides: Array) -> Array:
    """The paper's h(x): the inputs or their feature map, then a column for each break."""
    columns, fronts = [x if spec.features is None else spec.features(x)], iter(range(sides.shape[1]))
    for index, item in enumerate(spec.breaks):
        is_front = item.kind == "front"
        columns.append(sides[:, next(fronts)] - 0.5 if is_front else sample_gate(f"gate_weights_{index}", priors, x))
    return jnp.column_stack(columns)


def sample_level(
    spec: Specification,
    level: LevelSpecification,
    priors: ResolvedPriors,
    rows: LevelData,
    columns: int,
    below: LevelParameters | None,
) -> LevelParameters:
    """The paper's θ_t, for a kernel that reads `columns` features. Each ρ is 1 until it is sampled; see rho.py."""

    def sample(name: str, *shape: int, prior: str | None = None) -> Array:
        return numpyro.sample(f"{name}_{level.number}", priors[prior or name].expand(shape))

    breaks = spec.breaks_at(level.number)
    amplitude = sample("amplitude", prior="discrepancy" if level.number else "amplitude")

    def own_or_tied(draw: Callable[[], Array], lower: Callable[[LevelParameters], Any]) -> Array:
        if below is None or not level.tied:
            return draw()
        return lower(below) if rows.switches is None else jnp.where(rows.switches.tied, lower(below), draw())

    inputs, hint = columns - breaks, rows.length_hint
    usual = priors["discrepancy_length_scale" if level.number else "length_scale"]
    lengths = usual.expand([inputs]) if hint is None else hinted(usual, hint.log_lengths, LENGTH_LIKENESS, hint.share)
    inverse_lengths = own_or_tied(
        lambda: 1 / numpyro.sample(f"length_scale_{level.number}", lengths), lambda own: own.inverse_lengths[:inputs]
    )
    if breaks:
        inverse_lengths = jnp.concatenate([inverse_lengths, 1 / sample("jump_length_scale", breaks)])
    roughness = (
        own_or_tied(lambda: sample("roughness"), lambda own: own.roughness) if spec.kernel_choice == "blend" else None
    )
    slopes = None
    if spec.trend == "linear":
        # A total and a ratio: two free scales that can stand in for each other have an L-shaped posterior.
        ratio = sample("slope")
        amplitude = amplitude / jnp.sqrt(1 + ratio**2)
        slopes = jnp.full(inputs, amplitude * ratio)
        if breaks:
            slopes = jnp.concatenate([slopes, jnp.full(breaks, sample("jump_size"))])
    parameters = LevelParameters(
        jnp.ones(()) if level.number else None,
        amplitude,
        inverse_lengths,
        roughness,
        inverse_link_length=1 / sample("link_length_scale") if level.link else None,
        constant=None if spec.trend == "none" else CONSTANT_SCALE,
        slopes=slopes,
        link_slope=slopes[0] if level.link and slopes is not None else None,
        curve=(sample("curve"), 1 / sample("curve_length_scale", prior="link_length_scale")) if level.curve else None,
        unseen=None if rows.unseen is None else rows.unseen * jnp.sqrt(sample("unseen")),
        source_rho={source: jnp.ones(()) for source in level.sources},
        embeddings=sample_embeddings(spec.labels, level, priors, rows, below),
    )
    if level.doubted:
        parameters = _if_present(parameters, level.doubted, numpyro.sample(PRESENCE, Normal(0.0, 1.0)) > 0)
    return parameters if rows.switches is None else _switched(parameters, rows.switches)


def _if_present(parameters: LevelParameters, part: Doubted, present: Array) -> LevelParameters:
    features, one = jnp.ones(len(parameters.inverse_lengths)), jnp.ones(())
    features, link = (features, one * present) if part == "link" else (features.at[-1].multiply(present), one)
    sources = jnp.ones(len(parameters.source_rho or ()))
    return _switched(parameters, Switches(features, link, one, sources, one, one, one))


def _switched(parameters: LevelParameters, on: Switches) -> LevelParameters:
    def times(value: Array | None, switch: Array) -> Any:
        return None if value is None else value * switch

    return parameters._replace(
        inverse_lengths=parameters.inverse_lengths * on.features,
        slopes=times(parameters.slopes, on.features),
        inverse_link_length=times(parameters.inverse_link_length, on.link),
        link_slope=times(parameters.link_slope, on.link),
        curve=parameters.curve and (parameters.curve[0] * on.curve, parameters.curve[1]),
        source_rho={source: on.sources[k] for k, source in enumerate(parameters.source_rho or ())},
    )

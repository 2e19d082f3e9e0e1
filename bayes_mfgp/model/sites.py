"""The sample sites of the features and of each level's kernel."""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array

from bayes_mfgp.gp import polynomials
from bayes_mfgp.gp.cokriging import LevelParameters
from bayes_mfgp.model.data import Rows, Units
from bayes_mfgp.model.priors import ResolvedPriors
from bayes_mfgp.model.settings import Form

# In units of a level's spread. It keeps the covariance of noise-free rows invertible.
NOISE_FLOOR = 1e-4
CONSTANT_SCALE = 2.0
GATE_TERMS = 15
GATE_SCALE, GATE_CURVATURE = 15.0, 0.3


class Layout(NamedTuple):
    """Which parameters a level has."""

    level: int
    features: int  # columns of h(x) before the breaks
    breaks: int
    link: bool
    later_rho: bool = False  # ρ is sampled once the rest is known, and is 1 until then


def gate_powers(inputs: int) -> np.ndarray:
    powers = polynomials.exponents(inputs, GATE_TERMS)
    return powers[powers.sum(1) <= 2]


def gate_scales(inputs: int) -> np.ndarray:
    return GATE_SCALE * np.where(gate_powers(inputs).sum(1) > 1, GATE_CURVATURE, 1.0)


def gate(x: Array, weights: Array) -> Array:
    """(n,) between −1/2 and 1/2: one sigmoid unit on a low-order polynomial of x."""
    inputs = x.shape[1]
    return jax.nn.sigmoid(polynomials.basis(x, gate_powers(inputs)) @ (gate_scales(inputs) * weights)) - 0.5


def sample_gate(name: str, priors: ResolvedPriors, x: Array) -> Array:
    return gate(x, numpyro.sample(name, priors["gate"].expand([len(gate_powers(x.shape[1]))])))


def sample_features(form: Form, priors: ResolvedPriors, x: Array, sides: Array) -> Array:
    """The paper's h(x): the inputs or their feature map, then a column for each break."""
    columns, fronts = [x if form.features is None else form.features(x)], iter(range(sides.shape[1]))
    for index, item in enumerate(form.breaks):
        is_front = item.kind == "front"
        columns.append(sides[:, next(fronts)] - 0.5 if is_front else sample_gate(f"gate_weights_{index}", priors, x))
    return jnp.column_stack(columns)


def sample_level(form: Form, layout: Layout, priors: ResolvedPriors, units: Units) -> LevelParameters:
    """ρ and the paper's θ_t."""

    def sample(name: str, *shape: int, prior: str | None = None) -> Array:
        return numpyro.sample(f"{name}_{layout.level}", priors[prior or name].expand(shape))

    rho = None
    if layout.level:
        rho = jnp.ones(()) if layout.later_rho else units.rho_in * sample("raw_rho", prior="rho")
    amplitude = sample("amplitude", prior="discrepancy" if layout.level else "amplitude")
    lengths = sample("length_scale", layout.features)
    if layout.breaks:
        lengths = jnp.concatenate([lengths, sample("jump_length_scale", layout.breaks)])
    slopes = None
    if form.trend == "linear":
        # A total and a ratio: two free scales that can stand in for each other have an L-shaped posterior.
        ratio = sample("slope")
        amplitude = amplitude / jnp.sqrt(1 + ratio**2)
        slopes = jnp.full(layout.features, amplitude * ratio)
        if layout.breaks:
            slopes = jnp.concatenate([slopes, jnp.full(layout.breaks, sample("jump_size"))])
    return LevelParameters(
        rho,
        amplitude,
        1 / lengths,
        roughness=sample("roughness") if form.kernel_choice == "blend" else None,
        inverse_link_length=1 / sample("link_length_scale") if layout.link else None,
        constant=None if form.trend == "none" else CONSTANT_SCALE,
        slopes=slopes,
        link_slope=slopes[0] if layout.link and slopes is not None else None,
    )


def sample_noise_variance(level: int, priors: ResolvedPriors, units: Units, rows: Rows) -> Array:
    """A scalar, or (n,) where each row's noise is known."""
    if rows.known_noise is not None:
        return jnp.maximum(rows.known_noise, NOISE_FLOOR) ** 2
    return NOISE_FLOOR**2 + (units.noise_in * numpyro.sample(f"raw_noise_{level}", priors["noise"])) ** 2


def typical_noise(variance: Array, rows: Rows) -> Array:
    """The standard deviation of a new observation: where noise is known by row, their root mean square."""
    return jnp.sqrt(variance if variance.ndim == 0 else variance @ rows.mask / rows.mask.sum())

"""The feature maps h(x) that come with the package. Both read inputs scaled so that the data spans [−1, 1]."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax import Array
from numpyro.contrib.hsgp.laplacian import eigenfunctions
from numpyro.contrib.hsgp.spectral_densities import diag_spectral_density_matern
from numpyro.distributions import Distribution, Normal, constraints

from bayes_mfgp.data.arguments import whole_number
from bayes_mfgp.errors import InputError
from bayes_mfgp.model.priors import check_scalar

# A first-layer weight is sinh(STRETCH z) for a standard normal z: 10 at one standard deviation, and 200 at two.
STRETCH = 3.0
HIDDEN_SCALE = 3.0
# The Hilbert-space basis lives on [−EDGE, EDGE] and vanishes at both ends.
EDGE = 1.5
SMOOTHNESS = 1.5
FEWEST_TERMS = 6
# The width of a stair over their spacing. Equal stairs then make a line, to within a millionth.
SOFTNESS = 0.7
STEPS = 2
STEP_SITES = "map_step_raw_weights", "map_step_raw_bias", "map_step_raw_heights"


def _steep(raw_weights: Array, raw_bias: Array) -> tuple[Array, Array]:
    """The raw bias says where a unit switches, so a unit can steepen without moving."""
    weights = jnp.sinh(STRETCH * raw_weights)
    return weights, raw_bias * jnp.sqrt(1 + (weights**2).sum(0))


def _raw(weights: np.ndarray, bias: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `_steep`."""
    return np.arcsinh(weights) / STRETCH, bias / np.sqrt(1 + (weights**2).sum(0))


def _units_to_start(rng: np.random.Generator, x: np.ndarray, units: int) -> tuple[np.ndarray, np.ndarray]:
    """Weights and biases. The first unit is steep and switches between two of the rows, and the others are gentle."""
    steepness = np.exp(np.r_[rng.uniform(3.5, 5.5), rng.uniform(0, 1.5, units - 1)])
    directions = rng.standard_normal((x.shape[1], units))
    directions /= np.linalg.norm(directions, axis=0)
    offsets, along = rng.uniform(-1.5, 1.5, units), np.sort(x @ directions[:, 0])
    offsets[0] = along[rng.integers(max(len(x) - 1, 1)) :][:2].mean()
    return steepness * directions, -steepness * offsets


@dataclass(frozen=True)
class Network:
    """The paper's feature map: sigmoid layers, then a linear one. It maps (n, inputs) to (n, `layers[-1]`).

    Args:
        layers: The number of units in each layer.
        prior: One scalar NumPyro distribution for every weight and bias, with the inputs scaled to [−1, 1]. A jump
            needs first-layer weights in the hundreds. The default allows gentle and steep units alike.

    Example:
        >>> mf.DeepMFGP.paper(features=mf.Network((4, 3, 2)))
        DeepMFGP.paper(features=Network(layers=(4, 3, 2), prior=None))
    """

    layers: Sequence[int] = (3, 2)
    prior: Distribution | None = None

    def __post_init__(self) -> None:
        if not np.iterable(self.layers) or not (sizes := tuple(self.layers)):
            raise InputError(f"layers must list the units in each layer, such as (3, 2); got {self.layers!r}.")
        object.__setattr__(self, "layers", tuple(whole_number(size, "Each size in layers", 1) for size in sizes))
        if self.prior is not None:
            check_scalar(self.prior, "prior")

    def __call__(self, x: Array) -> Array:
        for layer, shape in enumerate(pairwise((x.shape[1], *self.layers))):
            weights, bias = self._sample_layer(layer, shape)
            x = (jax.nn.sigmoid(x) if layer else x) @ weights + bias
        return x

    def _sample_layer(self, layer: int, shape: tuple[int, int]) -> tuple[Array, Array]:
        prior, kind = (Normal(0.0, 1.0), "network_raw") if self.prior is None else (self.prior, "network")
        weights = numpyro.sample(f"{kind}_weights_{layer}", prior.expand(shape))
        bias = numpyro.sample(f"{kind}_bias_{layer}", prior.expand(shape[1:]))
        if self.prior is not None or layer == len(self.layers) - 1:
            return weights, bias
        if layer:
            return HIDDEN_SCALE * weights, HIDDEN_SCALE * bias
        return _steep(weights, bias)

    def start(self, rng: np.random.Generator, x: np.ndarray) -> dict[str, np.ndarray]:
        """A random start for the optimiser, with one steep unit that switches between two of the rows `x` (n, inputs).

        Example:
            >>> mf.Network().start(np.random.default_rng(0), np.zeros((5, 1)))["network_raw_weights_0"].shape
            (1, 3)
        """
        if len(self.layers) == 1 or (self.prior is not None and self.prior.support is not constraints.real):
            return {}
        units = self.layers[0]
        weights, bias = _units_to_start(rng, x, units)
        # The steep unit feeds one unit of the next layer and the gentle ones the others, so a jump has its own feature.
        onward = 0.05 * rng.standard_normal(self.layers[:2])
        onward[0, 0] = 0.3
        if self.layers[1] > 1:
            onward[np.arange(1, units), 1 + np.arange(units - 1) % (self.layers[1] - 1)] = np.sign(weights[0, 1:])
        if self.prior is not None:
            return {"network_weights_0": weights, "network_bias_0": bias, "network_weights_1": onward}
        weights, bias = _raw(weights, bias)
        return {"network_raw_weights_0": weights, "network_raw_bias_0": bias, "network_raw_weights_1": onward}


@dataclass(frozen=True)
class GaussianProcessMap:
    """h(x) = [x, g(x)], where g is a warp of x that may step. It maps (n, inputs) to (n, inputs + `features`).

    Along each input, the logarithm of g's slope is a Gaussian process with unit variance and a Matérn 3/2 kernel, in
    NumPyro's Hilbert-space approximation. That suits a response that is busy in some places and calm in others. For
    jumps, g also has two steps, whose steepness and heights have heavy tails. g levels off a quarter of the data's
    range outside the data, and from there on the bands widen with x alone.

    Args:
        features: The number of columns of g.
        terms: Basis functions per column, shared among the inputs with at least six each. More resolve finer detail.
        length_scale: That of the Gaussian process, with the inputs scaled to [−1, 1].

    Example:
        >>> mf.DeepMFGP.paper(features=mf.GaussianProcessMap(terms=16))
        DeepMFGP.paper(features=GaussianProcessMap(features=1, terms=16, length_scale=0.5))
    """

    features: int = 1
    terms: int = 32
    length_scale: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "features", whole_number(self.features, "features", 1))
        object.__setattr__(self, "terms", whole_number(self.terms, "terms", FEWEST_TERMS))
        if not isinstance(self.length_scale, Real) or not 0 < self.length_scale < np.inf:
            raise InputError(f"length_scale must be a positive number, such as 0.5; got {self.length_scale!r}.")
        object.__setattr__(self, "length_scale", float(self.length_scale))

    def __call__(self, x: Array) -> Array:
        inputs = x.shape[1]
        # A g that could turn back would learn to copy the output, noise and all. So it is a sum of soft, rising stairs.
        centres, spacing = np.linspace(-EDGE, EDGE, self._terms_each(inputs), retstep=True)
        log_slopes = jnp.einsum("mt,jtf->jmf", self._basis(centres, 1.0, len(centres)), self._sample_weights(inputs))
        stairs = jax.nn.sigmoid((x[..., None] - centres) / (SOFTNESS * spacing)) * spacing / np.sqrt(inputs)
        warp = stairs.reshape(len(x), -1) @ jnp.exp(log_slopes).reshape(-1, self.features)
        shapes = [inputs, STEPS], [STEPS], [STEPS, self.features]
        slopes, bias, heights = (
            numpyro.sample(name, Normal(0.0, 1.0).expand(shape)) for name, shape in zip(STEP_SITES, shapes, strict=True)
        )
        slopes, bias = _steep(slopes, bias)
        steps = jax.nn.sigmoid(x @ slopes + bias) @ jnp.sinh(STRETCH * heights)
        return jnp.column_stack([x, warp + steps])

    def start(self, rng: np.random.Generator, x: np.ndarray) -> dict[str, np.ndarray]:
        """A random start for the optimiser, with one steep step between two of the rows `x` (n, inputs).

        Example:
            >>> mf.GaussianProcessMap().start(np.random.default_rng(0), np.zeros((5, 1)))["map_step_raw_bias"].shape
            (2,)
        """
        heights = np.eye(STEPS, 1) + 0.05 * rng.standard_normal((STEPS, self.features))
        found = dict(zip(STEP_SITES, (*_raw(*_units_to_start(rng, x, STEPS)), heights), strict=True))
        return found | {"map_weights": np.zeros(1)}

    def _terms_each(self, inputs: int) -> int:
        # A sum over the inputs needs a basis that grows with their number, where a product needs a power of it.
        return max(self.terms // inputs, FEWEST_TERMS)

    def _basis(self, x: Any, variance: float, terms: int) -> Array:
        """(..., terms), scaled for standard normal weights."""
        power = diag_spectral_density_matern(SMOOTHNESS, variance, self.length_scale, EDGE, terms, 1)
        # Past the edge the basis would repeat itself, and a far point would pass for a near one.
        return eigenfunctions(jnp.clip(x, -EDGE, EDGE)[..., None], EDGE, terms) * jnp.sqrt(power)

    def _sample_weights(self, inputs: int) -> Array:
        shape = [inputs * self._terms_each(inputs), self.features]
        return numpyro.sample("map_weights", Normal(0.0, 1.0).expand(shape)).reshape(inputs, -1, self.features)


@dataclass(frozen=True)
class StationaryMap(GaussianProcessMap):
    """The map of fits saved in format 1, where g is the Gaussian process itself."""

    def __call__(self, x: Array) -> Array:
        rows, inputs = x.shape
        basis = self._basis(x, 1 / inputs, self._terms_each(inputs)).reshape(rows, -1)
        return jnp.column_stack([x, basis @ self._sample_weights(inputs).reshape(-1, self.features)])

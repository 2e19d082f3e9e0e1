"""The feature maps h(x) that come with the package. Both read inputs scaled so that the data spans [−1, 1]."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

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
        # The raw bias says where a unit switches, so a unit can steepen without moving.
        weights = jnp.sinh(STRETCH * weights)
        return weights, bias * jnp.sqrt(1 + (weights**2).sum(0))

    def start(self, rng: np.random.Generator, x: np.ndarray) -> dict[str, np.ndarray]:
        """A random start for the optimiser, with one steep unit that switches between two of the rows `x` (n, inputs).

        Example:
            >>> mf.Network().start(np.random.default_rng(0), np.zeros((5, 1)))["network_raw_weights_0"].shape
            (1, 3)
        """
        if len(self.layers) == 1 or (self.prior is not None and self.prior.support is not constraints.real):
            return {}
        units = self.layers[0]
        steepness = np.exp(np.r_[rng.uniform(3.5, 5.5), rng.uniform(0, 1.5, units - 1)])
        directions = rng.standard_normal((x.shape[1], units))
        directions /= np.linalg.norm(directions, axis=0)
        weights, offsets = steepness * directions, rng.uniform(-1.5, 1.5, units)
        along = np.sort(x @ directions[:, 0])
        offsets[0] = along[rng.integers(max(len(x) - 1, 1)) :][:2].mean()
        bias = -steepness * offsets
        # The steep unit feeds one unit of the next layer and the gentle ones the others, so a jump has its own feature.
        onward = 0.05 * rng.standard_normal(self.layers[:2])
        onward[0, 0] = 0.3
        if self.layers[1] > 1:
            onward[np.arange(1, units), 1 + np.arange(units - 1) % (self.layers[1] - 1)] = np.sign(directions[0, 1:])
        if self.prior is not None:
            return {"network_weights_0": weights, "network_bias_0": bias, "network_weights_1": onward}
        return {
            "network_raw_weights_0": np.arcsinh(weights) / STRETCH,
            "network_raw_bias_0": bias / np.hypot(1, steepness),
            "network_raw_weights_1": onward,
        }


@dataclass(frozen=True)
class GaussianProcessMap:
    """h(x) = [x, g(x)], where g is a Gaussian process. It maps (n, inputs) to (n, inputs + `features`).

    Each column of g has unit variance and a Matérn 3/2 kernel, summed over the inputs, in NumPyro's Hilbert-space
    approximation. It suits a response that is busy in some places and calm in others; it rounds off a sharp jump.
    g fades to zero a quarter of the data's range outside the data, and from there on the bands widen with x alone.

    Args:
        features: The number of columns of g.
        terms: Basis functions per column, shared among the inputs with at least six each. More resolve finer detail.
        length_scale: That of g, with the inputs scaled to [−1, 1].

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
        rows, inputs = x.shape
        # A sum over the inputs needs a basis that grows with their number, where a product needs a power of it.
        terms = max(self.terms // inputs, FEWEST_TERMS)
        power = diag_spectral_density_matern(SMOOTHNESS, 1 / inputs, self.length_scale, EDGE, terms, 1)
        # Past the edge the basis would repeat itself, and a far point would pass for a near one.
        basis = eigenfunctions(jnp.clip(x, -EDGE, EDGE)[..., None], EDGE, terms) * jnp.sqrt(power)
        weights = numpyro.sample("map_weights", Normal(0.0, 1.0).expand([inputs * terms, self.features]))
        return jnp.column_stack([x, basis.reshape(rows, inputs * terms) @ weights])

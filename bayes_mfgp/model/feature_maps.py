"""The feature maps h(x) that come with the package."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import jax
import numpy as np
import numpyro
from jax import Array
from numpyro.distributions import Distribution, Normal

from bayes_mfgp.errors import InputError

FIRST_LAYER_SCALE, LATER_LAYER_SCALE = 100.0, 3.0


@dataclass(frozen=True)
class Network:
    """The paper's feature map: sigmoid layers, then a linear one."""

    layers: Sequence[int] = (3, 2)
    prior: Distribution | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "layers", tuple(self.layers))
        if not self.layers or not all(isinstance(size, int) and size > 0 for size in self.layers):
            raise InputError(f"layers must be positive whole numbers, such as (3, 2); got {self.layers}.")

    def __call__(self, x: Array) -> Array:
        for layer, (width, next_width) in enumerate(pairwise((x.shape[1], *self.layers))):
            prior = self.prior or Normal(0.0, LATER_LAYER_SCALE if layer else FIRST_LAYER_SCALE)
            weights = numpyro.sample(f"network_weights_{layer}", prior.expand([width, next_width]))
            bias = numpyro.sample(f"network_bias_{layer}", prior.expand([next_width]))
            x = (jax.nn.sigmoid(x) if layer else x) @ weights + bias
        return x

    def start(self, rng: np.random.Generator, x: np.ndarray) -> dict[str, np.ndarray]:
        """A random start for the optimiser, with each first-layer unit switching at one of the rows."""
        weights = rng.standard_normal((x.shape[1], self.layers[0])) * np.exp(rng.uniform(0, 3.5, self.layers[0]))
        centres = x[rng.integers(len(x), size=self.layers[0])]
        return {"network_weights_0": weights, "network_bias_0": -(centres * weights.T).sum(1)}

"""Each level's noise: known by row, or learned as a size and a slope along each feature."""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import LogNormal, Normal, TransformedDistribution
from numpyro.distributions.transforms import AffineTransform

from bayes_mfgp.model.data import Array, LevelData
from bayes_mfgp.model.priors import ResolvedPriors, hinted
from bayes_mfgp.model.rho import VALUE_SUFFIX
from bayes_mfgp.model.specification import LevelSpecification
from bayes_mfgp.model.structure import NoiseHint

# A bad run's output is Cauchy, this many times as wide as its level's spread.
OUTLIER_WIDTH = 2.0


class Noise(NamedTuple):
    """The scatter of a new observation."""

    size: Array  # the standard deviation in the middle of the inputs, less the floor
    floor: Array
    slopes: Array | None = None  # (q,) of its logarithm

    def variance(self, features: Array) -> Array:
        """A scalar if it is even, or else (n,). Beyond the data it stays as it is at the edge."""
        if self.slopes is None:
            return self.floor**2 + self.size**2
        along = jnp.clip(features[:, : len(self.slopes)], -1, 1) @ self.slopes
        return self.floor**2 + self.size**2 * jnp.exp(2 * along)


def sample_noise(
    level: LevelSpecification, priors: ResolvedPriors, rows: LevelData, features: Array, stretched: bool = False
) -> tuple[Noise, Array]:
    """Also the variance at the `rows`. Where that is known, a new observation has its mean."""
    if rows.known_noise is not None:
        variance = jnp.maximum(rows.known_noise, rows.floor) ** 2
        size = jnp.sqrt(jnp.maximum(variance @ rows.mask / rows.mask.sum() - rows.floor**2, 0))
        return Noise(size, rows.floor), variance
    hint, slopes, name = rows.noise_hint, None, f"raw_noise_{level.number}"
    size = (
        numpyro.sample(name, priors["noise"])
        if hint is None
        else _sample_hinted(name, priors["noise"], hint, stretched)
    )
    if level.uneven_noise:
        prior = priors["noise_slope"].expand([features.shape[1]])
        if hint is not None:
            prior = TransformedDistribution(prior, AffineTransform(hint.slopes[: features.shape[1]], 1.0))
        slopes = numpyro.sample(f"noise_slope_{level.number}", prior)
        if rows.switches is not None:
            slopes = slopes * rows.switches.features * rows.switches.uneven_noise
    noise = Noise(rows.units.noise_in * size, rows.floor, slopes)
    return noise, noise.variance(features)


def _sample_hinted(name: str, usual: LogNormal, hint: NoiseHint, stretched: bool) -> Array:
    """A dozen rows cannot show their own noise, and the usual prior alone would pull it to nothing.

    The prior is a spike on a slab. `stretched` coordinates give the two about the same width, for NUTS's sake.
    """
    prior = hinted(usual, hint.log_size, hint.width, hint.share)
    if not stretched:
        return numpyro.sample(name, prior)
    raw = numpyro.sample(name, Normal().mask(False))
    log_size = hint.log_size + hint.width * jnp.sinh(raw)
    size = numpyro.deterministic(name + VALUE_SUFFIX, jnp.exp(log_size))
    numpyro.factor(f"{name}.prior", prior.log_prob(size) + log_size + jnp.log(hint.width * jnp.cosh(raw)))
    return size


def noise_coordinate(log_size: float, hint: NoiseHint | None) -> float:
    """The value of the site, in stretched coordinates, that gives this noise."""
    return log_size if hint is None else float(np.arcsinh((log_size - hint.log_size) / hint.width))


def outlier_log_density(scaled: np.ndarray) -> np.ndarray:
    return -np.log(np.pi * OUTLIER_WIDTH) - 2 * np.log(np.hypot(1, scaled / OUTLIER_WIDTH))

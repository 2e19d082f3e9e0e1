"""ρ as an offset from its own estimate, in standard errors.

A handful of dear rows pin ρ down when the discrepancy is small, and hardly at all when it is large. That funnel stalls
NUTS, and draws MAP into its neck. The offset has about the same spread everywhere, and the posterior is unchanged.
"""

from __future__ import annotations

from collections.abc import Callable

import jax.numpy as jnp
import numpyro
from jax import Array
from numpyro.distributions import Distribution, Normal

from bayes_mfgp.gp.linalg import Factor, through_inverse
from bayes_mfgp.model.data import Rows, Units
from bayes_mfgp.model.settings import Form

# With more rows the funnel is too shallow to pay for a second factorisation.
MOST_ROWS = 64
# A deterministic site with this ending holds the value that the sample site of the same name stands for.
VALUE_SUFFIX = ".value"


def is_offset(form: Form, level: int, prior: Distribution, rows: Rows) -> bool:
    return (
        form.offset_rho and level > 0 and form.features is None and type(prior) is Normal and len(rows.y) <= MOST_ROWS
    )


def rho_sampler(level: int, prior: Normal, units: Units, rows: Rows, below_mean: Array) -> Callable[[Factor], Array]:
    def sample(rough: Factor) -> Array:
        regressor = rows.mask * below_mean * units.rho_in
        both = jnp.stack([regressor, rows.y])
        solved = rough.solve(both.T).T
        size, overlap = through_inverse(rough.matrix, (both, solved), (regressor, solved[0]))
        precision = size + prior.scale**-2
        estimate = (overlap + prior.loc / prior.scale**2) / precision
        offset = numpyro.sample(f"raw_rho_{level}", Normal().mask(False))
        raw = numpyro.deterministic(f"raw_rho_{level}{VALUE_SUFFIX}", estimate + offset / jnp.sqrt(precision))
        numpyro.factor(f"rho_prior_{level}", prior.log_prob(raw) - jnp.log(precision) / 2)
        return raw * units.rho_in

    return sample

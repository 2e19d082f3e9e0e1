"""The sites of ρ: as they are, or as offsets from their own estimates, in standard errors.

A few expensive rows pin ρ down when the discrepancy is small, and hardly at all when it is large. That funnel stalls
NUTS, and draws MAP into its neck. The offset has about the same spread everywhere, and the posterior is unchanged.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpyro
from jax import Array
from numpyro.distributions import Distribution, Normal

from bayes_mfgp.gp.cokriging import LevelParameters
from bayes_mfgp.gp.linalg import Factor, through_inverse
from bayes_mfgp.model.data import LevelData
from bayes_mfgp.model.priors import ResolvedPriors
from bayes_mfgp.model.specification import LevelSpecification, Specification

# With more rows the funnel is too shallow to pay for a second factorisation.
MOST_ROWS = 64
# A deterministic site with this ending holds the value that the sample site of the same name stands for.
VALUE_SUFFIX = ".value"


class RhoSite(NamedTuple):
    name: str
    prior: Distribution
    unit: Array  # ρ in scaled units, over the site's value


def source_site(level: int, source: int) -> str:
    return f"raw_source_{source}_rho_{level}"


def rho_sites(level: LevelSpecification, priors: ResolvedPriors, rows: LevelData) -> list[RhoSite]:
    """That of the level below, then those of the sources."""
    on = jnp.ones(len(level.sources)) if rows.switches is None else rows.switches.sources
    sources = [RhoSite(source_site(level.number, s), priors["rho"], on[k]) for k, s in enumerate(level.sources)]
    return [RhoSite(f"raw_rho_{level.number}", priors["rho"], rows.units.rho_in), *sources] if level.number else []


def are_offsets(spec: Specification, sites: list[RhoSite], rows: LevelData) -> bool:
    exact_and_few = rows.inducing is None and len(rows.y) <= MOST_ROWS
    return spec.reparameterised and exact_and_few and {type(site.prior) for site in sites} == {Normal}


def with_sampled_rho(parameters: LevelParameters, sites: list[RhoSite]) -> LevelParameters:
    if not sites:
        return parameters
    rho, *others = (site.unit * numpyro.sample(site.name, site.prior) for site in sites)
    return parameters._replace(rho=rho, source_rho=dict(zip(parameters.source_rho or (), others, strict=True)))


def sample_offsets(sites: list[RhoSite], rows: LevelData, rough: Factor, means: Sequence[Array]) -> list[Array]:
    """Regresses the rows on the lower levels' `means`, under a covariance that is `rough`ly right."""
    count = len(sites)
    both = jnp.stack([*(rows.mask * mean * site.unit for site, mean in zip(sites, means, strict=True)), rows.y])
    solved = rough.solve(both.T).T
    gram = through_inverse(rough.matrix, (both[:count], solved[:count]), (both, solved))
    # The normal equations, a row for each ρ. They are so few that Gauss's elimination by hand beats a call to LAPACK.
    system = [
        gram[i] + (jnp.eye(count + 1)[i] + site.prior.loc * jnp.eye(count + 1)[count]) / site.prior.scale**2
        for i, site in enumerate(sites)
    ]
    for i in range(count):
        system[i + 1 :] = [row - row[i] / system[i][i] * system[i] for row in system[i + 1 :]]
    raw: dict[int, Array] = {}
    for i, site in reversed(list(enumerate(sites))):
        precision = system[i][i]
        estimate = (system[i][count] - sum(system[i][j] * value for j, value in raw.items())) / precision
        offset = numpyro.sample(site.name, Normal().mask(False))
        raw[i] = numpyro.deterministic(site.name + VALUE_SUFFIX, estimate + offset / jnp.sqrt(precision))
        numpyro.factor(f"{site.name}.prior", site.prior.log_prob(raw[i]) - jnp.log(precision) / 2)
    return [raw[i] * site.unit for i, site in enumerate(sites)]

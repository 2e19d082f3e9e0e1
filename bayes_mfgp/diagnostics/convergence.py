"""Whether the chains agree, judged on quantities that mean the same in every chain.

Network weights and kernel parameters are left out: hidden units swap places between chains, and a length scale trades
off against an amplitude, while the predictions stay the same.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayes_mfgp.inference.attempts import MAX_DIVERGENT_SHARE

if TYPE_CHECKING:
    from bayes_mfgp.posterior.posterior import Posterior

MAX_RHAT = 1.05
MIN_ESS = 100
MIN_CHAINS = 2
MIN_DRAWS = 4  # Splitting a chain in two needs two draws in each half.


class Quantity(NamedTuple):
    name: str
    kind: str  # "rho", "noise" or "prediction"
    draws: np.ndarray  # (chain, draw)
    rhat: float  # infinite where it cannot be computed
    ess: float  # zero where it cannot be computed


class Convergence(NamedTuple):
    quantities: tuple[Quantity, ...]
    chains: int
    draws: int
    transitions: int  # of all chains, those that thinning dropped included
    divergences: int
    cut_short: int  # the transitions that reached the deepest tree allowed
    stuck: tuple[int, ...]  # the chains that never moved
    tempered: bool = False  # NUTS is then one move of several, and the others cross the walls at which it diverges

    @property
    def rhat(self) -> float:
        return max((quantity.rhat for quantity in self.quantities), default=np.inf)

    @property
    def ess(self) -> float:
        return min((quantity.ess for quantity in self.quantities), default=0.0)

    @property
    def divergent_share(self) -> float:
        return self.divergences / self.transitions

    @property
    def healthy(self) -> bool:
        return (
            self.chains >= MIN_CHAINS
            and not self.stuck
            and self.rhat <= MAX_RHAT
            and self.ess >= MIN_ESS
            and (self.tempered or self.divergent_share < MAX_DIVERGENT_SHARE)
        )


def converged(posterior: Posterior) -> bool:
    return convergence(posterior).healthy


def convergence(posterior: Posterior) -> Convergence:
    """Rank-normalised R-hat, bulk effective sample size and divergences of a NUTS fit."""
    chains, draws = posterior.shape
    series = _identifiable(posterior)
    log_density = posterior.stats["lp"]
    moved = np.any([np.ptp(values, axis=1) != 0 for values in [log_density, *(s[2] for s in series)]], axis=0)
    # The data can fix a quantity exactly, as a constant output fixes the mean. That says nothing against the chains.
    varying = [s for s in series if np.ptp(s[2]) != 0] or [("log density", "log density", log_density)]
    return Convergence(
        quantities=tuple(Quantity(name, kind, values, *_rhat_and_ess(values)) for name, kind, values in varying),
        chains=chains,
        draws=draws,
        transitions=int(posterior.stats["n_transitions"].sum()),
        divergences=int(posterior.stats["n_diverging"].sum()),
        cut_short=int(posterior.stats["n_max_depth"].sum()),
        stuck=tuple(np.flatnonzero(~moved).tolist()) if draws > 1 else (),
        tempered=posterior.tempered,
    )


def _identifiable(posterior: Posterior) -> list[tuple[str, str, np.ndarray]]:
    parameters, _ = posterior.parameters()
    sampled = [level for level in range(len(posterior.data.levels)) if level not in posterior.held]
    series = [(f"rho, level {level}", "rho", parameters["rho"][1][..., level - 1]) for level in sampled if level > 0]
    series += [
        (f"noise, level {level}", "noise", parameters["noise"][1][..., level])
        for level in sampled
        if posterior.data.levels[level].noise is None
    ]
    probes = np.moveaxis(posterior.probes, -1, 0)
    return series + [(f"prediction {number}", "prediction", values) for number, values in enumerate(probes, start=1)]


def _rhat_and_ess(values: np.ndarray) -> tuple[float, float]:
    from arviz_stats.base import array_stats

    chains, draws = values.shape
    if draws < MIN_DRAWS or not np.isfinite(values).all():
        return np.inf, 0.0
    with np.errstate(all="ignore"):  # A chain that never moved has no variance to divide by.
        rhat = float(array_stats.rhat(values, method="rank")) if chains >= MIN_CHAINS else np.inf
        ess = float(array_stats.ess(values, method="bulk"))
    return (np.inf if np.isnan(rhat) else rhat), (0.0 if np.isnan(ess) else ess)

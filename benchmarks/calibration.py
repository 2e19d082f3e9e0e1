"""Simulation-based calibration of the sampler, on a small AR(1) model.

    python -m benchmarks.calibration [--broken]

Each simulation draws parameters from the prior and rows from a dense NumPy likelihood, samples the package's posterior,
and ranks the true values among the draws. A right posterior makes every rank uniform. The exit status is 1 if a
chi-squared test rejects that, at 1% over all the quantities together (Bonferroni).
"""

from __future__ import annotations

import argparse
import sys
from typing import Any

import numpy as np
from numpyro.distributions import LogNormal, Normal
from numpyro.primitives import Messenger
from scipy.stats import chisquare, multivariate_normal

from bayes_mfgp.inference import nuts
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.optimise import descend
from bayes_mfgp.model.data import LevelData, ModelData, UnitFactors
from bayes_mfgp.model.priors import Priors, resolve
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.model.sites import CONSTANT_SCALE
from bayes_mfgp.model.specification import LevelSpecification, Specification
from bayes_mfgp.model.structure import NOISE_FLOOR
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.threads import one_blas_thread

X_LOW, X_HIGH = np.linspace(-1, 1, 10), np.linspace(-0.9, 0.8, 6)
X = np.r_[X_LOW, X_HIGH]
SPEC = Specification(
    None, "squared_exponential", "constant", (), (LevelSpecification(0), LevelSpecification(1)), reparameterised=True
)
RHO_SCALE = 1.2
# The mean and standard deviation of each scale's logarithm.
LOG_PRIORS = {"noise": (-2.5, 0.7), "amplitude": (0.0, 0.5), "discrepancy": (-1.0, 0.7), "length_scale": (-0.7, 0.5)}
SCALES = {
    "amplitude_0": "amplitude",
    "length_scale_0": "length_scale",
    "raw_noise_0": "noise",
    "amplitude_1": "discrepancy",
    "length_scale_1": "length_scale",
    "raw_noise_1": "noise",
}
SAMPLER = nuts.NutsSettings(chains=2, warmup=80, draws=50)
# Ranks need nearly independent draws. Every fifth leaves 20, so 21 ranks, which fall evenly into 7 bins.
THINNING, RANKS, BINS = 5, 21, 7
SIGNIFICANCE = 0.01

Values = dict[str, float]
LogPriors = dict[str, tuple[float, float]]


class CountTwice(Messenger):
    def process_message(self, message: dict[str, Any]) -> None:
        if message["type"] == "sample" and message["name"].startswith("y_"):
            message["scale"] = 2.0


def broken_program(spec: Specification, data: ModelData) -> None:
    """Counts the likelihood twice, which leaves the posterior in about the right place but too narrow."""
    with CountTwice():
        cokriging_program(spec, data)


def covariance(values: Values, x: np.ndarray = X, floor: float = NOISE_FLOOR) -> np.ndarray:
    """Kennedy and O'Hagan's joint covariance of the low rows, then the high ones, whose feature is `x`."""
    high = np.arange(len(x)) >= len(X_LOW)
    low_kernel, discrepancy = (
        CONSTANT_SCALE**2
        + values[f"amplitude_{t}"] ** 2 * np.exp(-0.5 * (np.subtract.outer(x, x) / values[f"length_scale_{t}"]) ** 2)
        for t in range(2)
    )
    factor = np.where(high, values["raw_rho_1"], 1.0)
    noise = np.where(high, values["raw_noise_1"], values["raw_noise_0"]) ** 2 + floor**2
    return np.outer(factor, factor) * low_kernel + np.outer(high, high) * discrepancy + np.diag(noise)


def from_prior(rng: np.random.Generator, log_priors: LogPriors = LOG_PRIORS) -> Values:
    scales = {site: rng.lognormal(*log_priors[prior]) for site, prior in SCALES.items()}
    return {"raw_rho_1": rng.normal(0.0, RHO_SCALE)} | scales


def data_for(y: np.ndarray, log_priors: LogPriors = LOG_PRIORS) -> ModelData:
    """With no scaling: one fitted to the rows would make the prior depend on them."""
    units = UnitFactors._make(np.ones(len(UnitFactors._fields)))
    levels = tuple(
        LevelData(x[:, None], part, None, np.ones(len(x)), np.zeros((len(x), 0)), units)
        for x, part in zip((X_LOW, X_HIGH), np.split(y, [len(X_LOW)]), strict=True)
    )
    priors = Priors(rho=Normal(0.0, RHO_SCALE), **{name: LogNormal(*moments) for name, moments in log_priors.items()})
    return ModelData(levels, resolve(priors, 1, vague=False))


@in_double
def posterior_draws(y: np.ndarray, seed: int, broken: bool) -> list[Values]:
    with one_blas_thread():
        density = Density(broken_program if broken else cokriging_program, SPEC, data_for(y))
        mode = descend(density, density.flatten({site: LOG_PRIORS[prior][0] for site, prior in SCALES.items()}))
        start = nuts.start_near(density, mode.vector, SAMPLER.chains, np.random.default_rng([seed, 1]))
        chains = nuts.sample(density, start, SAMPLER, (seed, 2), None, lambda steps: None)
        sites = density.constrain(chains.positions[:, THINNING - 1 :: THINNING])
    return [dict(zip(sites, draw, strict=True)) for draw in zip(*map(np.ravel, sites.values()), strict=True)]


def ranks(seed: int, broken: bool = False) -> dict[str, int]:
    """Of each parameter, and of the log likelihood, which exposes a sampler that ignores the rows."""
    rng = np.random.default_rng([seed, 0])
    truth = from_prior(rng)
    y = np.linalg.cholesky(covariance(truth)) @ rng.standard_normal(len(X_LOW) + len(X_HIGH))
    truth, *draws = (
        values | {"log_likelihood": multivariate_normal.logpdf(y, cov=covariance(values))}
        for values in (truth, *posterior_draws(y, seed, broken))
    )
    return {name: sum(int(draw[name] < value) for draw in draws) for name, value in truth.items()}


def histograms(simulations: list[dict[str, int]]) -> dict[str, np.ndarray]:
    return {
        name: np.bincount([found[name] * BINS // RANKS for found in simulations], minlength=BINS)
        for name in simulations[0]
    }


def uniform(counts: dict[str, np.ndarray]) -> bool:
    return all(chisquare(row).pvalue >= SIGNIFICANCE / len(counts) for row in counts.values())


def verdict(simulations: list[dict[str, int]]) -> int:
    """Prints the histograms, and returns the exit status."""
    counts = histograms(simulations)
    for name, row in counts.items():
        print(f"{name:24}", *(f"{count:4}" for count in row), f"  p = {chisquare(row).pvalue:.2g}")
    passed = uniform(counts)
    print(f"The ranks are {'' if passed else 'NOT '}uniform: each p must reach {SIGNIFICANCE / len(counts):.2g}.")
    return int(not passed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--simulations", type=int, default=140)
    parser.add_argument("--broken", action="store_true", help="count the likelihood twice; the test should then fail")
    options = parser.parse_args()
    return verdict([ranks(seed, options.broken) for seed in range(options.simulations)])


if __name__ == "__main__":
    sys.exit(main())

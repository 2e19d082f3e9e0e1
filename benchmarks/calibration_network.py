"""Simulation-based calibration of the tempered sampler, on the model of calibration.py under a one-unit network.

    python -m benchmarks.calibration_network [--broken swap|gibbs]

A broken swap trades states whatever their energies. A broken Gibbs step resamples without the importance weights.
"""

from __future__ import annotations

import argparse
import sys
from contextlib import nullcontext
from unittest import mock

import numpy as np
from scipy.special import expit
from scipy.stats import multivariate_normal

from bayes_mfgp.inference import moves
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.nuts import NutsSettings
from bayes_mfgp.inference.tempering import TemperedChains, tempered_draws
from bayes_mfgp.model.feature_maps import STRETCH, Network
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.threads import one_blas_thread
from benchmarks import calibration
from benchmarks.calibration import RANKS, Values, X

SPEC, FLOOR = calibration.SPEC._replace(features=Network((1, 1))), 0.005
# On noisy rows every rung has much the same posterior, and the other moves mend what a broken one does.
LOG_PRIORS = calibration.LOG_PRIORS | {"noise": (-5.0, 0.7)}
NETWORK_SITES = [f"network_raw_{kind}_{layer}" for layer in range(2) for kind in ("weights", "bias")]
SAMPLER = NutsSettings(chains=1, warmup=40, draws=RANKS - 1, thinning=5)
FAULTS = {
    "swap": lambda: mock.patch.object(moves, "swap_chance", lambda own, exchanged: 1.0),
    "gibbs": lambda: mock.patch.object(moves, "resampled", lambda target, proposal, rng: rng.integers(len(target))),
}


def feature(values: Values) -> np.ndarray:
    raw_weight, raw_bias, onward, _ = (values[name] for name in NETWORK_SITES)
    weight = np.sinh(STRETCH * raw_weight)
    return onward * expit(weight * X + raw_bias * np.hypot(1, weight))


@in_double
def ranks(seed: int) -> dict[str, int]:
    rng = np.random.default_rng([seed, 0])
    truth = calibration.from_prior(rng, LOG_PRIORS) | dict(zip(NETWORK_SITES, rng.standard_normal(4), strict=True))
    y = np.linalg.cholesky(calibration.covariance(truth, feature(truth), FLOOR)) @ rng.standard_normal(len(X))
    with one_blas_thread():
        density = Density(cokriging_program, SPEC, calibration.data_for(y, LOG_PRIORS).on_floor(FLOOR))
        (run,) = tempered_draws(TemperedChains(density, 1, (seed, 1), None), [SAMPLER], progress=False)
        sites = density.constrain(run.positions)
    draws = (dict(zip(sites, draw, strict=True)) for draw in zip(*map(np.ravel, sites.values()), strict=True))
    truth, *judged = (
        own | {"log_likelihood": multivariate_normal.logpdf(y, cov=calibration.covariance(own, feature(own), FLOOR))}
        for own in (truth, *draws)
    )
    return {name: sum(int(draw[name] < value) for draw in judged) for name, value in truth.items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--simulations", type=int, default=70)
    parser.add_argument("--broken", choices=FAULTS, help="break one move; the test should then fail")
    options = parser.parse_args()
    with FAULTS.get(options.broken, nullcontext)():
        return calibration.verdict([ranks(seed) for seed in range(options.simulations)])


if __name__ == "__main__":
    sys.exit(main())

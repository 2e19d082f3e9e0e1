import jax
import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

import bayes_mfgp as mf
from bayes_mfgp.inference.density import Density
from bayes_mfgp.model.program import cokriging_program
from benchmarks import calibration


def test_nuts_recovers_rho_in_the_users_units():
    rng = np.random.default_rng(0)
    # Too wiggly for 14 rows to resolve, so the discrepancy cannot take the place of ρ.
    x_low, x_high, rho = np.linspace(0, 1, 30), rng.random(14), -250.0
    low = np.sin(20 * x_low) + 0.02 * rng.standard_normal(30)
    high = rho * np.sin(20 * x_high) + 40 * x_high + 1000 + 5 * rng.standard_normal(14)
    fit = mf.DeepMFGP.ar1().fit_nuts(mf.Dataset([(x_low, low), (x_high, high)]), chains=2, warmup=100, draws=150)
    lower, upper = np.quantile(fit.to_arviz().posterior["rho"], [0.005, 0.995])
    assert lower < rho < upper
    assert upper - lower < 0.25 * abs(rho)


@pytest.mark.parametrize(("program", "times"), [(cokriging_program, 1), (calibration.broken_program, 2)])
def test_the_calibrated_density_is_the_simulators_unless_broken(program, times):
    rng = np.random.default_rng(0)
    values = calibration.from_prior(rng)
    y = rng.multivariate_normal(np.zeros(16), calibration.covariance(values))
    free = values | {site: np.log(values[site]) for site in calibration.SCALES}
    prior = norm.logpdf(free["raw_rho_1"], 0, calibration.RHO_SCALE)
    prior += sum(norm.logpdf(free[site], *calibration.LOG_PRIORS[name]) for site, name in calibration.SCALES.items())
    with jax.enable_x64(True):
        density = Density(program, calibration.SPEC._replace(reparameterised=False), calibration.data_for(y))
        potential = density(density.flatten(free))[0]
    likelihood = multivariate_normal.logpdf(y, cov=calibration.covariance(values))
    assert -potential == pytest.approx(prior + times * likelihood, abs=1e-6)


@pytest.mark.parametrize(
    ("centre", "spread", "passes"), [(0, 1, True), (0, 0.5, False), (0, 2, False), (0.7, 1, False)]
)
def test_the_rank_test_rejects_a_narrow_wide_or_shifted_posterior(centre, spread, passes):
    rng = np.random.default_rng(0)
    draws = rng.normal(centre, spread, (200, calibration.RANKS - 1))
    ranks = (draws < rng.standard_normal((200, 1))).sum(1)
    assert calibration.uniform(calibration.histograms([{"value": rank} for rank in ranks])) is passes

"""`DeepMFGP.paper()` against the paper's equations, written out densely in the user's units."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import expit

import bayes_mfgp as mf
from bayes_mfgp.model.feature_maps import STRETCH
from bayes_mfgp.problems.paper import step
from benchmarks.scoring import PROBABILITIES, score

# How far the paper's L(θ) at the MAP fit may lie above its own minimum, in nats.
TOLERANCE = 3.0


@pytest.fixture(scope="module")
def case():
    return step(np.random.default_rng(0))


@pytest.fixture(scope="module")
def fit(case):
    return mf.DeepMFGP.paper().fit_map(case.data)


def theta_of(fit):
    """The paper's θ as one vector: the network on unscaled x, ρ, and the logarithms of the scales."""
    found = {name: values.to_numpy()[0, 0].ravel() for name, values in fit.to_arviz().posterior.data_vars.items()}
    ((low, high),) = fit.data.bounds
    w1 = np.sinh(STRETCH * found["network_raw_weights_0"])
    b1 = found["network_raw_bias_0"] * np.hypot(1, w1) - w1 * (high + low) / (high - low)
    network = np.r_[2 * w1 / (high - low), b1, found["network_raw_weights_1"], found["network_raw_bias_1"]]
    return np.r_[network, found["rho"], np.log(np.r_[found["amplitude"], found["length_scale"], found["noise"]])]


def covariance(theta, x, high):
    """Of f at the points `x`, each at the high level or not, and the variance of each one's noise."""
    w1, b1, w2, b2, rho, *logs = np.split(theta, np.cumsum([3, 3, 6, 2, 1, 2, 2, 2]))
    amplitude, *lengths, noise = map(np.exp, logs)
    h = expit(x * w1 + b1) @ w2.reshape(3, 2) + b2
    k1, k2 = (a**2 * np.exp(-0.5 * cdist(h / s, h / s, "sqeuclidean")) for a, s in zip(amplitude, lengths, strict=True))
    factor = np.where(high, rho, 1.0)
    return np.outer(factor, factor) * k1 + np.outer(high, high) * k2, noise[high.astype(int)] ** 2


def stacked(data):
    low, high = data.levels
    return np.r_[low.x, high.x], np.r_[low.y, high.y], np.repeat([False, True], data.sizes)


def negative_log_marginal_likelihood(theta, data):
    x, f, high = stacked(data)
    kernel, noise = covariance(theta, x, high)
    matrix = kernel + np.diag(noise)
    return 0.5 * (f @ np.linalg.solve(matrix, f) + np.linalg.slogdet(matrix)[1] + len(f) * np.log(2 * np.pi))


def test_map_is_at_the_minimum_of_the_papers_objective(fit):
    # L(θ) flattens out as scales go to zero or infinity, so they are boxed in; the noise keeps the model's floor.
    floors = [np.log(1e-4 * np.sqrt(np.mean(level.y**2))) for level in fit.data.levels]
    lowest, highest = np.r_[np.full(15, -np.inf), np.full(6, -12), floors], np.r_[np.full(15, np.inf), np.full(8, 12)]

    def objective(theta):
        return negative_log_marginal_likelihood(np.clip(theta, lowest, highest), fit.data)

    theta = theta_of(fit)
    best = minimize(objective, theta, method="BFGS", jac="3-point", options={"maxiter": 300})
    assert 0 < objective(theta) - best.fun < TOLERANCE
    assert fit.to_arviz().posterior["rho"].item() == pytest.approx(best.x[14], rel=0.01)


def test_predictions_follow_the_papers_equation(case, fit):
    x, f, high = stacked(case.data)
    new, n = case.x_test[::7], len(f)
    kernel, noise = covariance(theta_of(fit), np.r_[x, new], np.r_[high, np.ones(len(new), bool)])
    gain = np.linalg.solve(kernel[:n, :n] + np.diag(noise[:n]), kernel[:n, n:]).T
    prediction = fit.predict(new)
    np.testing.assert_allclose(prediction.mean, gain @ f, atol=1e-5)
    np.testing.assert_allclose(prediction.std**2, np.diag(kernel[n:, n:] - gain @ kernel[:n, n:]), rtol=1e-2, atol=1e-9)


def test_the_network_beats_ar1_on_a_step(case, fit):
    def crps(fitted):
        prediction = fitted.predict(case.x_test, noise=True)
        return score(case.y_test, prediction.mean, prediction.quantile(PROBABILITIES))["crps"]

    assert 1.5 * crps(fit) < crps(mf.DeepMFGP.ar1().fit_map(case.data))

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import logsumexp
from scipy.stats import norm

from bayes_mfgp.posterior.mixture import Mixture

# Each is a log10 weight, a mean and a log10 standard deviation.
components = st.lists(st.tuples(st.floats(-8, 0), st.floats(-100, 100), st.floats(-4, 2)), min_size=1, max_size=6)
probabilities = st.floats(0.001, 0.999) | st.sampled_from([1e-100, 1e-15, 1e-9, 1 - 1e-9, 1 - 1e-15])
TWO_HUMPS = [(0.0, -50.0, -3.0), (-0.5, 50.0, -3.0)]


def build(parts):
    log_weight, mean, log_sd = np.array(parts).T
    weight, sd = 10**log_weight / (10**log_weight).sum(), 10**log_sd
    return Mixture(*(part[:, None, None] for part in (weight, mean, sd**2))), weight, norm(mean, sd)


@given(components, probabilities)
@example(TWO_HUMPS, 0.75)
@example(TWO_HUMPS, 0.77)
@example([(0.0, 0.0, 0.0), (0.0, 21.0, 0.0), (-5.5, 0.0, 0.0)], 0.5)
@example(TWO_HUMPS, 1 - 1e-15)
@example([(0.0, 0.0, -4.0), (-8.0, 90.0, 2.0)], 1e-9)
def test_a_quantile_is_the_root_that_scipy_finds(parts, p):
    mixture, weight, normals = build(parts)
    tail, goal = (normals.cdf, p) if p <= 0.5 else (normals.sf, 1 - p)
    # Between two humps the distribution function is flat, so the roots for two close probabilities bracket the answer.
    roots = [
        brentq(lambda y, g=g: weight @ tail(y) - g * goal, -1e4, 1e4, xtol=1e-13, maxiter=500) for g in (0.9999, 1.0001)
    ]
    assert min(roots) - 1e-9 <= mixture.quantile([p])[0, 0] <= max(roots) + 1e-9


@given(components, st.floats(-1e3, 1e3))
def test_the_distribution_function_and_the_density_are_scipys(parts, y):
    mixture, weight, normals = build(parts)
    assert mixture.cdf(np.array([y]))[0] == pytest.approx(weight @ normals.cdf(y), rel=1e-9, abs=1e-300)
    assert mixture.log_prob(np.array([y]))[0] == pytest.approx(logsumexp(normals.logpdf(y) + np.log(weight)), rel=1e-9)


def test_the_moments_are_integrals_of_the_density():
    mixture, weight, normals = build([(0.0, -2.0, 0.0), (-0.4, 5.0, 0.3)])
    first, second = (quad(lambda y, k=k: y**k * (weight @ normals.pdf(y)), -30, 40)[0] for k in (1, 2))
    np.testing.assert_allclose(np.ravel(mixture.moments()), [first, np.sqrt(second - first**2)], rtol=1e-8)


def test_points_with_different_branches_and_a_large_offset_are_solved_together():
    rng, p = np.random.default_rng(0), np.array([0.025, 0.5, 0.975])
    weight = rng.random((40, 2, 900))
    weight[:, 0, ::3] = weight[:, 1, 1::3] = 0
    mean = 1e8 + rng.standard_normal(weight.shape) + np.array([[0], [30]])
    mixture = Mixture(weight / weight.sum((0, 1)), mean, rng.uniform(0.1, 2, weight.shape))
    for goal, found in zip(p, mixture.quantile(p), strict=True):
        reached = (mixture.weight * norm.cdf(found, mean, np.sqrt(mixture.variance))).sum((0, 1))
        np.testing.assert_allclose(reached, goal, atol=1e-7)

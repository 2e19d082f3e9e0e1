from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import norm

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.posterior.loo import importance_weights, leave_one_out, left_out_ranks


def without(data, row):
    low, high = data.levels
    return mf.Dataset([low[:2], (np.delete(high.x, row, axis=0), np.delete(high.y, row))])


def test_map_equals_deleting_each_row_with_the_parameters_kept(smooth_map):
    posterior, loo = posterior_of(smooth_map), smooth_map.loo()
    top, own = smooth_map.data.levels[-1], posterior.structure.levels[-1]
    structure = posterior.structure.with_level(1, sides=own.sides[1:], status=own.status[1:])
    deleted = [
        replace(posterior, data=without(posterior.data, row), structure=structure).predict(top.x[[row]], noise=True)
        for row in range(len(top.y))
    ]
    mean, std = np.hstack([[p.mean, p.std] for p in deleted])
    np.testing.assert_allclose(
        [loo.lower, loo.mean, loo.upper], norm.ppf([[0.025], [0.5], [0.975]], mean, std), atol=1e-6
    )
    np.testing.assert_allclose(left_out_ranks(posterior), norm.cdf(top.y, mean, std), atol=1e-5)
    assert loo.elpd == pytest.approx(norm.logpdf(top.y, mean, std).sum(), abs=1e-4)
    assert loo.rmse == pytest.approx(np.sqrt(np.mean((mean - top.y) ** 2)), rel=1e-4)
    assert loo.coverage == np.mean(np.abs(top.y - mean) < 1.96 * std)
    assert loo.pareto_k is None


def test_nuts_agrees_with_sampling_again_without_the_row(smooth_data):
    model, top = mf.DeepMFGP.ar1(), smooth_data.levels[-1]
    loo = model.fit_nuts(smooth_data, draws=1000).loo()
    # These rows have a low Pareto k for any seed. Choosing by k would let in, by chance, one whose figures are rough.
    for row in (0, 1, 8):
        refit = model.fit_nuts(without(smooth_data, row), seed=1).predict(top.x[[row]], noise=True)
        lower, upper = refit.interval(0.95)
        assert loo.mean[row] == pytest.approx(refit.mean[0], abs=0.2 * refit.std[0])
        assert loo.upper[row] - loo.lower[row] == pytest.approx((upper - lower)[0], rel=0.15)


def test_the_weights_recover_a_closed_form_posterior():
    """For a normal mean under a flat prior, leaving a row out centres the posterior on the other rows' average."""
    rng = np.random.default_rng(0)
    y = rng.standard_normal(10)
    draws = rng.normal(y.mean(), 10**-0.5, (20_000, 1))
    log_weights, pareto_k = importance_weights(norm.logpdf(y, draws))
    np.testing.assert_allclose((np.exp(log_weights) * draws).sum(axis=0), (y.sum() - y) / 9, atol=0.02)
    assert (pareto_k < 0.7).all()


@settings(max_examples=30)
@given(draws=st.integers(1, 80), distinct=st.integers(1, 80), spread=st.sampled_from([0, 1e-14, 1, 1e4]))
def test_the_weights_sum_to_one_however_few_or_tied_the_draws(draws, distinct, spread):
    values = spread * np.random.default_rng(draws).standard_normal((distinct, 2))
    log_weights, pareto_k = importance_weights(values[np.arange(draws) % distinct])
    np.testing.assert_allclose(logsumexp(log_weights, axis=0), 0, atol=1e-9)
    assert not np.isnan(pareto_k).any()
    assert draws >= 25 or np.isinf(pareto_k).all()


def test_a_few_draws_give_finite_figures_flagged_as_rough(smooth_nuts):
    posterior = posterior_of(smooth_nuts)
    loo = leave_one_out(replace(posterior, sites={name: draws[:1, :10] for name, draws in posterior.sites.items()}))
    assert np.isfinite(loo.elpd) and loo.rmse < 0.1
    assert np.isinf(loo.pareto_k).all()


def test_the_result_is_immutable(smooth_nuts):
    loo = smooth_nuts.loo()
    with pytest.raises(FrozenInstanceError):
        loo.elpd = 0
    with pytest.raises(ValueError, match="read-only"):
        loo.mean[0] = 0

from dataclasses import replace

import handmade
import naive
import numpy as np
import pytest
from scipy.stats import norm

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.api.loading import fit_of
from bayes_mfgp.posterior.branches import branches_of, mean_branches
from bayes_mfgp.posterior.few_draws import FewDraws
from bayes_mfgp.posterior.prediction import CHUNK


@pytest.mark.parametrize("noise", [False, True])
@pytest.mark.parametrize("name", ["jump_nuts", "smooth_nuts"])
def test_a_few_draws_predict_as_all_of_them_do(name, noise, request):
    fit = request.getfixturevalue(name)
    posterior, x = posterior_of(fit), np.random.default_rng(5).random((1000, len(fit.data.inputs)))
    assert 0 < len(posterior.few_draws.numbers) < 100
    # Each of the 256 draws with every draw of the fronts. Paired one to one, a rare side rests on a handful of them.
    every = replace(posterior, saved_draws=FewDraws(posterior.draws.thinned(None), np.full(256, 1 / 256)))
    few, full = fit.predict(x, noise=noise), every.distribution(x, noise=noise)
    (mean, std), ends = full.moments(), full.quantile(np.array([0.025, 0.975]))
    assert np.quantile(np.abs([(few.mean - mean) / std, few.std / std - 1]), 0.97, axis=1).max() < 0.05
    # Where the other side has a chance near 2.5%, an end lies far out in a tail, and only its probability is steady.
    far = posterior.side_probability(x).mean(0)
    is_clear = (np.minimum(far, 1 - far) < 0.005).all(0)
    assert np.quantile(np.abs((few.interval() - ends) / (ends[1] - ends[0]))[:, is_clear], 0.97) < 0.05
    assert np.quantile(np.abs(np.diff(list(map(full.cdf, few.interval())), axis=0) - 0.95), 0.97) < 0.015
    paired = posterior.distribution(x, noise=noise, draws=256)
    np.testing.assert_allclose(few.log_prob(mean + 4 * std), paired.log_prob(mean + 4 * std), rtol=1e-9)


def test_a_point_gets_one_answer_alone_among_a_few_and_among_many(jump_nuts):
    x = np.r_[0.1, 0.4999, 0.7, np.linspace(0, 1, 5 * CHUNK)]
    many, few, alone = jump_nuts.predict(x), jump_nuts.predict(x[:3]), [jump_nuts.predict([own]) for own in x[:3]]
    # The rows are free of noise, so rounding shows.
    for mean, std in ((many.mean[:3], many.std[:3]), np.hstack([(own.mean, own.std) for own in alone])):
        assert (np.abs([mean - few.mean, std - few.std]) < 0.01 * few.std).all()


def test_weighted_draws_give_the_naive_mixture_and_its_slope():
    posterior = handmade.case("default")
    # The fronts' draws are averaged apart from the others, so they are made alike.
    posterior = replace(
        posterior, sites={k: v[:1, :1] + 0 * v if "front" in k else v for k, v in posterior.sites.items()}
    )
    posterior = replace(posterior, saved_draws=FewDraws(np.array([3, 1]), np.array([0.75, 0.25])))
    fit, x = fit_of(posterior), handmade.points(np.random.default_rng(3).random((6, 2)))

    def expected(x):
        return naive.mixture(posterior, x, len(posterior.data.levels) - 1, draws=[3, 3, 3, 1])

    weight, mean, variance = expected(x)
    for rows in (slice(None), slice(1)):
        found = fit.predict(x[rows])
        moments = np.array(naive.moments(weight, mean, variance))[:, rows]
        np.testing.assert_allclose([found.mean, found.std], moments, rtol=1e-6)
    below = norm(mean, np.sqrt(variance)).cdf(fit.predict(x).quantile(0.1))
    np.testing.assert_allclose((weight * below).sum(0), 0.1, rtol=1e-5)
    spans = np.ptp(posterior.data.bounds, axis=1) / 2
    ends = [[naive.moments(*expected(x + sign * h))[0] for h in 1e-6 * np.diag(spans)] for sign in (1, -1)]
    np.testing.assert_allclose(fit.gradient(x) * spans, np.subtract(*ends).T / 2e-6, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("fronts", [1, 2, 3])
def test_the_mean_chance_of_each_branch_is_that_over_the_draws(fronts):
    rng = np.random.default_rng(fronts)
    logits = 3 * rng.standard_normal((7, fronts, 40)) + 30 * rng.standard_normal((fronts, 40))
    (sides, chance), each = mean_branches(logits), branches_of(logits)
    far = (each.weights(logits).mean(0)[..., None] * each.sides).sum(0)
    np.testing.assert_allclose((chance[..., None] * sides).sum(0), far, atol=2e-9)
    np.testing.assert_allclose(chance.sum(0), 1.0)


def test_a_saved_fit_keeps_its_choice_and_64_draws_need_none(smooth_nuts, tmp_path):
    loaded = posterior_of(mf.load(smooth_nuts.save(tmp_path / "fit.nc")))
    np.testing.assert_array_equal(loaded.saved_draws, posterior_of(smooth_nuts).few_draws)
    assert not len(handmade.made_up(mf.DeepMFGP.ar1(), shape=(2, 32)).few_draws.numbers)

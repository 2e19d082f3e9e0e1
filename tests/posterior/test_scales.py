"""On a changed output scale every call stays in the user's units. The oracle is the dense model on that scale."""

from dataclasses import replace

import handmade
import naive
import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

from bayes_mfgp.api.loading import fit_of

X = handmade.points(np.random.default_rng(3).uniform(0, 1, (5, 2)))
SCALES = {
    "log": ("log", np.log, np.exp, lambda y: y),
    "share": ((0.0, 100.0), lambda y: logit(y / 100), lambda z: 100 * expit(z), lambda y: y * (1 - y / 100)),
}


@pytest.fixture(scope="module", params=SCALES)
def scaled(request):
    scale, *functions = SCALES[request.param]
    return handmade.messy(scale), *functions


def components(posterior, x):
    """The weights and the normal distributions of the transformed output."""
    weight, mean, variance = naive.mixture(posterior, x, 2)
    return weight, stats.norm(mean, np.sqrt(variance))


def test_quantiles_density_and_moments(scaled):
    posterior, forward, inverse, slope = scaled
    (weight, each), found = components(posterior, X), fit_of(posterior).predict(X)
    for probability, quantile in zip((0.01, 0.6), found.quantile([0.01, 0.6]), strict=True):
        np.testing.assert_allclose((weight * each.cdf(forward(quantile))).sum(0), probability, rtol=1e-6)
    density = (weight * each.pdf(forward(quantile))).sum(0) / slope(quantile)
    np.testing.assert_allclose(found.log_prob(quantile), np.log(density), atol=1e-6)
    assert np.isneginf(found.log_prob(-1.0)).all()
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    y, mass = inverse(each.mean() + each.std() * nodes[:, None, None]), weights[:, None, None] / weights.sum() * weight
    mean = (mass * y).sum((0, 1))
    np.testing.assert_allclose([found.mean, found.std**2], [mean, (mass * (y - mean) ** 2).sum((0, 1))], rtol=1e-5)


def test_known_noise_is_converted_row_by_row(scaled):
    posterior, _, _, slope = scaled
    _, y, noise = posterior.data.levels[1]
    found = posterior.scaled.levels[1].known_noise[posterior.user_order(1)] * posterior.scaling.y_scale[1]
    np.testing.assert_allclose(found, noise / slope(y))


@pytest.mark.parametrize("credence", [None, 0.3 * (np.arange(7) == 3)], ids=["", "with a lone row"])
def test_the_gradient_and_the_draws_agree_with_the_prediction(scaled, credence):
    posterior = replace(scaled[0], structure=scaled[0].structure.with_level(2, credence=credence))
    lone = posterior.data.levels[2].x[posterior.status() > 0]
    fit, x = fit_of(posterior), np.r_[X, lone + np.array([0.5, 1e-4])]
    steps = 1e-6 * np.diag(np.ptp(posterior.data.bounds, axis=1))
    expected = np.transpose([(fit.predict(x + h).mean - fit.predict(x - h).mean) / (2 * h.sum()) for h in steps])
    np.testing.assert_allclose(fit.gradient(x), expected, rtol=1e-4)
    probabilities = np.array([0.1, 0.5, 0.9])
    below = fit.sample(x, 4000, noise=True)[:, None] < fit.predict(x, noise=True).quantile(probabilities)
    assert np.abs(below.mean(0) - probabilities[:, None]).max() < 5 * 0.5 / np.sqrt(4000)


def test_leaving_out_keeps_every_row_in_the_users_units(scaled):
    posterior, forward, _, slope = scaled
    single = handmade.one_draw(posterior)
    loo, model, y = fit_of(single).loo(), naive.Naive(single, naive.values_of(single)), posterior.data.levels[2].y
    assert (loo.observed == y).all() and np.isfinite(loo.elpd)
    for i, row in enumerate(np.flatnonzero(model.rows.level == 2)):
        place = model.rows.take([row])
        mean, variance = model.posterior(place, without=row)
        own = stats.norm(mean[0], np.sqrt(variance[0, 0] + model.noise[row] * posterior.scaling.y_scale[2] ** 2))
        side = expit(model.logits(place.x, 2) * (2 * place.sides - 1)).item()
        if model.kept[row]:
            assert single.log_likelihood[0, 0, i] == pytest.approx(np.log(side * own.pdf(forward(y[i])) / slope(y[i])))


def test_the_score_is_that_of_the_closed_forms():
    fit = fit_of(handmade.one_draw(handmade.case("ar1")))
    found = fit.predict(X, noise=True)
    z = np.array([0.0, 0.5, -1.0, 2.5, -3.0])
    score = fit.score(X, found.mean + z * found.std)
    crps = found.std * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    assert score.crps == pytest.approx(crps.mean(), rel=2e-3)
    assert score.rmse == pytest.approx(np.sqrt(np.mean((z * found.std) ** 2)))
    assert score.elpd == pytest.approx((stats.norm.logpdf(z) - np.log(found.std)).sum())
    assert score.coverage == 0.6

from dataclasses import replace

import handmade
import naive
import numpy as np
import pytest
from naive import Naive, at, values_of
from scipy.special import expit
from scipy.stats import norm

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.api.loading import fit_of
from bayes_mfgp.model.structure import Break

X = handmade.points(np.random.default_rng(3).uniform(-0.1, 1.1, (6, 2)))


@pytest.fixture(params=handmade.CASES)
def posterior(request):
    return handmade.case(request.param)


def every_draw(posterior):
    return [Naive(posterior, values_of(posterior, draw)) for draw in range(np.prod(posterior.shape))]


def test_predictions_at_every_level_are_the_naive_mixture(posterior):
    for level in range(len(posterior.data.levels)):
        weight, mean, variance = naive.mixture(posterior, X, level)
        found = fit_of(posterior).predict(X, level)
        np.testing.assert_allclose([found.mean, found.std], naive.moments(weight, mean, variance), rtol=1e-7)
        each = norm(mean, np.sqrt(variance))
        np.testing.assert_allclose((weight * each.cdf(found.quantile([0.1])[0])).sum(0), 0.1, rtol=1e-6)
        np.testing.assert_allclose(found.log_prob(mean[0]), np.log((weight * each.pdf(mean[0])).sum(0)), atol=1e-6)


def test_a_new_observation_adds_the_levels_noise(posterior):
    for level, scale in enumerate(posterior.scaling.y_scale):
        noise = 0
        for model in (models := every_draw(posterior)):
            for sides, weight in zip(
                np.ndindex((2,) * len(posterior.structure.fronts)), model.branches(X, level)[0], strict=True
            ):
                noise += weight * model.new_noise(at(X, sides, level)) * scale**2 / len(models)
        with_noise, without = (posterior.predict(X, level, noisy).std for noisy in (True, False))
        np.testing.assert_allclose(with_noise**2 - without**2, noise, rtol=1e-7)


def test_the_covariance_across_levels_is_the_naive_one(posterior):
    levels, models = np.arange(len(X)) % len(posterior.data.levels), every_draw(posterior)
    far = [[expit(model.logits(X, level)[i]) for i, level in enumerate(levels)] for model in models]
    expected = [model.posterior(at(X, np.mean(far, axis=0) > 0.5, levels))[1] for model in models]
    np.testing.assert_allclose(posterior.covariance(X, levels), expected, rtol=1e-6, atol=1e-8)


def test_joint_samples_have_the_naive_mean_and_covariance(posterior):
    x, top, count = np.r_[X[:2], X[:1] + np.array([2, 0])], len(posterior.data.levels) - 1, 20_000
    first, second = np.zeros(len(x)), np.zeros((len(x), len(x)))
    for model in (models := every_draw(posterior)):
        # One uniform threshold per front puts every point on a side: sum over the intervals between the points.
        far = expit(model.logits(x, top))
        edges = np.sort(np.r_[far, np.outer([0, 1], np.ones(far.shape[1]))], axis=0)
        for cell in np.ndindex((len(x) + 1,) * far.shape[1]):
            low, high = (edges[np.array(cell, int) + k, np.arange(len(cell))] for k in (0, 1))
            mean, covariance = model.posterior(at(x, far > (low + high) / 2, top))
            first += np.prod(high - low) / len(models) * mean
            second += np.prod(high - low) / len(models) * (covariance + np.outer(mean, mean))
    centred = fit_of(posterior).sample(x, count) - first
    products = centred[:, :, None] * centred[:, None]
    for terms, expected in ((centred, 0), (products, second - np.outer(first, first))):
        assert (np.abs(terms.mean(0) - expected) < 4.5 * terms.std(0) / np.sqrt(count)).all()


def test_leaving_out_is_deleting_each_row(posterior):
    top, fronts, left_out = len(posterior.data.levels) - 1, len(posterior.structure.fronts), posterior.left_out.mixture
    log_likelihood = posterior.log_likelihood.reshape(len(left_out.mean), -1)
    for draw, model in enumerate(every_draw(posterior)):
        for i, row in enumerate(np.flatnonzero(model.rows.level == top)):
            x, sides, _ = model.rows.take([row])
            far, expected = expit(model.logits(x, top)), []
            for choice in [sides, *np.abs(sides - np.eye(fronts)[:, None])]:
                mean, covariance = model.posterior(at(x, choice, top), without=row)
                variance = (
                    covariance[0, 0] + model.new_noise(at(x, choice, top))[0] * posterior.scaling.y_scale[top] ** 2
                )
                expected.append((np.where(choice, far, 1 - far).prod(), mean[0], variance))
            weight, mean, variance = np.transpose(expected)
            shares = weight / weight.sum() / len(left_out.mean)
            np.testing.assert_allclose([part[draw, :, i] for part in left_out], [shares, mean, variance], rtol=1e-6)
            density = norm.logpdf(posterior.data.levels[top].y[i], mean[0], np.sqrt(variance[0]))
            assert (
                log_likelihood[draw, i] == pytest.approx(density + np.log(weight[0]), abs=1e-6) or not model.kept[row]
            )


def test_the_gradient_is_the_slope_of_the_naive_mean(posterior):
    spans = np.ptp(posterior.data.bounds, axis=1) / 2
    steps = 1e-6 * np.diag(spans)
    for level in (0, len(posterior.data.levels) - 1):
        ends = [[naive.moments(*naive.mixture(posterior, X + h, level))[0] for h in side] for side in (steps, -steps)]
        found = fit_of(posterior).gradient(X, level) * spans
        np.testing.assert_allclose(found, np.subtract(*ends).T / 2e-6, rtol=1e-5, atol=1e-5)


def test_the_gradient_inside_a_fitted_jump_agrees_with_finite_differences(jump_map):
    grid = np.linspace(0.48, 0.52, 101)
    steepest = grid[np.diff(jump_map.predict(grid).mean).argmax()]
    x, step = np.array([0.2, steepest - 0.003, steepest, steepest + 0.003, 0.8]), 1e-5
    expected = (jump_map.predict(x + step).mean - jump_map.predict(x - step).mean) / (2 * step)
    assert expected[2] > 100
    np.testing.assert_allclose(jump_map.gradient(x)[:, 0], expected, rtol=1e-3)


def test_many_draws_are_thinned_evenly_to_256():
    posterior = handmade.made_up(mf.DeepMFGP.ar1(), shape=(3, 256))
    expected = naive.moments(*naive.mixture(posterior, X, 1, draws=range(1, 768, 3)))
    np.testing.assert_allclose(posterior.mixture(X, draws=256).moments(), expected, rtol=1e-7)


def test_a_nuts_fit_predicts_the_naive_mixture_of_its_draws(jump_nuts):
    posterior, x = posterior_of(jump_nuts), np.array([[0.1], [0.499], [0.501], [0.7]])
    draws = ((np.arange(256) + 0.5) * np.prod(posterior.shape) / 256).astype(int)
    mean, std = naive.moments(*naive.mixture(posterior, x, 1, draws))
    # The rows are free of noise, so the dense solve is ill-conditioned, and the program's jitter shows.
    assert (np.abs(np.subtract(posterior.mixture(x, draws=256).moments(), [mean, std])) < 0.02 * std).all()


def test_held_levels_are_shared_between_draws_with_no_change():
    free = handmade.case("default")
    varies = [name for name in free.sites if name.startswith("front") or (name.endswith("_2") and "gate" not in name)]
    sites = {k: v if k in varies else np.broadcast_to(v[:1, :1], v.shape) for k, v in free.sites.items()}
    held = replace(free, sites=sites, held=(0, 1))
    for level in range(3):
        expected = naive.moments(*naive.mixture(held, X, level))
        np.testing.assert_allclose(held.mixture(X, level).moments(), expected, rtol=1e-7)


def test_rows_are_left_out_of_a_pooled_top_level_under_the_gate_that_it_was_sampled_with():
    free = handmade.made_up(mf.DeepMFGP(), breaks=(Break("gate", 0),))
    sites = {k: v if "gate" in k else np.broadcast_to(v[:1, :1], v.shape) for k, v in free.sites.items()}
    joint, pooled = (replace(free, sites=sites, pooled=pooled).left_out.mixture.mean[:, 0] for pooled in (False, True))
    assert np.ptp(pooled, axis=0).max() < 1e-9 and np.ptp(joint, axis=0).max() > 1e-4

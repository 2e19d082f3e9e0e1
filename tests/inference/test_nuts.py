import jax.numpy as jnp
import numpy as np
import numpyro
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpyro.distributions import Gamma, Normal
from scipy import stats
from scipy.optimize import approx_fprime

import bayes_mfgp as mf
from bayes_mfgp.diagnostics import convergence
from bayes_mfgp.inference import attempts, chain, nuts
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.optimise import descend, laplace
from bayes_mfgp.inference.whitening import Whitening
from bayes_mfgp.runtime.precision import in_double


def skewed_and_narrow(spec, inputs):
    numpyro.sample("skewed", Gamma(inputs, 1.0))
    first = numpyro.sample("first", Normal(3.0, 2.0))
    numpyro.sample("second", Normal(first, 0.01))


def conjugate(spec, y):
    numpyro.sample("y", Normal(numpyro.sample("mean", Normal(0.0, 2.0)), 0.5), obs=y)


@in_double
def test_draws_follow_a_known_distribution():
    density = Density(skewed_and_narrow, None, np.float64(0.7))
    start = nuts.start_near(density, descend(density, np.zeros(3)).vector, 4, np.random.default_rng(0))
    chains = nuts.sample(density, start, nuts.NutsSettings(4, 200, 1500), (0,), None, lambda steps: None)
    draws = {name: values.ravel() for name, values in density.constrain(chains.positions[:, ::5]).items()}
    assert stats.kstest(draws["skewed"], stats.gamma(0.7).cdf).pvalue > 1e-6
    assert stats.kstest(draws["first"], stats.norm(3, 2).cdf).pvalue > 1e-6
    assert stats.kstest(draws["second"] - draws["first"], stats.norm(0, 0.01).cdf).pvalue > 1e-6
    assert chains.statistics["n_steps"].mean() < 15
    assert chains.statistics["lp"][0, 0] == pytest.approx(-density(chains.positions[0, 0])[0])

    thinned = nuts.sample(density, start, nuts.NutsSettings(4, 200, 500, thinning=3), (0,), None, lambda steps: None)
    np.testing.assert_array_equal(thinned.positions, chains.positions[:, 2::3])
    np.testing.assert_array_equal(thinned.statistics["lp"], chains.statistics["lp"][:, 2::3])


@in_double
def test_only_a_warm_up_that_may_settle_and_has_settled_ends_early(monkeypatch):
    monkeypatch.setattr(chain, "SECONDS_AT_ONCE", 0)  # so that each transition is reported alone
    density, counts = Density(conjugate, None, np.float64(1.3)), []
    near = nuts.start_near(density, descend(density, np.zeros(1)).vector, 4, np.random.default_rng(0))
    far = near._replace(whitening=near.whitening._replace(axes=30 * near.whitening.axes))
    for start, may_settle in ((near, True), (far, True), (near, False)):
        settings, steps = nuts.NutsSettings(4, 400, 300, may_settle=may_settle), []
        draws = nuts.sample(density, start, settings, (0,), None, steps.append).positions
        assert sum(steps) == 4 * 700
        assert (draws.mean(), draws.std()) == pytest.approx((1.3 * 16 / 17, (4 / 17) ** 0.5), abs=0.12)
        counts.append(steps.count(1) // 4 - 300)
    assert counts[0] < counts[1] <= counts[2] == 400


def funnel(spec, width):
    numpyro.sample("x", Normal(0.0, jnp.exp(numpyro.sample("log_scale", Normal(0.0, width)))).expand([4]))


@in_double
def test_a_thinned_run_answers_for_every_transition():
    density = Density(funnel, None, np.float64(2.0))
    start = nuts.Start([np.zeros(5)] * 4, Whitening(np.zeros(5), np.eye(5), np.zeros(5)))
    coarse = nuts.NutsSettings(4, 20, 800, target_acceptance=0.6, tree_depth=3, step_share=2.0)
    whole, thinned = (
        nuts.sample(density, start, settings, (0,), None, lambda steps: None).statistics
        for settings in (coarse, coarse._replace(draws=100, thinning=8))
    )
    assert thinned["n_diverging"].sum() == whole["diverging"].sum() > whole["diverging"][:, 7::8].sum()
    np.testing.assert_array_equal(thinned["diverging"], whole["diverging"].reshape(4, 100, 8).any(2))
    assert thinned["n_max_depth"].sum() == (whole["n_steps"] == 7).sum() > 0
    assert thinned["n_transitions"].sum() == 3200
    # Consecutive transitions, so that BFMI is that of the sampler and not of the thinning.
    np.testing.assert_array_equal(thinned["energy"], whole["energy"][:, -100:])


@in_double
def test_the_clock_has_no_say_in_the_draws(monkeypatch):
    source, whitening = (funnel, None, np.float64(2.0)), Whitening(np.zeros(5), np.eye(5), np.zeros(5))
    segment, runs, calls = chain.Segment(source, whitening, np.zeros(5), 0.2, 100, 3, 0.8, (0,)), [], []
    for seconds in (0, np.inf):
        monkeypatch.setattr(chain, "SECONDS_AT_ONCE", seconds)
        runs.append(chain.run_segment(segment, calls.append))
    assert calls == [1] * 100 + [1, 2, 4, 8, 16, 32, 32, 5]
    np.testing.assert_equal(*map(tuple, runs))


@in_double
def test_draws_that_diverge_are_made_again_with_half_the_step():
    density = Density(funnel, None, np.float64(2.0))
    start = nuts.Start([np.zeros(5)] * 4, Whitening(np.zeros(5), np.eye(5), np.zeros(5)))
    coarse = nuts.NutsSettings(4, 20, 800, target_acceptance=0.3, tree_depth=3)
    first = nuts.sample(density, start, coarse, (0,), None, lambda steps: None)
    assert first.divergent_share > 0
    for limit, share in ((1.01 * first.divergent_share, 1), (first.divergent_share, 0.5)):
        steps = []
        run = nuts.sample(density, start, coarse, (0,), None, steps.append, limit)
        np.testing.assert_allclose(run.statistics["step_size"], share * first.statistics["step_size"])
        assert sum(steps) == 4 * coarse.transitions


@in_double
def test_laplace_evidence_is_exact_for_a_normal_model():
    density = Density(conjugate, None, np.float64(1.3))
    evidence = laplace(density, descend(density, np.zeros(1)).vector).log_evidence
    assert evidence == pytest.approx(stats.norm(0, np.hypot(2, 0.5)).logpdf(1.3), abs=1e-4)


@given(st.integers(0, 1000))
def test_a_frame_inverts_and_carries_a_gradient(seed):
    rng = np.random.default_rng(seed)
    whitening = Whitening(
        rng.standard_normal(3), 2 * np.eye(3) + rng.uniform(-0.5, 0.5, (3, 3)), rng.uniform(-0.6, 0.6, 3)
    )
    z = 2 * rng.standard_normal(3)
    np.testing.assert_allclose(whitening.from_vector(whitening.to_vector(z)), z, atol=1e-9)

    def pulled(z):
        vector = whitening.to_vector(z)
        return whitening.pull_back(z, vector @ vector / 2, vector)

    np.testing.assert_allclose(pulled(z)[1], approx_fprime(z, lambda z: pulled(z)[0]), atol=1e-3)


def test_the_defaults_converge_and_cover_across_a_jump(jump_case, jump_nuts):
    assert jump_nuts.diagnose().ok
    lower, upper = jump_nuts.predict(jump_case.x_test, noise=True).interval(0.95)
    assert np.mean((lower <= jump_case.y_test) & (jump_case.y_test <= upper)) >= 0.9


def test_the_seed_alone_decides_the_draws(smooth_data):
    def rho(seed):
        return mf.DeepMFGP().fit_nuts(smooth_data, seed=seed, warmup=10, draws=10).to_arviz().posterior["rho"].values

    np.testing.assert_array_equal(rho(3), rho(3))
    assert not np.array_equal(rho(3), rho(4))


@pytest.mark.parametrize("limit", ["JOINT_ROWS", "POOLED_ROWS"])
def test_pooled_or_held_cheap_levels_give_about_the_joint_posterior(limit, smooth_data, smooth_nuts, monkeypatch):
    assert "held" not in [finding.topic for finding in smooth_nuts.diagnose().findings]
    monkeypatch.setattr(attempts, limit, 20)
    fit, is_held = mf.DeepMFGP().fit_nuts(smooth_data, warmup=80, draws=95), limit == "POOLED_ROWS"
    assert ("held" in [finding.topic for finding in fit.diagnose().findings]) == is_held
    staged, joint = (each.to_arviz().posterior for each in (fit, smooth_nuts))
    spreads = [np.log(each["noise"].values[..., 0]).std() for each in (staged, joint)]
    assert spreads[0] == pytest.approx(0 if is_held else spreads[1], rel=0.5, abs=1e-12)
    assert float(staged["rho"].median()) == pytest.approx(
        float(joint["rho"].median()), abs=0.75 * float(joint["rho"].std())
    )
    assert fit.loo().rmse == pytest.approx(smooth_nuts.loo().rmse, rel=0.35)


def test_an_unhealthy_run_is_repeated_until_it_is_healthy_and_the_fit_says_so(smooth_data, monkeypatch):
    seen = []

    def healthy_the_second_time(posterior):
        seen.append(posterior)
        return len(seen) > 1

    monkeypatch.setattr(convergence, "converged", healthy_the_second_time)
    fit = mf.DeepMFGP().fit_nuts(smooth_data, warmup=40, draws=100)
    assert (len(seen), seen[0].notes) == (2, ())
    assert "ran again" in " ".join(str(fit.diagnose()).split())
    assert (fit.to_arviz().sample_stats["n_transitions"] == 3).all()
    assert fit.to_arviz().posterior["rho"].shape == (4, 100, 1)


@pytest.mark.parametrize("holding_helps", [True, False])
def test_past_the_bound_on_work_the_cheap_levels_are_held_only_if_that_helps(holding_helps, smooth_data, monkeypatch):
    seen = []

    def converged(posterior):
        seen.append(posterior)
        return holding_helps and bool(posterior.held)

    monkeypatch.setattr(convergence, "converged", converged)
    for name, value in {"JOINT_ROWS": 20, "MOST_WORK": 0, "MOST_TIMES_THE_FIRST": 1.5}.items():
        monkeypatch.setattr(attempts, name, value)
    diagnosis = mf.DeepMFGP().fit_nuts(smooth_data, warmup=20, draws=100).diagnose()
    assert [(own.pooled, own.held) for own in seen] == [(True, ()), (False, (0,))]
    assert ("held" in [finding.topic for finding in diagnosis.findings]) == holding_helps
    assert ("did not agree about the cheap levels" in " ".join(str(diagnosis).split())) == holding_helps

"""The verdict on chains whose faults are known, because they are made to order."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin

from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.diagnostics.convergence import converged, convergence
from bayes_mfgp.diagnostics.sampler_checks import sampler_findings


def independent_draws(chains=4, draws=250, known_noise=False):
    rng = np.random.default_rng(0)
    x = np.linspace(0, 1, 6)
    values = {name: rng.standard_normal((chains, draws, k)) for name, k in [("rho", 1), ("noise", 2), ("weights", 5)]}
    return SimpleNamespace(
        data=Dataset([(x, x), (x, x, x + 1) if known_noise else (x, x)]),
        shape=(chains, draws),
        held=(),
        tempered=False,
        values=values,
        parameters=lambda: ({name: ((), array) for name, array in values.items()}, {}),
        probes=rng.standard_normal((chains, draws, 3)),
        stats={"lp": rng.standard_normal((chains, draws)), "n_transitions": np.ones((chains, draws), int)}
        | {name: np.zeros((chains, draws), int) for name in ("n_diverging", "n_max_depth")},
    )


def problems(posterior):
    found = {f.topic: f for f in sampler_findings(convergence(posterior)) if f.severity == "problem"}
    assert converged(posterior) == (not found)
    assert all(finding.advice and "nan" not in finding.message for finding in found.values())
    return found


def test_independent_draws_pass_and_agree_with_numpyro():
    posterior = independent_draws(draws=1000)
    assert not problems(posterior)
    for quantity in convergence(posterior).quantities:
        assert quantity.rhat == pytest.approx(split_gelman_rubin(quantity.draws), abs=0.003)
        assert quantity.ess == pytest.approx(effective_sample_size(quantity.draws), rel=0.1)


def test_hidden_units_that_swap_places_do_not_count():
    posterior = independent_draws()
    posterior.values["weights"][0] += 50
    assert not problems(posterior)
    assert (
        "Judged on rho, the noise and the predictions at 3 points"
        in sampler_findings(convergence(posterior))[0].message
    )


@pytest.mark.parametrize(
    ("name", "words"), [("rho", "rho at level 1"), ("noise", "noise at level 1"), ("probes", "one of the predictions")]
)
def test_one_chain_that_disagrees_fails_and_is_named(name, words):
    posterior = independent_draws()
    (posterior.probes if name == "probes" else posterior.values[name])[0, :, -1] += 1.5
    assert words in problems(posterior)["rhat"].message


def test_chains_that_agree_but_crawl_fail():
    posterior = independent_draws()
    posterior.values["rho"][...] = np.sin(2 * np.pi * np.arange(250) / 125)[:, None]
    assert set(problems(posterior)) == {"ess"}


def test_hitting_the_tree_depth_is_reported():
    posterior = independent_draws()
    assert "depth" not in [finding.topic for finding in sampler_findings(convergence(posterior))]
    posterior.stats["n_max_depth"][0] = 1
    (finding,) = (finding for finding in sampler_findings(convergence(posterior)) if finding.topic == "depth")
    assert "25% of its moves" in finding.message


@pytest.mark.parametrize(("count", "thinning", "passes"), [(9, 1, True), (10, 1, False), (29, 3, True), (30, 3, False)])
def test_divergences_must_stay_under_one_percent_of_the_transitions(count, thinning, passes):
    posterior = independent_draws()
    posterior.stats["n_transitions"] *= thinning
    posterior.stats["n_diverging"][0, :count] = 1
    assert set(problems(posterior)) == (set() if passes else {"divergences"})


def test_a_single_chain_fails_however_long():
    assert "chains=4" in problems(independent_draws(chains=1, draws=2000))["chains"].advice


@pytest.mark.parametrize("draws", [1, 3, 4, 20])
def test_few_draws_fail(draws):
    assert "longer chains" in problems(independent_draws(draws=draws))["ess"].advice


@pytest.mark.parametrize(("stuck", "words"), [([2], "Chain 2 never"), ([0, 1, 2, 3], "Chains 0, 1, 2 and 3 never")])
def test_a_chain_that_never_moves_fails(stuck, words):
    posterior = independent_draws()
    for array in [*posterior.values.values(), posterior.probes, posterior.stats["lp"]]:
        array[stuck] = 0.0
    assert words in problems(posterior)["chains"].message


def test_a_draw_that_is_not_a_number_fails():
    posterior = independent_draws()
    posterior.probes[1, 7, 0] = np.nan
    assert "rhat" in problems(posterior)


def test_held_levels_known_noise_and_exact_predictions_are_not_judged():
    posterior = independent_draws(known_noise=True)
    posterior.held = (0,)
    posterior.values["noise"][...] = [0.1, 0.0]
    posterior.probes[..., 0] = 5.0
    assert not problems(posterior)
    assert [q.name for q in convergence(posterior).quantities] == ["rho, level 1", "prediction 2", "prediction 3"]


@settings(max_examples=10, derandomize=True, deadline=None)
@given(power=st.integers(-12, 12), sign=st.sampled_from([-1, 1]))
def test_the_statistics_do_not_depend_on_units(power, sign):
    posterior, rescaled = independent_draws(), independent_draws()
    rescaled.probes *= sign * 10.0**power
    for ours, theirs in zip(convergence(posterior).quantities, convergence(rescaled).quantities, strict=True):
        assert (ours.rhat, ours.ess) == pytest.approx((theirs.rhat, theirs.ess), rel=1e-3)

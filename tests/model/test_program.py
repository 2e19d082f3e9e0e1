from dataclasses import replace

import handmade
import jax
import numpy as np
import pytest
from naive import Naive, values_of
from numpyro import handlers
from numpyro.distributions import LogNormal, Normal
from numpyro.infer import MCMC, NUTS, SVI, Predictive, Trace_ELBO, init_to_median, init_to_value
from numpyro.infer.autoguide import AutoDelta
from numpyro.infer.util import log_density
from numpyro.optim import Adam

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.model.program import program
from bayes_mfgp.model.rho import VALUE_SUFFIX
from bayes_mfgp.model.structure import NoiseHint


@pytest.mark.parametrize("name", [*handmade.CASES, "labelled"])
def test_the_likelihood_and_its_gradient_are_those_of_the_joint_covariance(name):
    posterior = handmade.case(name)
    (spec, data), values = handmade.arguments(posterior), values_of(posterior)
    assert all(rows.mask.min() == 0 for rows in data.levels)

    def total(values, data):
        return sum(handmade.observed_terms(spec, data, values).values())

    with jax.enable_x64(True):
        value, gradient = jax.device_get(jax.jit(jax.value_and_grad(total))(values, data))
    assert value == pytest.approx(Naive(posterior, values).log_likelihood(), rel=1e-8)
    rng = np.random.default_rng(0)
    for site, own in values.items():
        direction = rng.standard_normal(own.shape)
        step = 1e-5 if site.startswith(("gate", "front", "network")) else 1e-4  # as long as its curvature allows
        up, down = (Naive(posterior, values | {site: own + h * direction}).log_likelihood() for h in (step, -step))
        assert (gradient[site] * direction).sum() == pytest.approx((up - down) / (2 * step), rel=1e-5, abs=1e-6), site


def test_priors_on_rho_and_noise_are_in_the_users_units():
    usual = handmade.case("ar1")
    own = replace(usual, settings=replace(usual.settings, priors=mf.Priors(rho=Normal(2, 1), noise=LogNormal(0, 1))))
    scaled, (low, high) = values_of(usual), usual.scaling.y_scale
    factors = {"raw_rho_1": high / low, "raw_noise_0": low, "raw_noise_1": high}
    terms = handmade.compiled_terms(*handmade.arguments(own), {k: v * factors.get(k, 1) for k, v in scaled.items()})
    assert sum(map(float, terms.values())) == pytest.approx(Naive(usual, scaled).log_likelihood(), rel=1e-8)


def test_an_unrelated_level_is_the_same_model_with_a_tiny_rho():
    usual = handmade.case("ar1")
    apart = replace(usual, structure=usual.structure.with_level(1, unrelated=True))
    values = values_of(usual)
    terms = handmade.compiled_terms(*handmade.arguments(apart), values)
    expected = Naive(usual, values | {"raw_rho_1": 0.005 * values["raw_rho_1"]}).log_likelihood()
    assert sum(map(float, terms.values())) == pytest.approx(expected, rel=1e-8)
    np.testing.assert_allclose(apart.parameters()[0]["rho"][1], 0.005 * usual.parameters()[0]["rho"][1])


@pytest.mark.parametrize("name", ["ar1", "messy"])
def test_the_samplers_coordinates_are_a_change_of_variables(name):
    posterior, hint = handmade.case(name), NoiseHint(np.log(0.1), 0.4, 0.8, np.full(3, 0.2))
    posterior = replace(posterior, structure=posterior.structure.with_level(-1, noise_hint=hint))
    (spec, data), values = handmade.arguments(posterior), values_of(posterior)
    names = [site for site in values if "rho" in site] + [f"raw_noise_{len(data.levels) - 1}"]

    def with_offsets(offsets):
        given = values | dict(zip(names, offsets, strict=True))
        density, trace = log_density(program, (spec._replace(reparameterised=True), data), {}, given)
        rho = jax.numpy.stack([trace[site + VALUE_SUFFIX]["value"] for site in names])
        return rho, (rho, density)

    with jax.enable_x64(True):
        jacobian, (rho, found) = jax.jit(jax.jacfwd(with_offsets, has_aux=True))(np.linspace(-0.5, 0.7, len(names)))
        plain = jax.jit(lambda values: log_density(program, (spec, data), {}, values)[0])
        expected = float(plain(values | dict(zip(names, rho, strict=True))))
    assert float(found) == pytest.approx(expected + np.linalg.slogdet(jacobian)[1], rel=1e-9)


@pytest.fixture(params=[64, 32])
def bits(request):
    with jax.enable_x64(request.param == 64):
        yield request.param


def run(bits, function, *arguments):
    if bits == 64:
        return function(*arguments)
    with pytest.warns(mf.DataWarning, match="32-bit"):
        return function(*arguments)


def test_the_users_own_mcmc_finds_rho_and_the_noise(smooth_data, bits):
    sampler = NUTS(mf.DeepMFGP.ar1().program(smooth_data), max_tree_depth=6, init_strategy=init_to_median)
    mcmc = MCMC(sampler, num_warmup=100, num_samples=60, progress_bar=False)
    run(bits, mcmc.run, jax.random.key(0))
    draws = jax.device_get(mcmc.get_samples())
    assert draws["rho"].mean() == pytest.approx(2, abs=0.3)
    assert 0.01 < draws["rho"].std() < 0.5
    if bits == 64:
        assert np.median(draws["noise"][:, 0]) == pytest.approx(0.02, rel=0.5)


def test_the_users_own_svi_finds_rho(smooth_data, bits):
    own = mf.DeepMFGP.ar1().program(smooth_data)
    # SVI is a local optimiser, and a start drawn from such wide priors can lie in another basin.
    start = {"raw_rho": 0.0, "amplitude": 1.0, "length_scale": np.ones(2), "raw_noise": 0.1}
    values = {f"{name}_{level}": value for name, value in start.items() for level in (0, 1)}
    guide = AutoDelta(own, init_loc_fn=init_to_value(values=values))
    svi = SVI(own, guide, Adam(0.03), Trace_ELBO())
    result = run(bits, lambda: svi.run(jax.random.key(0), 600, progress_bar=False))
    found = run(bits, Predictive(own, guide=guide, params=result.params, num_samples=1), jax.random.key(1))
    assert float(found["rho"][0, 0]) == pytest.approx(2, abs=0.3)


def test_the_users_own_predictive_agrees_with_the_fit_across_a_front(jump_map, bits):
    x, count = np.array([[0.2], [0.45], [0.55], [0.8]]), 400
    sites = {name: np.repeat(values[0], count, axis=0) for name, values in posterior_of(jump_map).sites.items()}
    predictive = Predictive(jump_map.model.program(jump_map.data), sites, return_sites=["f"])
    f, expected = np.asarray(run(bits, predictive, jax.random.key(0), x)["f"]), jump_map.predict(x)
    lower, median, upper = expected.quantile([0.25, 0.5, 0.75])
    if bits == 64:
        np.testing.assert_allclose(((lower < f) & (f < upper)).mean(0), 0.5, atol=0.1)
    else:
        np.testing.assert_allclose(np.median(f, axis=0), median, atol=0.1 * jump_map.data.levels[-1].y.std())


@pytest.mark.parametrize(
    ("make", "given", "medians"),
    [
        (mf.DeepMFGP.paper, {}, (0.0, 1.5)),
        (mf.DeepMFGP.paper, {"length_scale": LogNormal(-1.0, 1.0)}, (-1.0, -1.0)),
        (mf.DeepMFGP.ar1, {"discrepancy_length_scale": LogNormal(3.0, 1.0)}, (0.75 + np.log(2) / 2, 3.0)),
    ],
)
def test_the_discrepancys_length_scales_follow_the_users_prior_unless_they_have_their_own(make, given, medians):
    posterior, found = handmade.made_up(make(priors=mf.Priors(**given))), {}

    def locations(values):
        trace = handlers.trace(handlers.substitute(program, values)).get_trace(*handmade.arguments(posterior))
        found.update({level: trace[f"length_scale_{level}"]["fn"].base_dist.loc for level in (0, 1)})

    with jax.enable_x64(True):
        jax.eval_shape(locations, values_of(posterior))
    assert (found[0], found[1]) == pytest.approx(medians)

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpyro import handlers
from numpyro.distributions import Bernoulli, Normal, Uniform
from scipy.special import expit
from sklearn.gaussian_process.kernels import Matern

import bayes_mfgp as mf
from bayes_mfgp.model.feature_maps import StationaryMap


@pytest.fixture(autouse=True)
def double_precision():
    with jax.enable_x64(True):
        yield


def drawn(feature_map, x):
    sites = handlers.trace(handlers.seed(feature_map, 0)).get_trace(x)
    return {name: np.asarray(site["value"]) for name, site in sites.items()}


def run(feature_map, values, x):
    return np.asarray(handlers.substitute(feature_map, values)(x))


def test_a_network_is_sigmoid_layers_then_a_linear_one():
    network, x = mf.Network((4, 3, 2), Normal(0.0, 2.0)), np.random.default_rng(0).uniform(-1, 1, (7, 2))
    values = drawn(network, x)
    w, b = ([values[f"network_{kind}_{layer}"] for layer in range(3)] for kind in ("weights", "bias"))
    expected = expit(expit(x @ w[0] + b[0]) @ w[1] + b[1]) @ w[2] + b[2]
    np.testing.assert_allclose(run(network, values, x), expected, atol=1e-12)


@pytest.mark.parametrize("prior", [None, Normal(0.0, 100.0)])
def test_a_start_switches_a_steep_unit_between_two_rows(prior):
    network, x = mf.Network((1, 1), prior), np.array([[-0.9], [0.2], [0.7]])
    for seed in range(4):
        values = {name: np.zeros_like(value) for name, value in drawn(network, x).items()}
        values |= network.start(np.random.default_rng(seed), x)
        rows, middles = (run(network, values, points)[:, 0] for points in (x, (x[1:] + x[:-1]) / 2))
        (gap,) = np.flatnonzero(np.abs(np.diff(rows)) > 0.99 * np.ptp(rows))
        assert middles[gap] == pytest.approx(rows[gap : gap + 2].mean())


def test_a_bounded_prior_gets_no_start_outside_its_range():
    assert mf.Network(prior=Uniform(-1.0, 1.0)).start(np.random.default_rng(0), np.zeros((3, 1))) == {}


@pytest.mark.parametrize("inputs", [1, 3])
def test_the_gp_map_of_format_1_has_a_matern_covariance_summed_over_the_inputs(inputs):
    size, x = 32 * inputs, np.random.default_rng(0).uniform(-1, 1, (20, inputs))
    features = run(StationaryMap(features=size, terms=size), {"map_weights": np.eye(size)}, x)
    np.testing.assert_array_equal(features[:, :inputs], x)
    basis = features[:, inputs:]
    expected = np.mean([Matern(0.5, nu=1.5)(column[:, None]) for column in x.T], axis=0)
    # The error is largest at the ends of the data, where the basis has begun to fade.
    np.testing.assert_allclose(basis @ basis.T, expected, atol=0.15)
    middle = np.abs(x).max(1) < 0.7
    np.testing.assert_allclose((basis @ basis.T)[middle][:, middle], expected[middle][:, middle], atol=0.03)


def test_the_gp_map_of_format_1_does_not_repeat_outside_the_data():
    feature_map, x = StationaryMap(), np.array([[-40.3], [-2.0], [3.1], [6.2]])
    np.testing.assert_allclose(run(feature_map, drawn(feature_map, x), x), np.c_[x, np.zeros(4)], atol=1e-12)


def test_the_slope_of_the_gp_map_is_the_exponential_of_a_matern_process():
    feature_map, x = mf.GaussianProcessMap(features=64, terms=64), np.linspace(-0.7, 0.7, 15)[:, None]
    values = {name: 0 * own for name, own in drawn(feature_map, x).items()} | {"map_weights": 0.01 * np.eye(64)}
    slopes = (run(feature_map, values, x + 1e-5) - run(feature_map, values, x - 1e-5))[:, 1:] / 2e-5
    basis = 100 * np.log(slopes)
    np.testing.assert_allclose(basis @ basis.T, Matern(0.5, nu=1.5)(x), atol=0.09)


def test_the_gp_map_steps_by_the_height_that_its_site_gives():
    feature_map, x = mf.GaussianProcessMap(), np.array([[0.299], [0.301]])
    values = {name: 0 * own for name, own in drawn(feature_map, x).items()}
    values["map_step_raw_weights"][0, 0], values["map_step_raw_bias"][0] = 4.0, -0.3
    values["map_step_raw_heights"][0] = 1.0
    assert np.diff(run(feature_map, values, x)[:, 1]).item() == pytest.approx(np.sinh(3) + 0.002)


@pytest.mark.parametrize("feature_map", [mf.Network(), mf.GaussianProcessMap()])
@settings(max_examples=10)
@given(st.lists(st.floats(-1e6, 1e6), min_size=14, max_size=14))
def test_rows_are_mapped_one_by_one(feature_map, numbers):
    x = np.reshape(numbers, (7, 2))
    values = drawn(feature_map, x)
    together = run(feature_map, values, x)
    assert np.isfinite(together).all()
    np.testing.assert_allclose(run(feature_map, values, x[-1:]), together[-1:], atol=1e-9)


def test_equal_maps_share_a_compilation():
    assert len({mf.Network([3, np.int64(2)]), mf.Network()}) == 1
    assert len({mf.GaussianProcessMap(length_scale=1), mf.GaussianProcessMap(length_scale=np.float32(1))}) == 1


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        *((mf.Network, "layers", value) for value in (3, (), (3, 0), (2.5,), "32")),
        *((mf.Network, "prior", value) for value in (1.0, Bernoulli(0.5), Normal(np.zeros(2), 1.0))),
        (mf.GaussianProcessMap, "features", 0),
        (mf.GaussianProcessMap, "terms", 2),
        *((mf.GaussianProcessMap, "length_scale", value) for value in (0, np.nan, np.inf, "1")),
    ],
)
def test_a_bad_argument_is_named(kind, name, value):
    with pytest.raises(mf.InputError, match=name):
        kind(**{name: value})

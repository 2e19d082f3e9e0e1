import handmade
import numpy as np
import pytest
from naive import Naive, at, values_of

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.posterior.mesh_order import MeshOrder

X = np.c_[np.linspace(305, 335, 4), [0, 3, 4, 1]]
PLAIN = mf.DeepMFGP(jumps=False, link=False, outliers=False, scales="linear")


@pytest.fixture(scope="module")
def of_known_order():
    posterior = handmade.one_draw(handmade.case("labelled"))
    vars(posterior)["mesh_order"] = MeshOrder("converging", np.array([2.0]), 0.0)
    return posterior


@pytest.mark.parametrize(
    ("size", "weights"),
    [(0.0, [0, -1 / 3, 4 / 3]), (0.1, [0, 0, 1]), (0.2, [0, 1, 0]), (0.3, [5 / 12, 7 / 12, 0]), (0.4, [1, 0, 0])],
)
def test_a_size_gets_richardsons_sum_of_the_levels(of_known_order, size, weights):
    places = at(np.tile(X, (3, 1)), np.zeros(0), np.repeat(range(3), len(X)))
    mean, covariance = Naive(of_known_order, values_of(of_known_order)).posterior(places)
    blend = np.kron(weights, np.eye(len(X)))
    mean, covariance = blend @ mean, blend @ covariance @ blend.T
    found, std = of_known_order.predict(X, mesh=size), np.sqrt(np.diagonal(covariance))
    np.testing.assert_allclose([found.mean, found.std], [mean, std], rtol=1e-6)
    draws = of_known_order.sample(X, 20_000, mesh=size)
    np.testing.assert_allclose((draws.mean(0) - mean) / std, 0, atol=0.05)
    np.testing.assert_allclose((np.cov(draws.T) - covariance) / np.outer(std, std), 0, atol=0.06)


def exact(x):
    return np.sin(3 * x) + x


def fitted(sizes, error):
    designs = [np.linspace(0, 1, rows) for rows in (15, 13, 11)[-len(sizes) :]]
    levels = [(x, exact(x) + error(size) * (1 + np.cos(2 * x))) for x, size in zip(designs, sizes, strict=True)]
    fit = PLAIN.fit_map(mf.Dataset(levels, mesh=sizes))
    (finding,) = (finding for finding in fit.diagnose().findings if finding.topic == "mesh")
    return fit, finding


@pytest.mark.parametrize(("order", "sizes"), [(1, [0.4, 0.2, 0.1]), (2, [0.5, 0.3, 0.2])])
def test_the_order_and_the_converged_value_are_found(order, sizes, tmp_path):
    (fit, finding), x = fitted(sizes, lambda size: size**order), np.linspace(0.03, 0.97, 9)
    assert np.median(posterior_of(fit).mesh_order.orders) == pytest.approx(order, rel=0.05)
    assert finding.severity == "note" and "95% interval" in finding.message
    converged = mf.load(fit.save(tmp_path / "fit.nc")).predict(x, mesh=0)
    lower, upper = converged.interval()
    assert np.all((lower < exact(x)) & (exact(x) < upper))
    assert np.all(np.abs(converged.mean - exact(x)) < sizes[-1] ** order / 5)
    assert np.all(upper - lower < 2.5 * sizes[-1] ** order)


@pytest.mark.parametrize(
    ("sizes", "error", "said"),
    [([0.2, 0.1], lambda h: h, "Two meshes"), ([0.4, 0.2, 0.1], {0.4: 0.1, 0.2: 0.2, 0.1: 0.05}.get, "not seen")],
)
def test_meshes_that_show_no_order_get_wide_bands_and_a_warning(sizes, error, said):
    (fit, finding), x = fitted(sizes, error), np.linspace(0.03, 0.97, 9)
    assert finding.severity == "warning" and said in finding.message
    lower, upper = fit.predict(x, mesh=0).interval()
    assert np.all((lower < exact(x)) & (exact(x) < upper))

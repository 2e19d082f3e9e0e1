"""One level with no trend is an ordinary Gaussian process, which tinygp also computes."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import tinygp
from scipy.spatial.distance import cdist

from bayes_mfgp.gp import cokriging
from bayes_mfgp.gp.exact import exact_block
from bayes_mfgp.gp.kernels import EXACT_COLUMNS, KERNELS, squared_distances

THEIRS = {
    "squared_exponential": tinygp.kernels.ExpSquared,
    "matern32": tinygp.kernels.Matern32,
    "matern52": tinygp.kernels.Matern52,
}


@pytest.mark.parametrize("name", THEIRS)
def test_the_likelihood_its_gradient_and_the_predictions_are_tinygps(name):
    rng, kernel = np.random.default_rng(0), KERNELS[name]
    x, y, new = rng.random((12, 2)), rng.standard_normal(12), rng.random((5, 2))
    x[1], new[0] = x[0], x[2]  # zero distances, off the diagonal too

    def ours(theta):
        parameters = cokriging.LevelParameters(None, theta[0], theta[1:3])
        solved, value = exact_block(kernel, cokriging.start(x), parameters, theta[3], jnp.ones(12)).condition(y)
        points = cokriging.project(kernel, cokriging.start(new), [solved])
        return value, (points.mean, cokriging.covariance(kernel, points, points))

    def theirs(theta):
        own = theta[0] ** 2 * THEIRS[name](distance=tinygp.kernels.L2Distance())
        process = tinygp.GaussianProcess(tinygp.transforms.Linear(theta[1:3], own), x, diag=theta[3])
        value, given = process.condition(y, new, diag=0.0)
        return value, (given.loc, given.covariance)

    with jax.enable_x64(True):
        theta = np.array([1.4, 2.0, 0.7, 0.05])
        found, expected = (jax.tree.leaves(jax.jit(jax.value_and_grad(f, has_aux=True))(theta)) for f in (ours, theirs))
    for mine, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(mine, other, rtol=1e-7, atol=1e-9, equal_nan=False)


def test_two_sides_that_are_unrelated_keep_their_likelihood_however_far_apart():
    x = np.c_[np.linspace(-1, 1, 40), np.repeat([-0.5, 0.5], 20)]

    def likelihood(x, inverse_lengths):
        parameters = cokriging.LevelParameters(None, 30.0, inverse_lengths)
        block = exact_block(KERNELS["squared_exponential"], cokriging.start(x), parameters, 1e-8, jnp.ones(len(x)))
        return block.condition(jnp.sin(x[:, 0]))[1]

    with jax.enable_x64(True):
        apart = sum(float(jax.jit(likelihood)(side, np.array([0.3]))) for side in np.split(x, 2))
        assert float(jax.jit(likelihood)(x, np.array([0.3, 1e4]))) == pytest.approx(apart, abs=0.01)


def test_distances_over_many_columns_are_scipys():
    a, b = np.split(np.random.default_rng(0).standard_normal((9, EXACT_COLUMNS + 3)), [4])
    with jax.enable_x64(True):
        np.testing.assert_allclose(jax.jit(squared_distances)(a, b), cdist(a, b, "sqeuclidean"), rtol=1e-12)

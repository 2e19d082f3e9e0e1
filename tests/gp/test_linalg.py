import jax
import jax.numpy as jnp
import numpy as np
import pytest

from bayes_mfgp.gp.linalg import SMALLEST_SPLIT, diagonal_matrix, factorise, pivoted_root, through_inverse


@pytest.fixture(autouse=True)
def double():
    with jax.enable_x64(True):
        yield


def covariance(theta, x, xp):
    return theta[0] * xp.exp(-theta[1] * (x[:, None] - x) ** 2) + theta[2] * xp.eye(len(x))


@pytest.mark.parametrize("n", [9, 2 * SMALLEST_SPLIT + 3])
def test_the_inverse_is_numpys_whole_and_in_blocks(n):
    matrix = covariance([1.3, 9.0, 0.1], np.random.default_rng(0).random(n), np)
    found = jax.jit(lambda matrix: factorise(matrix).inverse())(matrix)
    np.testing.assert_allclose(found, np.linalg.inv(matrix), atol=1e-10)


@pytest.mark.parametrize("n", [9, SMALLEST_SPLIT + 3])
def test_the_gradient_and_hessian_agree_with_finite_differences(n):
    (x, y), theta = np.random.default_rng(0).random((2, n)), np.array([1.3, 9.0, 0.4])

    def cost(theta):
        factor = factorise(covariance([*theta[:2], 0.0], x, jnp) + diagonal_matrix(theta[2] + theta[0] * x))
        a, b = ((rows, factor.solve(rows.T).T) for rows in (jnp.stack([y, y ** theta[2]]), jnp.sin(theta[1] * x)))
        return y @ factor.solve(y) + factor.log_determinant() + through_inverse(factor.matrix, a, b).prod()

    def plain(theta):
        matrix = covariance(theta, x, np) + np.diag(theta[0] * x)
        through = np.stack([y, y ** theta[2]]) @ np.linalg.solve(matrix, np.sin(theta[1] * x))
        return y @ np.linalg.solve(matrix, y) + np.linalg.slogdet(matrix)[1] + through.prod()

    def slope(function, step=1e-4):
        return lambda at: np.array([function(at + h) - function(at - h) for h in step * np.eye(3)]) / (2 * step)

    value, gradient, hessian = jax.jit(lambda at: (cost(at), jax.grad(cost)(at), jax.hessian(cost)(at)))(theta)
    assert value == pytest.approx(plain(theta), rel=1e-11)
    np.testing.assert_allclose(gradient, slope(plain)(theta), rtol=1e-6)
    np.testing.assert_allclose(hessian, slope(slope(plain))(theta), rtol=1e-4, atol=1e-4)


def test_a_singular_matrix_has_a_root_of_its_rank():
    thin = np.random.default_rng(0).standard_normal((12, 4))
    root, order = pivoted_root(thin @ thin.T)
    np.testing.assert_allclose(root @ root.T, thin @ thin.T, atol=1e-12)
    assert root.shape == (12, 4)
    assert order[0] == (thin**2).sum(1).argmax()

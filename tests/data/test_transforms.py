import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, logit

from bayes_mfgp.data.transforms import Transform, transform_for

TRANSFORMS = [Transform("log"), Transform("log", 0.3), Transform((0.0, 1.0)), Transform((-5.0, 95.0), 2.0)]
NORMALS = {"mean": st.floats(-4, 4), "sd": st.floats(0.01, 1.5)}


def test_they_are_the_logarithm_and_the_logit():
    y = np.array([1e-9, 0.3, 0.999])
    np.testing.assert_allclose(Transform("log").forward(y), np.log(y))
    np.testing.assert_allclose(Transform((0.0, 100.0)).forward(100 * y), logit(y))
    np.testing.assert_allclose(Transform((0.0, 100.0)).inverse(logit(y)), 100 * expit(logit(y)))


@pytest.mark.parametrize("transform", TRANSFORMS)
@given(share=st.floats(0.001, 0.999))
def test_the_inverse_and_the_slope_agree_with_forward(transform, share):
    y = np.array([share if transform.scale != (-5.0, 95.0) else 100 * share - 5])
    z, step = transform.forward(y), 1e-8
    np.testing.assert_allclose(transform.inverse(z), y, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(
        2 * step / (transform.forward(y + step) - transform.forward(y - step)), transform.slope(z), rtol=1e-4
    )


@pytest.mark.parametrize("transform", TRANSFORMS)
@given(**NORMALS)
def test_the_moments_are_those_of_a_fine_grid(transform, mean, sd):
    z = np.linspace(-9, 9, 20_001)
    y, weight = transform.inverse(mean + sd * z), stats.norm.pdf(z) * (z[1] - z[0])
    expected = weight @ y, weight @ (y - weight @ y) ** 2
    # Where a margin clips the distribution at an end, it has a kink, which the rule resolves to a few per cent.
    slack = 0.02 * transform.margin
    found = transform.moments(np.array(mean), np.array(sd**2))
    assert found[0] == pytest.approx(expected[0], rel=1e-4, abs=slack)
    assert np.sqrt(found[1]) == pytest.approx(np.sqrt(expected[1]), rel=1e-3, abs=slack)


def test_exact_ends_get_finite_values_just_past_the_nearest_rows():
    y = np.array([0, 0.001, 0.4, 0.998, 1])
    transform = transform_for((0.0, 1.0), y)
    z = transform.forward(y)
    assert (np.diff(z) > 0).all() and z[1] - z[0] == pytest.approx(1, abs=0.01)
    np.testing.assert_allclose(transform.inverse(np.r_[-50, z, 50]), np.r_[0, y, 1], atol=1e-12)


def test_an_input_has_a_value_everywhere_and_a_huge_spread_stays_finite():
    z = transform_for("log", np.array([1e3, 1e7]), is_input=True).forward(np.array([-5.0, 0.0, 10.0]))
    assert np.isfinite(z).all() and (np.diff(z) > 0).all()
    assert np.isfinite(Transform("log").moments(np.array([1e4]), np.array([1e8]))).all()

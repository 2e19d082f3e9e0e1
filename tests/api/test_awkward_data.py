"""Data that breaks Gaussian-process tools, and the right result for each kind.

Most cases keep to one input and at most 32 and 16 rows, so that they share their compilations.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_mfgp as mf

GRID = np.linspace(0.03, 0.97, 25)
X_LOW, X_HIGH = np.linspace(0, 1, 24), np.linspace(0.04, 0.93, 8)


def low(x):
    return np.sin(7 * x)


def high(x):
    return 2 * low(x) + x


def noisy(f, x, sd=0.02, seed=0):
    return x, f(x) + sd * np.random.default_rng(seed).standard_normal(len(x))


def fit(*levels):
    return mf.DeepMFGP().fit_map(mf.Dataset(list(levels)))


def posterior(fitted, name):
    return fitted.to_arviz().posterior[name].values[0, 0]


LOW, HIGH = noisy(low, X_LOW), noisy(high, X_HIGH, seed=1)


@pytest.fixture(scope="module")
def plain():
    return fit(LOW, HIGH)


def assert_same(prediction, reference, scale=1.0, shift=0.0):
    # The optimiser stops within a few thousandths of a nat, and rounding changes exactly where.
    assert np.abs(((prediction.mean - shift) / scale - reference.mean) / reference.std).max() < 0.1
    np.testing.assert_allclose(prediction.std / abs(scale), reference.std, rtol=0.1)


def test_designs_need_not_be_nested(plain):
    assert not set(X_LOW) & set(X_HIGH)
    np.testing.assert_allclose(plain.predict(GRID).mean, high(GRID), atol=0.08)
    np.testing.assert_allclose(plain.predict(GRID, level=0).mean, low(GRID), atol=0.05)


@pytest.mark.parametrize(
    ("x_scale", "x_shift", "y_scale", "y_shift"),
    [(1, 1e9, 1, 0), (1e-9, 0, 1, 0), (1, 0, 1e-12, 0), (1, 0, 1e12, 0), (1, 0, 1, 1e8)],
)
def test_extreme_units(plain, x_scale, x_shift, y_scale, y_shift):
    moved = fit(*((x_scale * x + x_shift, y_scale * y + y_shift) for x, y in (LOW, HIGH)))
    assert_same(moved.predict(x_scale * GRID + x_shift), plain.predict(GRID), y_scale, y_shift)


@settings(max_examples=6)
@given(powers=st.tuples(*[st.floats(-8, 8)] * 3), sign=st.sampled_from([-1, 1]))
def test_each_level_may_have_its_own_units(plain, powers, sign):
    x_scale, low_scale, high_scale = 10.0 ** np.array(powers) * [1, 1, sign]
    moved = fit((x_scale * X_LOW, low_scale * LOW[1]), (x_scale * X_HIGH, high_scale * HIGH[1]))
    assert_same(moved.predict(x_scale * GRID), plain.predict(GRID), high_scale)
    assert posterior(moved, "rho")[0] == pytest.approx(2 * high_scale / low_scale, rel=0.03)


@settings(max_examples=4)
@given(first=st.permutations(range(24)), second=st.permutations(range(8)))
def test_row_order_changes_nothing(plain, first, second):
    shuffled = fit((X_LOW[first], LOW[1][first]), (X_HIGH[second], HIGH[1][second]))
    np.testing.assert_array_equal(shuffled.predict(GRID).mean, plain.predict(GRID).mean)
    np.testing.assert_allclose(shuffled.loo().mean, plain.loo().mean[second])


def test_repeated_rows_inform_the_noise():
    x = np.repeat(X_HIGH, 2)
    disagreeing = fit(LOW, (x, high(x) + np.tile([0.2, -0.2], 8)))
    assert posterior(disagreeing, "noise")[1] == pytest.approx(0.2, rel=0.3)
    agreeing = fit(LOW, (x, high(x)))
    assert posterior(agreeing, "noise")[1] < 0.005


def test_hundreds_of_noise_free_rows_are_reproduced():
    x = np.linspace(0, 1, 300)
    prediction = fit((x, high(x))).predict(x)
    assert np.abs(prediction.mean - high(x)).max() < 1e-3 * high(x).std()
    assert (prediction.std > 0).all()


def test_a_constant_input_is_noted_and_other_values_of_it_warn(smooth_data):
    fitted = fit(*((np.c_[level.x[:, 0], np.full(len(level.y), 3.0)], level.y) for level in smooth_data.levels))
    assert any("x2" in note for note in fitted.data.notes)
    here = fitted.predict([[0.5, 3.0]])
    with pytest.warns(mf.DataWarning, match="is 3 in every row"):
        assert fitted.predict([[0.5, 6.0]]).std > here.std


@pytest.mark.parametrize(
    "levels", [((X_LOW, np.full(24, 5.0)), HIGH), (LOW, (X_HIGH, np.full(8, 5.0))), (LOW, ([0.4], [1.0]))]
)
def test_a_level_with_no_spread_still_has_some_away_from_the_data(levels):
    near, far = fit(*levels).predict([0.4, 3.0]).std
    assert 0 < near < far < np.inf


def test_one_top_row_leaves_wide_bands():
    assert fit(LOW, ([0.4], [1.0])).predict([0.7]).std[0] > 0.3


def test_two_top_rows_leave_wide_bands_between_them():
    x = np.array([0.1, 0.8])
    at_row, between = fit(LOW, (x, high(x))).predict([0.1, 0.45]).std
    assert between > 2 * at_row


def test_new_observations_are_wider_than_the_function_and_covered():
    fitted = fit(LOW, noisy(high, np.linspace(0, 1, 16), 0.3))
    x, y = noisy(high, np.linspace(0, 1, 400), 0.3, seed=5)
    lower, upper = fitted.predict(x, noise=True).interval(0.95)
    assert np.mean((lower < y) & (y < upper)) > 0.8
    assert (fitted.predict(x).std < 0.7 * fitted.predict(x, noise=True).std).all()


def test_known_noise_is_used_as_given():
    sd = np.where(np.arange(8) == 3, 5e3, 20.0)
    y = 1e3 * (high(X_HIGH) + 3.0 * (np.arange(8) == 3))
    prediction = fit(LOW, (X_HIGH, y, sd)).predict(X_HIGH)
    np.testing.assert_allclose(prediction.mean, 1e3 * high(X_HIGH), atol=100)
    assert (prediction.std[sd == 20] <= 20).all()


def test_spread_grows_far_outside_the_data(plain):
    assert np.all(np.diff(plain.predict([0.9, 1.3, 3.0, 30.0]).std) > 0)


def test_an_unrelated_cheap_level_does_no_harm():
    top = noisy(lambda x: np.cos(3 * x), np.linspace(0, 1, 12))
    errors = [
        np.std(fit(*levels).predict(GRID).mean - np.cos(3 * GRID))
        for levels in ([noisy(lambda x: np.sin(20 * x), X_LOW), top], [top])
    ]
    assert errors[0] < 1.3 * errors[1]


def test_a_point_gets_the_same_numbers_alone_and_in_any_batch(jump_nuts):
    x = np.linspace(0, 1, 1100)
    batch, backwards = jump_nuts.predict(x), jump_nuts.predict(x[::-1])
    for row in (3, 549, 1090):
        alone = jump_nuts.predict(x[[row]])
        for other, place in ((batch, row), (backwards, 1099 - row)):
            np.testing.assert_allclose(other.mean[place], alone.mean[0], rtol=1e-7)
            np.testing.assert_allclose(other.std[place], alone.std[0], rtol=1e-3)
    np.testing.assert_array_equal(jump_nuts.predict(x[:9]).quantile([0.3]), jump_nuts.predict(x[:9]).quantile([0.3]))


def test_changing_an_array_afterwards_changes_nothing(plain):
    y, x = HIGH[1].copy(), GRID.copy()
    fitted = fit(LOW, (X_HIGH, y))
    prediction = fitted.predict(x)
    y[:], x[:] = 0, 0
    np.testing.assert_array_equal(fitted.predict(GRID).mean, plain.predict(GRID).mean)
    np.testing.assert_array_equal(prediction.interval(), plain.predict(GRID).interval())


def test_an_updated_fit_agrees_with_a_fresh_one(plain):
    updated = fit(LOW, (X_HIGH[:6], HIGH[1][:6])).update([None, (X_HIGH[6:], HIGH[1][6:])])
    assert_same(updated.predict(GRID), plain.predict(GRID))


def test_growing_data_reuses_its_compilations(plain, caplog):
    import jax

    plain.predict(GRID)
    with jax.log_compiles():
        for rows in range(17, 33, 3):
            fit(noisy(low, np.linspace(0, 1, rows)), HIGH).predict(GRID)
        assert not [record for record in caplog.records if "Compiling" in record.getMessage()]
        jax.jit(lambda x: x + 1)(np.zeros(7))
        assert [record for record in caplog.records if "Compiling" in record.getMessage()]


def test_the_callers_jax_stays_in_32_bits(plain):
    import jax.numpy as jnp

    assert plain.predict(jnp.linspace(0, 1, 3)).mean.dtype == np.float64
    assert jnp.zeros(1).dtype == np.float32


def test_a_kernel_that_always_fails_is_a_fit_error():
    with pytest.raises(mf.FitError, match="Every start"):
        mf.DeepMFGP.ar1(kernel=lambda r2: r2 * np.nan).fit_map(mf.Dataset([HIGH]))


def test_a_prior_on_rho_is_in_the_users_units():
    from numpyro.distributions import Uniform

    model = mf.DeepMFGP.ar1(priors=mf.Priors(rho=Uniform(1000.0, 1200.0)))
    assert 1000 < posterior(model.fit_map(mf.Dataset([LOW, (X_HIGH, 1e3 * HIGH[1])])), "rho")[0] < 1200

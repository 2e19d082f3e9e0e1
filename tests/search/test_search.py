"""The structure that the search settles on. The sizes match the shared fixtures', to reuse their compilations."""

import numpy as np
import pytest

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.data.scaling import row_order
from bayes_mfgp.search.level_fit import PriorPredictive
from bayes_mfgp.search.splits import Residuals
from benchmarks.more_problems import three_jumps

X_LOW, X_HIGH = np.linspace(0, 1, 60), np.linspace(0.02, 0.97, 15)


def data_of(low, high, noise=0.01):
    rng = np.random.default_rng(0)
    return mf.Dataset([(x, f(x) + noise * rng.standard_normal(len(x))) for x, f in ((X_LOW, low), (X_HIGH, high))])


def spec_of(low, high):
    return mf.DeepMFGP().program(data_of(low, high)).spec


def wave(x):
    return np.sin(6 * x)


def stepped(place, height=1.5):
    return lambda x: wave(x) + height * (x > place)


@pytest.mark.parametrize(
    ("low", "high", "breaks"),
    [
        (wave, lambda x: 2 * wave(x) - x, []),
        (stepped(0.4), stepped(0.4, 2), [("front", 0)]),
        (wave, stepped(0.6), [("front", 1)]),
        (lambda x: stepped(0.3)(x) - (x > 0.7), lambda x: stepped(0.3)(x) - (x > 0.7) + x, [("front", 0)] * 2),
        (lambda x: wave(x) + np.tanh(30 * x - 18), lambda x: wave(x) + np.tanh(30 * x - 18) + x, [("gate", 0)]),
    ],
    ids=["smooth", "jump", "dear level only", "two jumps", "steep"],
)
def test_breaks_are_found_where_there_are_some(low, high, breaks):
    assert list(spec_of(low, high).breaks) == breaks


def test_a_curved_jump_on_many_rows_is_not_taken_for_a_steep_change():
    rng = np.random.default_rng(1)
    x = rng.random((300, 2))
    behind = x[:, 1] > 0.25 + 1.5 * (x[:, 0] - 0.45) ** 2
    y = np.sin(2 * x[:, 0] - x[:, 1]) + 1.3 * behind + 0.01 * rng.standard_normal(300)
    posterior = posterior_of(mf.DeepMFGP().fit_map(data := mf.Dataset([(x, y)])))
    assert list(posterior.structure.breaks) == [("front", 0)]
    assert len(set(posterior.structure.levels[0].sides[:, 0] ^ behind[row_order(data, 0)])) == 1


@pytest.mark.parametrize("seed", [0, 7])
def test_three_jumps_in_one_input_get_a_cut_each(seed):
    """On these designs, flipping rows freely gives sides that no single point divides."""
    program = mf.DeepMFGP().program(mf.Dataset(three_jumps(np.random.default_rng(seed)).levels))
    rows = program.scaled.levels[0]
    cuts = np.sort(rows.x[np.nonzero(np.diff(rows.sides, axis=0))[0], 0])
    assert list(program.spec.breaks) == [("front", 0)] * 3
    np.testing.assert_allclose(cuts, 2 * np.array([0.22, 0.55, 0.81]) - 1, atol=0.07)


def test_a_curve_or_the_link_is_on_only_for_a_non_linear_relation():
    def parts(relation):
        top = spec_of(lambda x: np.sin(20 * x), lambda x: relation(x, np.sin(20 * x))).levels[1]
        return top.curve, top.link

    assert parts(lambda x, low: np.tanh(2 * low) + x) == (True, False)
    assert parts(lambda x, low: (2 * x - 1) * low**2) == (False, True)
    assert parts(lambda x, low: 1.5 * low) == (False, False)


@pytest.mark.parametrize(("rho", "unrelated"), [(0.0, True), (0.1, False), (1.0, False)])
def test_a_level_is_set_aside_only_if_it_says_nothing(rho, unrelated):
    fit = mf.DeepMFGP().fit_map(data_of(lambda x: np.sin(20 * x), lambda x: np.cos(3 * x) + rho * np.sin(20 * x)))
    assert posterior_of(fit).structure.levels[1].unrelated == unrelated
    assert fit.to_arviz().posterior["rho"].item() == pytest.approx(rho, abs=0.002 if unrelated else 0.02)
    assert ("does not help" in str(fit.diagnose())) or not unrelated


def test_rows_that_cannot_tell_rho_do_not_set_a_level_aside():
    def spike(x):
        return x + np.exp(-(((x - 0.53) / 0.012) ** 2))

    fit = mf.DeepMFGP(jumps=False).fit_map(data_of(spike, lambda x: 2 * spike(x)))
    assert not posterior_of(fit).structure.levels[1].unrelated


def test_a_jump_may_sit_elsewhere_in_the_dear_level():
    fit = mf.DeepMFGP().fit_map(data_of(stepped(0.4), stepped(0.55, 2)))
    assert len(posterior_of(fit).structure.breaks) == 1
    x = np.array([0.3, 0.45, 0.65])
    np.testing.assert_allclose(fit.predict(x).mean, stepped(0.55, 2)(x), atol=0.1)
    np.testing.assert_allclose(fit.predict(x, level=0).mean, stepped(0.4)(x), atol=0.1)


def test_a_jump_survives_inducing_points_and_held_parameters():
    rng = np.random.default_rng(0)
    x = rng.random(1500)
    data = mf.Dataset([(x, stepped(0.4)(x) + 0.01 * rng.standard_normal(1500)), (X_HIGH, 2 * stepped(0.4)(X_HIGH))])
    fit = mf.DeepMFGP().fit_nuts(data, chains=2, warmup=60, draws=40)
    posterior = posterior_of(fit)
    np.testing.assert_array_equal(
        posterior.structure.levels[0].sides[:, 0] ^ posterior.structure.levels[0].sides[0, 0], np.sort(x) > 0.4
    )
    assert len(posterior.structure.levels[0].inducing) < 1500
    near = np.array([0.1, 0.395, 0.405, 0.9])
    np.testing.assert_allclose(fit.predict(near, level=0).mean, stepped(0.4)(near), atol=0.02)
    noise = fit.to_arviz().posterior["noise"].values
    assert np.ptp(noise[..., 0]) == 0 < np.ptp(noise[..., 1])
    assert noise[0, 0, 0] == pytest.approx(0.01, rel=0.1)
    assert "inducing points" in str(fit.diagnose())


def test_the_rank_one_gain_is_that_of_a_refit():
    rng = np.random.default_rng(0)
    root, y, column = rng.standard_normal((9, 9)), rng.standard_normal(9), rng.standard_normal(9)

    def profiled(covariance):
        return -0.5 * (9 * np.log(y @ np.linalg.solve(covariance, y)) + np.linalg.slogdet(covariance)[1])

    before = root @ root.T + 0.1 * np.eye(9)
    gain = Residuals(PriorPredictive(np.zeros(9), root @ root.T, np.full(9, 0.1)), y).gains(column[None])
    assert gain[0] == pytest.approx(profiled(before + np.outer(column, column)) - profiled(before))

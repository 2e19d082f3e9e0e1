"""Messy tables, by MAP. Most have two inputs and 60 and 14 rows, so that they share the search's compilation."""

from dataclasses import replace

import numpy as np
import pytest
from numpyro.distributions import Normal

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.diagnostics.report import render
from benchmarks import messy, more_messy, problems


def case_of(problem, seed=0):
    return problem(np.random.default_rng(seed))


def fitted(case, **settings):
    return mf.DeepMFGP(**settings).fit_map(mf.Dataset(case.levels))


def structure_of(fit):
    return posterior_of(fit).structure


def said(fit, topic):
    return " ".join(f"{f.message} {f.advice}" for f in fit.diagnose().findings if f.topic == topic)


def named(fit):
    return [(suspect.level, suspect.row) for suspect in fit.diagnose().suspects]


def with_output(case, level, rows, change):
    levels = [(x, y.copy()) for x, y in case.levels]
    levels[level][1][rows] += change
    return replace(case, levels=levels)


@pytest.fixture(scope="module")
def tidy():
    return case_of(messy.tidy)


@pytest.fixture(scope="module")
def plain(tidy):
    return fitted(tidy)


def assert_as_good(fit, case, plain, tidy, factor=1.25):
    assert fit.score(case.x_test, case.y_test).crps < factor * plain.score(tidy.x_test, tidy.y_test).crps


def test_a_tidy_table_is_left_alone(tidy, plain):
    even = fitted(messy.recorded_as(tidy, x=lambda x: 1 + 999 * x))
    for fit in (plain, even):
        assert {*structure_of(fit).scales.inputs, *structure_of(fit).scales.outputs} == {"linear"}
        assert not {"scales", "suspects", "noise", "blind"} & {finding.topic for finding in fit.diagnose().findings}


def test_an_input_over_decades_is_as_good_as_with_its_logarithm_taken_by_hand(tidy, plain):
    fit = fitted(case := case_of(messy.reynolds))
    assert "logarithm of the input x1" in said(fit, "scales")
    np.testing.assert_allclose(fit.predict(case.x_test).mean, plain.predict(tidy.x_test).mean, atol=0.005)
    slopes = fit.gradient(case.x_test)[:, 0] * case.x_test[:, 0] * np.log(1e4)
    np.testing.assert_allclose(slopes, plain.gradient(tidy.x_test)[:, 0], atol=0.05)
    assert np.isfinite(fit.predict([[0.0, 0.5], [-1.0, 0.5]]).std).all()
    # The decisions search on that scale too. Evenly in x1, they would hardly see its first three decades.
    (solution,) = mf.invert(fit, messy.dear(np.array([[0.1, 0.5]]))[0], fixed={"x2": 0.5}, bounds={"x1": (2e3, 2e4)})
    assert solution.x[0] == pytest.approx(10**3.4, rel=0.05)
    assert min(run.x[0] for run in mf.suggest(fit, [1, 1], n=8)) < 1e4


def test_an_output_over_decades_has_positive_bands_and_even_relative_errors(tidy, plain):
    fit = fitted(case := case_of(messy.fatigue_life))
    found = fit.predict(case.x_test)
    assert "logarithm of y" in said(fit, "scales") and (found.quantile(1e-6) > 0).all()
    np.testing.assert_allclose(np.log(found.quantile(0.5) / 1e4) / 1.6, plain.predict(tidy.x_test).mean, atol=0.005)
    assert mf.suggest(fit, [1e6, 1], goal="minimize")[0].x == pytest.approx(
        mf.suggest(plain, [1e6, 1], goal="minimize")[0].x, abs=0.1
    )
    assert "errors are relative" in render(posterior_of(fit))


def test_rho_and_the_noise_are_local_and_in_the_users_units(tidy):
    rng = np.random.default_rng(1)
    levels = [
        (x, k * np.exp(3 * messy.cheap(x) + 0.02 * rng.standard_normal(len(x))))
        for (x, _), k in zip(tidy.levels, (1, 1000), strict=True)
    ]
    posterior = fitted(replace(tidy, levels=levels)).to_arviz().posterior
    assert posterior["rho"].item() == pytest.approx(1000, rel=0.05)
    assert posterior["noise"].values[0, 0, 0] == pytest.approx(0.02 * np.sort(levels[0][1])[30], rel=0.35)


def test_a_share_with_exact_ends_stays_between_them():
    case = messy.recorded_as(case_of(messy.yield_share), y=lambda y: np.round(100 * y))
    assert {0, 100} <= set(case.levels[0][1]) | set(case.levels[1][1])
    fit = fitted(case)
    lower, upper = fit.predict(case.x_test, noise=True).interval(0.999)
    assert structure_of(fit).scales.outputs == ((0, 100),) * 2 and lower.min() >= 0 and upper.max() <= 100
    linear = fitted(case, scales="linear")
    assert fit.score(case.x_test, case.y_test).rmse < linear.score(case.x_test, case.y_test).rmse / 2


@pytest.mark.parametrize(
    "settings", [{"scales": "linear"}, {"scales": {"X1": "linear"}}, {"priors": mf.Priors(rho=Normal(1, 1))}]
)
def test_the_user_can_keep_a_scale(settings):
    program = mf.DeepMFGP(jumps=False, **settings).program(mf.Dataset(case_of(messy.reynolds).levels))
    assert program.scaling.scales.inputs == ("linear", "linear")


def test_diverged_runs_are_named_and_are_no_jump(tidy, plain, tmp_path):
    fit = fitted(case := with_output(tidy, 0, [7, 31], np.array([2.5, -3.0])))
    assert named(fit) == named(mf.load(fit.save(tmp_path / "fit.nc"))) == [(0, 7), (0, 31)]
    assert fit.data.sizes == (60, 14) and not structure_of(fit).breaks
    assert "Row 7 of level 0" in said(fit, "suspects") and "Row 31 of level 0" in render(posterior_of(fit))
    assert_as_good(fit, case, plain, tidy)
    assert not any(level.status.any() for level in structure_of(fitted(case, outliers=False, jumps=False)).levels)


def test_placeholders_are_named_and_keep_their_entries(tidy, plain):
    fit = fitted(case := case_of(messy.placeholders))
    assert named(fit) == [*((0, row) for row in range(6)), (1, 0)]
    assert "-999 looks like a placeholder" in said(fit, "suspects")
    assert_as_good(fit, case, plain, tidy)
    loo = fit.loo()
    assert (loo.observed[0], len(loo.mean), np.isfinite(loo.elpd)) == (-999, 14, True)
    assert loo.mean[0] == pytest.approx(tidy.levels[1][1][0], abs=0.1)
    assert "of the 13 top-level rows" in said(fit, "coverage")


def test_zeros_among_decades_are_set_aside_with_the_logarithm():
    case = case_of(messy.fatigue_life)
    fit = fitted(messy.spoiled(case, [np.arange(60) < 4, np.arange(14) < 1], [0.0, 0.0]))
    assert structure_of(fit).scales.outputs == ("log", "log")
    assert named(fit) == [(0, 0), (0, 1), (0, 2), (0, 3), (1, 0)]


def test_the_bands_allow_for_a_lone_dear_row_that_may_be_right(tidy):
    x, y = tidy.levels[1]
    row = int(x[:, 0].argmax())
    fit = fitted(with_output(tidy, 1, row, 3.0))
    lower, upper = fit.predict(x).interval(0.95)
    assert named(fit) == [(1, row)] and "allow for both" in said(fit, "suspects")
    assert lower[row] < y[row] + 0.05 and upper[row] > y[row] + 2.9
    assert np.delete(upper - lower, row).max() < 0.1


def test_a_narrow_peak_and_a_plateau_are_kept():
    x, dear = np.linspace(0, 1, 60), np.linspace(0.02, 0.97, 15)
    for low in (lambda x: np.sin(3 * x) + 1.5 * np.exp(-(((x - 0.61) / 0.02) ** 2)), lambda x: np.maximum(x - 0.33, 0)):
        fit = mf.DeepMFGP().fit_map(mf.Dataset([(x, low(x)), (dear, 1.2 * low(dear))]))
        assert named(fit) == [] and structure_of(fit).scales.outputs == ("linear",) * 2
        np.testing.assert_allclose(fit.predict([0.1, 0.61]).mean, 1.2 * low(np.array([0.1, 0.61])), atol=0.1)


def test_bad_rows_beside_jumps_are_told_from_them():
    case = case_of(more_messy.jumps_with_bad_runs, 1)
    fit, clean = fitted(case), case.repaired.levels
    bad = [(t, row) for t, (_, y) in enumerate(case.levels) for row in np.flatnonzero(~np.isin(y, clean[t][1]))]
    assert named(fit) == bad and len(structure_of(fit).fronts) == 3


def test_bad_rows_beyond_the_pilot_are_found_too():
    rng, x, dear = np.random.default_rng(0), np.linspace(0, 1, 380), np.linspace(0.02, 0.97, 15)
    y = np.sin(6 * x) + 0.01 * rng.standard_normal(380) + 2 * (np.arange(380) % 20 == 7)
    structure = mf.DeepMFGP(jumps=False).program(mf.Dataset([(x, y), (dear, 2 * np.sin(6 * dear))])).scaled
    assert np.flatnonzero(structure.levels[0].mask == 0).tolist() == list(range(7, 380, 20))


def test_uneven_noise_is_learned_from_the_cheap_level():
    rng = np.random.default_rng(0)
    case = problems.box_case(rng, messy.SQUARE, (messy.cheap, messy.dear), (64, 16))
    levels = [(x, y + 0.005 * 40 ** x[:, 0] * rng.standard_normal(len(y))) for x, y in case.levels]
    fit, x = fitted(replace(case, levels=levels)), np.array([[0.1, 0.5], [0.9, 0.5]])
    noise = np.sqrt(fit.predict(x, noise=True).std ** 2 - fit.predict(x).std ** 2)
    assert np.abs(np.log(noise / (0.005 * 40 ** x[:, 0]))).max() < np.log(2.2)
    assert "grows" in said(fit, "noise") and "along x1" in said(fit, "noise")


def test_between_two_sweeps_the_bands_widen_and_the_fit_names_runs_that_would_check_it(tidy):
    x = np.array([(at, along) for at in (0.1, 0.9) for along in np.linspace(0, 1, 7)])
    fit = fitted(case := messy.swept(case_of(messy.two_sweeps), messy.tunnel, x))
    assert "no more than two values of x1" in said(fit, "blind") and "run level 1 at: x1 = 0.5" in said(fit, "blind")
    assert fit.score(case.x_test, case.y_test).coverage > 0.8
    assert "with their sweeps" in said(fit, "coverage") + said(fit, "accuracy") and "with its neighbours" in said(
        fit, "accuracy"
    )


def test_rows_that_stop_short_leave_the_fit_unchecked():
    assert "stop at x1 = 0.4" in said(fitted(case_of(more_messy.half_the_range)), "blind")


def test_a_front_that_may_not_be_there_is_in_some_of_the_draws(monkeypatch):
    from bayes_mfgp.search import rivals

    monkeypatch.setattr(rivals, "CLOSE", np.inf)
    monkeypatch.setattr(rivals.Rivals, "chance", 0.3)
    monkeypatch.setattr(rivals, "relations", lambda fit: ())
    x, dear = np.linspace(0, 1, 60), np.linspace(0.02, 0.97, 15)
    rng = np.random.default_rng(0)
    levels = [
        (at, np.sin(6 * at) + k * (at > 0.6) + 0.01 * rng.standard_normal(len(at))) for at, k in ((x, 0), (dear, 1))
    ]
    fit = mf.DeepMFGP().fit_nuts(mf.Dataset(levels), chains=2, warmup=60, draws=50)
    posterior = posterior_of(fit)
    assert posterior.chance_of("front") == 0.3 and "a chance of 30%" in said(fit, "jump")
    others = [0] * (len(posterior.structure.fronts) - 1)
    near, far = (posterior.branch(np.array([[0.6]]), np.array([[*others, side]]))[0][:, 0] for side in (0, 1))
    np.testing.assert_array_equal(np.abs(far - near) > 1e-9, posterior.sites["presence"].ravel() > 0)

"""A fit of curves with a shock that moves, against the formula that made them."""

import json
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import trapezoid

import bayes_mfgp as mf
from bayes_mfgp.storage import container, saving

COARSE, FINE, POINTS = np.linspace(0, 1, 40), np.linspace(0, 1, 120), np.array([0.13, 0.42, 0.77])


def curves(x, s=FINE, width=0.008, lag=0.0):
    x = np.asarray(x)[:, None]
    return (1 + x) * (1 + np.tanh((s - 0.3 - 0.3 * x - 0.1 * x**2 - lag) / width)) / 2


@pytest.fixture(scope="module")
def data():
    cheap, top = np.linspace(0, 1, 25), np.linspace(0.02, 0.98, 8)
    smeared = 1.2 * curves(cheap, COARSE, 0.03, 0.04)
    smeared[7] = -999
    return mf.Dataset([(cheap, smeared), (top, curves(top))], grids=[COARSE, FINE])


@pytest.fixture(scope="module")
def fit(data):
    return mf.DeepMFGP().fit_nuts(data, chains=2, warmup=40, draws=20)


def test_the_shock_is_sharp_and_inside_its_band(fit):
    prediction, truth = fit.predict(POINTS), curves(POINTS)
    lower, upper = prediction.interval()
    assert np.abs(prediction.mean - truth).max() < 0.15
    assert np.mean((lower <= truth) & (truth <= upper)) > 0.85
    assert np.median(upper - lower) < 0.02
    assert np.abs(fit.predict(POINTS, grid=COARSE[::-1]).mean - curves(POINTS, COARSE[::-1])).max() < 0.15
    assert np.abs(fit.predict(POINTS, 0).mean - 1.2 * curves(POINTS, FINE, 0.03, 0.04)).max() < 0.15


def test_draws_are_sharp_curves_with_the_predicted_spread(fit):
    draws, prediction = fit.sample([1.3], 400)[:, 0], fit.predict([1.3])
    assert np.median(np.diff(draws).max(1)) > 0.6 * np.diff(curves([1.3])).max()
    lower, upper = prediction.interval(0.8)
    assert np.mean((lower <= draws) & (draws <= upper)) == pytest.approx(0.8, abs=0.15)


def test_the_density_and_the_quantiles_are_of_one_distribution(fit):
    ends = fit.predict([0.42], grid=[0.9]).quantile([0.1, 0.7]).ravel()
    density = np.exp(fit.predict([0.42], grid=[0.9] * 50).log_prob([np.linspace(*ends)]))
    assert trapezoid(density[0], np.linspace(*ends)) == pytest.approx(0.6, abs=0.05)


def test_the_gradient_is_the_formulas(fit):
    slopes = (curves(POINTS + 1e-5) - curves(POINTS - 1e-5)) / 2e-5
    assert np.linalg.norm(fit.gradient(POINTS)[..., 0] - slopes) < 0.3 * np.linalg.norm(slopes)


def test_scores_and_left_out_runs(fit):
    score, loo, error = (
        fit.score(POINTS, curves(POINTS)),
        fit.loo(),
        fit.predict(POINTS, noise=True).mean - curves(POINTS),
    )
    assert score.rmse == pytest.approx(np.sqrt(np.mean(error**2)))
    assert 0 < score.crps < score.rmse
    own = fit.predict(fit.data.levels[1].x).mean - loo.observed
    assert np.sqrt(np.mean(own**2)) < loo.rmse < 0.05
    assert loo.coverage > 0.8


def test_the_diagnosis_and_the_report(fit, tmp_path):
    diagnosis = fit.diagnose()
    assert [(suspect.level, suspect.row) for suspect in diagnosis.suspects] == [(0, 7)]
    assert any("is a shock" in own.message and "s = 0.30" in own.message for own in diagnosis.findings)
    assert fit.report(tmp_path / "report.html").read_text(encoding="utf-8").count("<figure>") == 4
    tree = fit.to_arviz()
    assert tree.posterior["rho"].sel(output="place of landmark 1").median() == pytest.approx(1, abs=0.3)
    assert tree.sample_stats["diverging"].shape == (2, 20)


def test_it_is_saved_whole_and_updates(fit, tmp_path):
    loaded = mf.load(fit.save(tmp_path / "fit.nc"))
    np.testing.assert_array_equal(loaded.predict(POINTS).std, fit.predict(POINTS).std)
    assert loaded.data.extend([None, ([0.42], curves([0.42]))]).sizes == (25, 9)


@settings(max_examples=40)
@given(st.data())
def test_a_damaged_file_is_refused_or_opens(fit, data):
    contents = saving.contents_of(fit._whole)
    metadata, arrays = json.loads(contents.metadata), dict(contents.arrays)
    if data.draw(st.booleans()):
        name = data.draw(st.sampled_from([name for name in arrays if not name.startswith("output_")]))
        own = arrays[name]
        arrays[name] = own._replace(
            values=data.draw(st.sampled_from([own.values[:-1], own.values * np.nan, 0 * own.values]))
        )
    else:
        record = data.draw(st.sampled_from([metadata, metadata["description"]]))
        record[data.draw(st.sampled_from(sorted(record)))] = data.draw(st.sampled_from([None, [], [-1.0], "x", {}]))
    with suppress(mf.InputError):
        saving.posterior_from(
            container.Contents(json.dumps(metadata), arrays), dict.fromkeys(["kernel", "features", "priors"])
        )


def test_what_does_not_apply_says_what_to_do(fit, data):
    for call in (lambda: mf.optimize(fit), lambda: mf.invert(fit, 1), lambda: fit.export("fit.onnx")):
        with pytest.raises(mf.InputError, match=r"fit\.data\.at"):
            call()
    with pytest.raises(mf.InputError, match="nothing is known at 2"):
        fit.predict(POINTS, grid=[0.5, 2])
    with pytest.raises(mf.InputError, match="2 of the 3 curves"):
        mf.DeepMFGP().fit_map(mf.Dataset([(POINTS[:2], curves(POINTS[:2]))], grids=[FINE]))


def test_the_command_line_and_an_update(data, cli):
    rows = [
        (t, x[0], s, value)
        for t, (level, grid) in enumerate(zip(data.levels, data.grids, strict=True))
        for x, y in zip(level.x, level.y, strict=True)
        for s, value in zip(grid, y, strict=True)
    ]
    pd.DataFrame(rows, columns=["fidelity", "x", "x/c", "p"]).to_csv("runs.csv", index=False)
    status, out, *_ = cli("fit runs.csv --along x/c --method map --out fit.nc")
    assert (status, "8 runs of 120 points" in out) == (0, True)
    found = pd.DataFrame(cli("predict fit.nc --at x=0.42 --grid 0:1:5")[2]).astype(float)
    assert list(found) == ["x", "x/c", "mean", "std", "lower", "upper"]
    np.testing.assert_allclose(found["mean"], curves([0.42], found["x/c"].to_numpy())[0], atol=0.02)
    assert json.loads(cli("score fit.nc runs.csv --json")[1])["rows"] == 8 * 120
    assert mf.load("fit.nc").update([None, ([0.42], curves([0.42]))]).data.sizes == (25, 9)

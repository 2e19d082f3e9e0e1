"""A fit of several outputs: one shows a jump that another, with few rows, could not find."""

import json

import numpy as np
import pandas as pd
import pytest

import bayes_mfgp as mf

NAMES, POINTS = ["lift", "drag", "noise"], np.array([0.2, 0.48, 0.53, 0.8])


def truth(x, top=True):
    beyond = x > 0.5
    return (
        np.c_[np.sin(3 * x) + 2 * beyond, x**2 - 0.08 * beyond, np.cos(4 * x)] * (1.2 if top else 1)
        + 0.1 * top * x[:, None]
    )


@pytest.fixture(scope="module")
def fit():
    rng, levels = np.random.default_rng(0), []
    for top, x in enumerate([np.linspace(0, 1, 50), np.linspace(0.03, 0.97, 8)]):
        levels.append((x, truth(x, top) + 0.004 * rng.standard_normal((len(x), 3))))
    levels[0][1][np.arange(50) % 4 > 0, 1] = np.nan
    levels[0][1][:3, 2], levels[0][1][20, 2] = np.nan, -999
    levels[1][1][2, 2] = np.nan
    return mf.DeepMFGP().fit_map(mf.Dataset(levels, output=NAMES))


def test_an_output_learns_a_front_and_its_place_from_another(fit):
    # The rows of drag leave the front anywhere from 0.49 to 0.57.
    np.testing.assert_allclose(fit.predict(POINTS).quantile(0.5), truth(POINTS), atol=0.025)
    assert [len(fit[name]._posterior.structure.fronts) for name in NAMES] == [1, 1, 0]


def test_joint_draws_are_on_one_side_together(fit):
    lift, drag, _ = fit.sample([0.5], 300, seed=1)[:, 0].T
    beyond = lift > truth(np.array([0.5]))[0, 0] + 1.2
    assert 0.2 < beyond.mean() < 0.8
    assert drag[beyond].max() < drag[~beyond].min()


def test_each_column_is_that_outputs_own_answer(fit):
    y = truth(POINTS)
    y[0, 1] = np.nan
    prediction, loo, score = (
        fit.predict(POINTS, noise=True),
        fit.loo(),
        fit.score(POINTS, pd.DataFrame(y, columns=NAMES)[NAMES[::-1]]),
    )
    for j, name in enumerate(NAMES):
        own, rows = fit[name].predict(POINTS, noise=True), np.isfinite(y[:, j])
        np.testing.assert_array_equal(prediction.quantile([0.1, 0.9])[..., j], own.quantile([0.1, 0.9]))
        np.testing.assert_array_equal(prediction.log_prob(y)[rows, j], own.log_prob(np.nan_to_num(y[:, j]))[rows])
        np.testing.assert_array_equal(fit.gradient(POINTS)[:, j], fit[name].gradient(POINTS))
        assert score.rmse[j] == pytest.approx(np.sqrt(np.nanmean((own.mean - y[:, j]) ** 2)))
        assert loo.rmse[j] == pytest.approx(fit[name].loo().rmse)
    assert np.argwhere(np.isnan(loo.mean)).tolist() == [[2, 2]]


def test_the_diagnosis_counts_rows_as_they_were_given(fit, tmp_path):
    diagnosis = fit.diagnose()
    assert [(suspect.level, suspect.row) for suspect in diagnosis.suspects] == [(0, 20)]
    assert "lift and drag change across the same front" in " ".join(str(diagnosis).split())
    assert "<h2>drag</h2>" in fit.report(tmp_path / "report.html").read_text(encoding="utf-8")


def test_arviz_has_each_measured_value_once(fit):
    tree = fit.to_arviz()
    assert tree.posterior["rho"].sel(output="lift").item() == fit["lift"].to_arviz().posterior["rho"].item()
    assert tree.log_likelihood["y"].sum().item() == pytest.approx(fit.loo().elpd)


def test_it_is_saved_whole_and_updates(fit, tmp_path):
    loaded = mf.load(fit.save(tmp_path / "fit.nc"))
    np.testing.assert_array_equal(loaded.sample(POINTS, 5), fit.sample(POINTS, 5))
    longer = loaded.update([None, ([0.2], [[truth(POINTS)[0, 0], np.nan, np.nan]])])
    assert [longer[name].data.sizes[1] for name in NAMES] == [9, 8, 7]


def test_decisions_take_one_output_or_say_how_to_choose(fit):
    assert mf.invert(fit, truth(POINTS)[0])[0].x == pytest.approx([0.2], abs=0.02)
    for call in (lambda: mf.optimize(fit), lambda: fit.export("fit.onnx"), lambda: fit.model.program(fit.data)):
        with pytest.raises(mf.InputError, match="one output"):
            call()
    with pytest.raises(mf.InputError, match="The outputs are 'lift', 'drag', 'noise'"):
        fit["moment"]


def test_the_regressor_takes_several_outputs(fit):
    x, y = np.linspace(0, 1, 50), truth(np.linspace(0, 1, 50))[:, ::2]
    mean = mf.MultiFidelityRegressor(mf.DeepMFGP.ar1()).fit(x[:25, None], y[:25]).predict([[0.2]])
    np.testing.assert_allclose(mean, truth(POINTS)[:1, ::2], atol=0.01)


def test_the_command_line(fit, cli):
    frames = [
        pd.DataFrame(np.c_[x, y], columns=["x", *NAMES]).assign(fidelity=t)
        for t, (x, y, _) in enumerate(fit.data.levels)
    ]
    pd.concat(frames).to_csv("runs.csv", index=False)
    status, out, *_ = cli("fit runs.csv --outputs lift --outputs drag --inputs x --method map --out fit.nc --json")
    assert (status, json.loads(out)["outputs"]) == (0, NAMES[:2])
    (row,) = cli("predict fit.nc --at x=0.2")[2]
    assert float(row["drag_mean"]) == pytest.approx(truth(POINTS)[0, 1], abs=0.02)
    assert cli("predict fit.nc:drag --at x=0.2")[2][0]["upper"] == row["drag_upper"]
    assert "for drag" in cli("score fit.nc runs.csv")[1]
    assert "fit.nc:lift" in cli("suggest fit.nc --costs 1,10")[3]
    assert cli("predict fit.nc:drag --at x=0.2 --out fit.nc")[0] == 2

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks
from sklearn.utils.validation import check_is_fitted

import bayes_mfgp as mf


@pytest.fixture(scope="module")
def table(smooth_data):
    x = np.vstack([np.c_[rows.x, np.full(len(rows.y), level)] for level, rows in enumerate(smooth_data.levels)])
    return x, np.concatenate([rows.y for rows in smooth_data.levels])


def frame(x, labels):
    return pd.DataFrame({"a": x[:, 0], "Fidelity": np.array(labels)[x[:, 2].astype(int)], "b": x[:, 1]})


def test_the_default_model_passes_the_estimator_checks_on_odd_tables():
    odd = "check_fit2d_1sample", "check_fit2d_1feature", "check_estimators_dtypes"
    for name in odd:
        getattr(estimator_checks, name)("MultiFidelityRegressor", mf.MultiFidelityRegressor())


def test_estimator_checks():
    """They fit some hundred random tables, on which the default model's search would take minutes."""
    results = estimator_checks.check_estimator(mf.MultiFidelityRegressor(mf.DeepMFGP.ar1()), on_skip=None, on_fail=None)
    assert {each["check_name"]: each["exception"] for each in results if each["status"] == "failed"} == {}
    assert sum(each["status"] == "passed" for each in results) > 40


def test_each_row_is_predicted_at_its_own_level(table, smooth_map):
    mean, std = mf.MultiFidelityRegressor(level_column=-1).fit(*table).predict([[0.3, 0.4, 1], [0.3, 0.4, 0]], True)
    for row, level in enumerate((1, 0)):
        expected = smooth_map.predict([[0.3, 0.4]], level=level)
        assert (mean[row], std[row]) == pytest.approx((expected.mean[0], expected.std[0]))


@pytest.mark.parametrize(
    ("labels", "levels"), [(["low", "high"], None), ([0.25, 1.0], None), (["rans", "les"], ["rans", "les"])]
)
def test_a_frame_names_its_level_column(table, smooth_map, labels, levels):
    x, y = table
    regressor = mf.MultiFidelityRegressor(levels=levels).fit(frame(x, labels)[::-1], y[::-1])
    assert regressor.levels_ == labels
    assert regressor.fit_.data.inputs == ("a", "b")
    assert regressor.predict(frame(x[-3:], labels)) == pytest.approx(smooth_map.predict(x[-3:, :2]).mean, abs=1e-4)


@pytest.mark.parametrize(("labels", "unused"), [(["rans", "les"], "dns"), ([0.1, 0.01], 0.001), ([64, 8], 1)])
def test_an_ordered_categorical_gives_the_order_unless_levels_does(table, monkeypatch, labels, unused):
    monkeypatch.setattr(mf.DeepMFGP, "fit_map", lambda model, data, **options: data.sizes)
    x, y = frame(table[0], labels), table[1]
    x["Fidelity"] = pd.Categorical(x["Fidelity"], [*labels, unused], ordered=True)
    regressor = mf.MultiFidelityRegressor().fit(x, y)
    assert (regressor.levels_, regressor.fit_) == (labels, (30, 12))
    assert mf.MultiFidelityRegressor(levels=labels[::-1]).fit(x, y).fit_ == (12, 30)


def test_an_unordered_categorical_gives_no_order(table, monkeypatch):
    monkeypatch.setattr(mf.DeepMFGP, "fit_map", lambda model, data, **options: None)
    x = frame(table[0], ["low", "high"]).astype({"Fidelity": "category"})
    assert mf.MultiFidelityRegressor().fit(x, table[1]).levels_ == ["low", "high"]


def test_a_failed_refit_leaves_the_estimator_unfitted(table, monkeypatch):
    monkeypatch.setattr(mf.DeepMFGP, "fit_map", lambda model, data, **options: None)
    x, y = frame(table[0], ["low", "high"]), table[1]
    regressor = mf.MultiFidelityRegressor().fit(x, y)
    with pytest.raises(mf.InputError, match="order of the levels"):
        regressor.fit(frame(table[0], ["rans", "les"]), y)
    with pytest.raises(NotFittedError):
        check_is_fitted(regressor)
    with pytest.raises(NotFittedError):
        regressor.predict(x)


def test_in_a_pipeline_that_scales_the_level_column_too(table):
    pipeline = make_pipeline(StandardScaler(), mf.MultiFidelityRegressor(level_column=2))
    assert cross_val_score(pipeline, *table, cv=KFold(3, shuffle=True, random_state=0)).min() > 0.98
    mean, std = pipeline.fit(*table).predict([[0.5, 0.5, 1]], return_std=True)
    assert abs(mean[0] - (2 * (np.sin(1.5) + 0.25) + 0.5)) < 4 * std[0] < 0.3


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "order of the levels"),
        ({"levels": ["rans"]}, "holds 'les'"),
        ({"level_column": "grid"}, "level_column is"),
        ({"level_column": 3}, "level_column is"),
        ({"method": "svi"}, "method must be"),
        ({"model": "ar1"}, "must be a DeepMFGP"),
    ],
)
def test_bad_settings(table, settings, words):
    with pytest.raises(mf.InputError, match=words):
        mf.MultiFidelityRegressor(**settings).fit(frame(table[0], ["rans", "les"]), table[1])


def test_an_unseen_level_is_refused(table):
    with pytest.raises(mf.InputError, match=r"holds '2\.0'"):
        mf.MultiFidelityRegressor(level_column=-1).fit(*table).predict([[0.3, 0.4, 2.0]])

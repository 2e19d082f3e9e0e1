import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import qmc

import bayes_mfgp as mf
from bayes_mfgp.decisions.failures import _Classifier


def test_suggest_stays_out_of_a_corner_that_crashes(tmp_path):
    def crashes(x):
        return x.sum(axis=-1) > 1.3

    x = qmc.Sobol(2, rng=0).random(64)
    y = np.where(crashes(x), -999, np.sin(3 * x[:, 0]) + x[:, 1])
    pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": y}).to_csv(tmp_path / "runs.csv", index=False)
    fit = mf.DeepMFGP(jumps=False, outliers=False).fit_map(mf.Dataset.read(tmp_path / "runs.csv", failed=-999))
    for goal in ("accuracy", "maximize"):
        runs = mf.suggest(fit, [1], 8, goal=goal)
        assert crashes(np.array([run.x for run in runs]) - 0.03).sum() == 0
        assert f"{crashes(x).sum()} of the runs so far failed" in runs.notes[0]
    assert "failed" in [line.get_label() for line in runs.plot().axes[0].lines]
    with pytest.warns(mf.DataWarning, match="where runs have failed"):
        mf.optimize(fit, "maximize")


def test_stray_failures_close_little():
    x = 2 * qmc.Sobol(2, rng=0).random(128) - 1
    assert np.mean(_Classifier(x[4:], x[:4]).chance(x + 0.05) > 0.05) < 0.3


def test_the_classifier_has_the_gradient_of_its_cost():
    x = np.random.default_rng(0).random((20, 2))
    cost, logs = _Classifier(x[5:], x[:5])._cost, np.array([0.3, -0.2, 0.1, -1.0])
    assert cost(logs)[1] == pytest.approx(approx_fprime(logs, lambda at: cost(at)[0]), rel=1e-4, abs=1e-5)

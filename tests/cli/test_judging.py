import numpy as np
import pytest

import bayes_mfgp as mf


def test_diagnose_prints_the_diagnosis(cli, saved, fit):
    assert cli("diagnose fit.nc --strict")[:2] == (0, f"{fit.diagnose()}\n")
    found = cli("diagnose fit.nc --json").json
    assert (found["ok"], found["trust"], found["suspects"]) == (True, "unchecked", [])


def test_score_matches_columns_by_name(cli, saved, fit, jump_case, tmp_path):
    x, y = jump_case.x_test[::40, 0], jump_case.y_test[::40]
    np.savetxt(tmp_path / "test.csv", np.c_[y, x], delimiter=",", header="y,x", comments="")
    assert cli("score fit.nc test.csv --json").json == pytest.approx({"rows": 10, **fit.score(x, y).to_dict()})
    assert "Inside their 95% band" in cli("score fit.nc test.csv").out
    (tmp_path / "points.csv").write_text("x\n0.3\n")
    status, _, err = cli("score fit.nc points.csv")
    assert status == 2 and "no column named 'y'" in err


def test_score_takes_one_level_and_warns_of_rows_that_the_fit_has_seen(cli, saved, table):
    outcome = cli("score fit.nc --json", table(labels=("low", "high")))
    assert outcome.json["rows"] == 5
    assert "already seen 5 of these 5 rows" in outcome.err and "50 rows of other levels" in outcome.err


def test_fit_names_a_bad_row_by_its_line_and_takes_scales(cli, table):
    lines = table().read_text().splitlines()
    lines[9] = lines[9].rpartition(",")[0] + ",-999"
    table().write_text("\n".join(lines))
    (suspect,) = cli("fit runs.csv --method map --out fit.nc --json --scale y=linear").json["suspects"]
    assert (suspect["level"], suspect["row"], suspect["reason"].partition(":")[0]) == (0, 8, "runs.csv, line 10")
    assert mf.load("fit.nc").model == mf.DeepMFGP(scales={"y": "linear"})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--scale y=log", "runs.csv, line"),
        ("--scale y=sqrt", "log, linear"),
        ("--scale log", "name first"),
        ("--scale x=log --model ar1", "as it is"),
    ],
)
def test_a_wrong_scale_is_refused(cli, table, options, words):
    status, _, err = cli(f"fit --out fit.nc {options}", table())
    assert status == 2 and words in err


def test_keep_outliers_reaches_the_model(cli, table, monkeypatch):
    def stop(model, data, seed):
        raise mf.FitError(repr(model))

    monkeypatch.setattr(mf.DeepMFGP, "fit_map", stop)
    err = cli("fit --out fit.nc --method map --keep-outliers --scale x=0:1", table()).err
    assert "DeepMFGP(scales={'x': (0.0, 1.0)}, outliers=False)" in err

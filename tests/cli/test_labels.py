import numpy as np
import pytest
from labelled import frames, truth


@pytest.fixture
def fit(labelled_fit):
    return labelled_fit


@pytest.fixture
def files(tmp_path):
    for name, (x, y) in zip(("low", "high"), frames(), strict=True):
        x.assign(y=y).to_csv(tmp_path / f"{name}.csv", index=False)


def test_from_files_to_the_next_runs(cli, files, tmp_path):
    line = "fit low.csv high.csv --inputs load,material,speed --method map --model ar1 --out fit.nc"
    status, out, err = cli(line)
    assert status == 0 and "material (3 labels)" in out and "lacks the input 'speed'" in err
    assert cli("suggest fit.nc --costs 1,2 -n 4 --fixed material=alloy --per-level --out next.csv").status == 0
    low, high = ((tmp_path / f"next-{name}.csv").read_text().splitlines() for name in ("low", "high"))
    assert (low[0], high[0]) == ("load,material,y", "load,material,speed,y")
    assert [row.split(",")[1] for row in low[1:] + high[1:]] == ["alloy"] * 4
    status, _, err = cli(line, "--mesh", "1,2")
    assert status == 2 and "fall from each level" in err


def test_predict_and_score(cli, saved, files, fit, tmp_path):
    for level, (name, (x, y)) in enumerate(zip(("low", "high"), frames(), strict=True)):
        rows = cli(f"predict fit.nc {name}.csv --level {level}").rows
        assert [row["material"] for row in rows] == x["material"].tolist()
        assert np.allclose([float(row["mean"]) for row in rows], fit.predict(x, level).mean)
        scored = cli(f"score fit.nc {name}.csv --level {level} --json")
        assert scored.json["rmse"] == pytest.approx(fit.score(x, y, level=level).rmse) and "already seen" in scored.err
    (tmp_path / "points.csv").write_text("load,material,speed\n0.5,oak,0.5\n")
    assert "line 2, column 2 ('material'): 'oak' is not a known label" in cli("predict fit.nc points.csv").err
    assert "no mesh sizes" in cli("predict fit.nc high.csv --mesh 0").err


def test_invert(cli, saved):
    rows = cli("invert fit.nc --target 1.5 --fixed speed=0.5 --bounds material=steel,CFRP").rows
    assert sorted(row["material"] for row in rows) == ["CFRP", "steel"] and "material_std" not in rows[0]
    assert all(truth(float(row["load"]), row["material"], 0.5) == pytest.approx(1.5, abs=0.05) for row in rows)

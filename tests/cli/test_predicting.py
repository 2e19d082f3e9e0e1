from pathlib import Path

import numpy as np
import pytest


@pytest.mark.parametrize(
    ("flags", "options"), [("", {}), ("--level 0 --noise", {"level": 0, "noise": True}), ("--level -2", {"level": 0})]
)
def test_the_numbers_are_those_of_python(cli, saved, fit, flags, options):
    Path("points.csv").write_text("x\n0,25\n0,75\n")
    outcome = cli(f"predict fit.nc points.csv {flags}")
    expected = fit.predict([0.25, 0.75], **options)
    assert outcome.out.startswith("x,mean,std,lower,upper\n")
    np.testing.assert_allclose(
        [[float(cell) for cell in row.values()] for row in outcome.rows],
        np.column_stack([[0.25, 0.75], expected.mean, expected.std, *expected.interval(0.95)]),
    )
    assert cli(f"predict fit.nc points.csv --json {flags}").json["mean"] == pytest.approx(expected.mean)


def test_one_point_needs_no_table(cli, saved, fit):
    (row,) = cli("predict fit.nc --at X=0.25").rows
    assert float(row["x"]) == 0.25 and float(row["mean"]) == pytest.approx(fit.predict([0.25]).mean[0])
    for flags, said in [("", "or one point"), ("--at z=1", "it has 'z'"), ("--at x=fast", "not a number")]:
        status, _, error = cli(f"predict fit.nc {flags}")
        assert status == 2 and said in error


def test_other_columns_pass_through_as_text(cli, saved):
    Path("points.csv").write_text("=1+1,mean,X,Δp (µm)\n=2+2,007,0.3,<script>\n", encoding="utf-8")
    assert cli("predict fit.nc points.csv --out result.csv") == (0, "", "")
    header, row = Path("result.csv").read_text(encoding="utf-8").splitlines()
    assert header == "'=1+1,mean_given,X,Δp (µm),mean,std,lower,upper"
    assert row.startswith("'=2+2,007,0.3,<script>,")


def test_points_outside_the_data_are_counted(cli, saved):
    Path("points.csv").write_text("x\n-3\n0.4\n7\n")
    assert "note: 2 of 3 points lie outside" in cli("predict fit.nc points.csv").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit.nc points.csv --level 2", "no level 2"),
        ("fit.nc points.csv --out points.csv", "also uses"),
        ("fit.nc gap.csv", "gap.csv, line 3, column 1"),
        ("points.csv fit.nc", "fit.nc is a NetCDF"),
        ("points.csv points.csv", "points.csv"),
    ],
)
def test_bad_input(cli, saved, arguments, message):
    Path("points.csv").write_text("x\n0.3\n")
    Path("gap.csv").write_text("x\n0.3\n#N/A\n")
    status, out, err = cli(f"predict {arguments}")
    assert (status, out, message in err) == (2, "", True)

"""What the commands write, and the level columns that they read. A saved fit stands in for a new one."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import bayes_mfgp as mf
from bayes_mfgp.cli import fitting
from bayes_mfgp.cli.output import write_rows
from bayes_mfgp.storage.saving import save


@pytest.fixture(scope="module")
def fit():
    return mf.load(Path(__file__).parents[1] / "saved" / "format1-map.nc")


@pytest.fixture
def two_files(cli, fit, monkeypatch):
    """The fit's data in two files that are laid out differently, and three suggested runs."""
    low, high = (zip(level.x[:, 0], level.y, strict=True) for level in fit.data.levels)
    Path("runs-low.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in low))
    Path("runs-high.csv").write_text("y;fidelity;X\n" + "".join(f"{y};2;{x}\n" for x, y in high).replace(".", ","))
    save(replace(fit._posterior, data=mf.Dataset.read("runs-low.csv", "runs-high.csv", levels="low,high")), "fit.nc")
    runs = [mf.Run(x=np.array([x]), level=level, gain=1.0) for x, level in ((0.25, 0), (0.5, 1), (0.75, 0))]
    monkeypatch.setattr(mf, "suggest", lambda *arguments, **options: mf.Runs(runs, {}, None, ()))


def test_suggested_rows_can_be_appended_to_the_file_of_their_level(cli, two_files):
    assert cli("suggest fit.nc --costs 1,9").out == "fidelity,X,y\nlow,0.25,\nhigh,0.5,\nlow,0.75,\n"
    assert cli("suggest fit.nc --costs 1,9 --per-level --out next.csv").status == 0
    assert Path("next-low.csv").read_text() == "x,y\n0.25,\n0.75,\n"
    assert Path("next-high.csv").read_text() == "y;fidelity;X\n;2;0,5\n"


@pytest.mark.parametrize(
    ("flags", "message"),
    [("", "Give --out"), ("--out a.csv --json", "no --json"), ("--out runs.csv", "data came from")],
)
def test_per_level_refusals(cli, two_files, flags, message):
    status, _, err = cli(f"suggest fit.nc --costs 1,9 --per-level {flags}")
    assert (status, message in err) == (2, True)


def test_a_level_column_is_noted_or_used(cli, two_files, fit):
    Path("points.csv").write_text("Fidelity,x\nhigh,0.2\nLOW,0.4\n0,0.6\n")
    low, high = (fit.predict([0.2, 0.4, 0.6], level=level).mean for level in (0, 1))
    ignored, used = cli("predict fit.nc points.csv --json"), cli("predict fit.nc points.csv --json --level-column 1")
    assert "is ignored: every point is predicted at level 'high'. To use it, give --level-column Fid" in ignored.err
    assert ignored.json["mean"] == pytest.approx(high)
    assert (used.json["mean"], used.err) == (pytest.approx([high[0], *low[1:]]), "")
    Path("odd.csv").write_text("fidelity,x\nlow,0.2\n2,0.4\n")
    refusals = {"odd.csv --level-column 1": "line 3, column 1", "odd.csv --level-column x": "is an input"}
    for arguments, message in (refusals | {"points.csv --level 0 --level-column 1": "not both"}).items():
        assert message in cli(f"predict fit.nc {arguments}").err


def test_a_workbook_holds_the_numbers_of_the_csv(cli, saved):
    Path("points.csv").write_text("x\n0.2\n0.4\n0.6\n")
    assert cli("predict fit.nc points.csv --out result.XLSX") == (0, "", "")
    names, *rows = openpyxl.load_workbook("result.XLSX").active.values
    expected = [{name: float(cell) for name, cell in row.items()} for row in cli("predict fit.nc points.csv").rows]
    assert [dict(zip(names, row, strict=True)) for row in rows] == expected


def test_text_in_a_workbook_stays_text(tmp_path):
    write_rows(tmp_path / "a.xlsx", ["=1+1", "b", "c", "d", "e"], [["007", "2.5", "", "a\x01", np.nan]])
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert (sheet["A1"].value, sheet["A1"].data_type) == ("=1+1", "s")
    assert list(sheet.values)[1] == ("007", 2.5, None, "a?", "nan")


@pytest.mark.parametrize(("name", "warned"), [("a.pdf", True), ("a.json", True), ("a.dat", False)])
def test_a_misleading_name_keeps_its_content_with_a_warning(cli, two_files, name, warned):
    status, _, err = cli(f"suggest fit.nc --costs 1,9 --out {name}")
    assert (status, Path(name).read_text()[:9], "is written as CSV" in err) == (0, "fidelity,", warned)


def test_misleading_names_for_a_fit_a_report_and_json(cli, two_files, fit, monkeypatch):
    monkeypatch.setattr(mf.DeepMFGP, "fit_nuts", lambda *arguments, **options: fit)
    monkeypatch.setattr(fitting, "conclude", lambda *arguments: None)
    status, _, err = cli("fit runs-low.csv --out a.xlsx --report a.pdf")
    assert (status, "a.xlsx is written as NetCDF" in err, err.count("a.pdf is written as HTML")) == (0, True, 1)
    assert "End it in .html" in cli("report fit.nc --out a.pdf").err
    Path("points.csv").write_text("x\n0.2\n0.4\n0.6\n")
    assert "is written as JSON" in cli("predict fit.nc points.csv --json --out b.xlsx").err

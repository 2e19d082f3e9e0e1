from pathlib import Path

import pytest

import bayes_mfgp as mf


def test_invert(cli, saved, fit):
    outcome = cli("invert fit.nc --target 8 --plot found.png")
    assert [float(row["x"]) for row in outcome.rows] == pytest.approx([found.x[0] for found in mf.invert(fit, 8.0)])
    assert {row["reached"] for row in outcome.rows} == {"true"}
    assert Path("found.png").read_bytes().startswith(b"\x89PNG")
    (found,) = cli("invert fit.nc fit.nc --target 8,8 --bounds x=0.8:1 --json").json["solutions"]
    assert (0.8 <= found["x"][0] <= 1, len(found["mean"])) == (True, 2)


def test_a_target_out_of_reach_is_an_answer_with_a_warning(cli, saved):
    outcome = cli("invert fit.nc --target -100")
    assert (outcome.status, outcome.rows[0]["reached"]) == (0, "false")
    assert "warning: The target is not reached" in outcome.err


@pytest.mark.parametrize(("separator", "decimal"), [(";", ","), (" ", ".")])
def test_suggested_rows_can_be_filled_in_and_appended(cli, table, data, separator, decimal):
    path = table(("Level", "=1+1", "mean"), (f"0{decimal}25", "1"), separator, decimal)
    cli("fit runs.csv --out fit.nc --method map")
    header, *rows = cli("suggest fit.nc --costs 1,10 -n 3").out.splitlines()
    assert header == path.read_text().splitlines()[0]
    with path.open("a") as stream:
        print(header, *(row.removesuffix("NaN") + "99" for row in rows), sep="\n", file=stream)

    grown = mf.Dataset.read(path)
    added = [(i, x) for i, level in enumerate(grown.levels) for x in level.x[data.sizes[i] :, 0]]
    runs = mf.suggest(mf.load("fit.nc"), costs=[1, 10], n=3)
    assert sorted(added) == sorted((run.level, run.x[0]) for run in runs)


def test_suggest_for_data_that_had_no_table(cli, saved, data):
    (row,) = cli("suggest fit.nc --costs 1,1 --goal minimize").rows
    assert (list(row), row["fidelity"], row["y"]) == (["fidelity", "x", "y"], data.level_names[1], "")


def test_sensitivity(cli, saved):
    (row,) = cli("sensitivity fit.nc").rows
    assert (row["input"], float(row["first_order"]), float(row["total_upper"])) == ("x", 1, 1)
    assert cli("sensitivity fit.nc --json").json["total"] == [1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("invert fit.nc --target nan", "'nan' is not a number"),
        ("invert fit.nc --target 1,5", "target"),
        ("invert fit.nc --target 1 --bounds 0:1", "name first"),
        ("invert fit.nc --target 1 --bounds x=1", "lower and an upper"),
        ("invert fit.nc --target 1 --fixed z=1", "'z'"),
        ("suggest fit.nc --costs 1,2,3", "cost"),
        ("sensitivity fit.nc --plot shares.doc", ".png"),
    ],
)
def test_bad_requests(cli, saved, line, message):
    status, out, err = cli(line)
    assert (status, out, message in err) == (2, "", True)

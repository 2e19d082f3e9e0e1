from pathlib import Path

import pytest
from scipy import stats

import bayes_mfgp as mf
from bayes_mfgp.cli.distributions import distributions


def test_a_design_can_be_filled_in_and_read(cli):
    line = "design --bounds a=0:1 --bounds b=0:1 --bounds wing=A,B --costs 1,9 --budget 60 --output lift --constraint"
    header, *rows = cli(line, "a + b <= 1").out.splitlines()
    Path("runs.csv").write_text("\n".join([header, *(row + str(i) for i, row in enumerate(rows))]))
    data = mf.Dataset.read("runs.csv", categorical="wing")
    assert (data.inputs, data.output, data.sizes) == (("a", "b", "wing"), "lift", (15, 5))
    assert data.levels[0].x[:, :2].sum(axis=1).max() <= 1


def test_optimize(cli, saved):
    outcome = cli("optimize fit.nc --goal maximize --bounds x=0.3:0.6 --limit fit.nc=:5")
    assert 0.45 < float(outcome.rows[0]["x"]) < 0.5 and "note: The optimum lies at the edge of a jump" in outcome.err
    assert cli("optimize fit.nc --limit fit.nc=99:").err.count("closest approach") == 1


def test_propagate(cli, saved, fit):
    rows = {row["quantity"]: row for row in cli("propagate fit.nc --input x=normal:0.5,0.05 --above 3").rows}
    chance = mf.propagate(fit, {"x": stats.norm(0.5, 0.05)}).probability(above=3)
    assert [float(rows["probability above 3"][key]) for key in ("value", "lower", "upper")] == pytest.approx(
        [chance.value, *chance.interval]
    )


def test_calibrate(cli, labelled_fit):
    labelled_fit.save("fit.nc")
    Path("measured.csv").write_text("material,y\nsteel,1.1\nCFRP,2.1\n")
    (row,) = cli("calibrate fit.nc measured.csv --noise 0.01 --fixed speed=0.5 --prior load=uniform:0.1,0.9").rows
    assert (row["input"], float(row["median"])) == ("load", pytest.approx(0.5, abs=0.01))


@pytest.mark.parametrize(
    ("text", "median"),
    [
        ("uniform:2,4", 3),
        ("lognormal:5,1", 5),
        ("loguniform:1,100", 10),
        ("triangular:1,2,3", 2),
        ("weibull:1,2", 1.386),
    ],
)
def test_the_parameters_of_a_distribution(text, median):
    assert distributions([f"x={text}"], "--input", {})["x"].median() == pytest.approx(median, abs=1e-3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("propagate fit.nc --input x=normal:0,-1", "normal:MEAN,SD"),
        ("propagate fit.nc --input x=normal:0,1 --fixed x=1", "Both"),
        ("optimize fit.nc --limit fit.nc=1", "two ends"),
        ("suggest fit.nc --costs 1,2 --constraint x>2", "No input was found"),
        ("invert fit.nc --target 1 --constraint exit(0)", "Can't read"),
    ],
)
def test_bad_requests(cli, saved, line, message):
    status, out, err = cli(line)
    assert (status, out, message in err) == (2, "", True)

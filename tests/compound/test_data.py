"""Several outputs and curves as data: from arrays, frames and files."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_mfgp as mf
from bayes_mfgp.data.observations import failed_runs, place_of

X, Y, S = np.arange(4.0), np.arange(8.0).reshape(4, 2), np.array([0.0, 1.0])
WIDE = "fidelity,a,lift,drag\nlow,1,10,\nlow,2,20,-999\nlow,3,30,0.3\nlow,4,-999,-999\nhigh,1,11,0.15\nhigh,2,,0.25\n"
LONG = "fidelity,run,a,s,p\n" + "".join(
    f"{level},{run},{a},{s},{10 * a + s}\n"
    for level, run, a, grid in [
        ("low", 1, 1, (0, 2, 4)),
        ("low", 2, 2, (4, 2, 0)),
        ("high", 1, 3, (0, 1, 4)),
        ("high", 2, 3, (0, 3, 4)),
    ]
    for s in grid
)


@pytest.fixture
def read(tmp_path):
    def from_text(*texts, **options):
        paths = [tmp_path / f"{name}.csv" for name in ("runs", "more")[: len(texts)]]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return mf.Dataset.read(*paths, **options)

    return from_text


@settings(max_examples=25)
@given(st.lists(st.booleans(), min_size=6, max_size=6))
def test_an_output_has_exactly_the_rows_that_measured_it(gaps):
    y = np.where(np.r_[[False, False], gaps].reshape(4, 2), np.nan, Y)
    data = pickle.loads(pickle.dumps(mf.Dataset([(X, y)], output=["a", "b"])))
    for name, column in zip("ab", y.T, strict=True):
        assert data[name].levels[0].x[:, 0].tolist() == X[~np.isnan(column)].tolist()
        assert data[name].levels[0].y.tolist() == column[~np.isnan(column)].tolist()


def test_frames_go_by_name_and_a_cheap_one_may_lack_an_output():
    x = pd.DataFrame({"wing": ["a", "b", "a", "b"], "mach": X})
    data = mf.Dataset([(x, pd.DataFrame({"drag": Y[:, 1]})), (x, pd.DataFrame(Y, columns=["lift", "drag"]))])
    assert isinstance(data, mf.Dataset)
    assert (data["lift"].level_names, data["drag"].sizes) == (("1",), (4, 4))
    longer = data.extend([None, (x[:1], pd.DataFrame({"drag": [7.0], "lift": [5.0]}))])
    assert longer.levels[1].y[-1].tolist() == [5, 7]
    assert longer["lift"].levels[0].x[:, 0].tolist() == ["a", "b", "a", "b", "a"]
    assert data.extend(data)["drag"].sizes == (8, 8)


def test_a_table_of_outputs_keeps_its_gaps_failures_and_lines(read):
    data = read(WIDE, output=["lift", "drag"], failed=[-999])
    np.testing.assert_array_equal(data.levels[0].y, [[10, np.nan], [20, np.nan], [30, 0.3]])
    assert sorted(failed_runs(data["drag"])[0][:, 0]) == [2, 4]
    assert failed_runs(data["lift"])[0].tolist() == [[4]]
    assert place_of(data["drag"], 0, 0) == "runs.csv, line 4"


def test_a_file_for_each_level_may_lack_an_output(read):
    data = read("a,drag\n1,2\n2,3\n", "lift,a,drag\n5,1,6\n", output=["lift", "drag"], inputs=["a"])
    assert (data["lift"].sizes, data["drag"].levels[0].y.tolist()) == ((1,), [2, 3])


def test_long_form_gives_each_run_its_own_grid(read):
    data = read(LONG, along="s")
    assert (data.inputs, data.output, data.along, data.sizes) == (("a",), "p", "s", (2, 2))
    assert data.levels[0].y.tolist() == [[10, 12, 14], [20, 22, 24]]
    assert data.levels[1].y.tolist() == [[30, 31, 33, 34]] * 2
    assert data.at(3).levels[0].y.tolist() == [13, 23]
    assert pickle.loads(pickle.dumps(data.extend(data))).sizes == (4, 4)
    assert failed_runs(read(LONG, along="s", failed=[22]))[0].tolist() == [[2]]


@pytest.mark.parametrize(
    ("levels", "options", "words"),
    [
        ([(X, Y[:3])], {}, "3 rows, but x has 4"),
        ([(X, Y * [1, np.nan])], {}, "'y2' has no value at the top level"),
        ([(X, Y + np.inf)], {}, "not a finite number"),
        ([(X, Y)], {"output": ["x", "b"]}, "twice"),
        ([(X, Y, [1, 2, 3])], {}, "one for each output"),
        ([(X, np.zeros((4, 60)))], {}, "points of a curve"),
        ([(X, Y)], {"grids": [S, S]}, "one grid for each level"),
        ([(X, Y)], {"grids": [X]}, "must be .n, points."),
        ([(X, Y)], {"grids": [[1, 1]]}, "has 1 twice"),
        ([(X, Y)], {"grids": [[1, np.nan]]}, "finite"),
        ([(X, Y, 0.1)], {"grids": [S]}, "noise of curves is learned"),
    ],
)
def test_bad_arrays_are_named(levels, options, words):
    with pytest.raises(mf.InputError, match=words):
        mf.Dataset(levels, **options)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (WIDE, {"output": ["lift", "lift"]}, "chosen twice"),
        (WIDE, {"output": ["lift", "drag"], "inputs": ["a", "drag"]}, "chosen twice"),
        (WIDE + "high,5,,\n", {"output": ["lift", "drag"]}, "line 8.*skip-missing"),
        (WIDE + "high,5,1,oops\n", {"output": ["lift", "drag"]}, "line 8.*not a number"),
        (LONG.replace("high,2", "high,1"), {"along": "s"}, "line 8.*twice.*named 'run'"),
        (LONG.replace("low,2,2,2", "low,2,,2"), {"along": "s"}, "line 6, column 3.*empty"),
        (LONG.replace("low,2,2,2", "low,2,2o,2"), {"along": "s"}, "line 6, column 3.*not a number"),
        (LONG, {"along": "a", "output": "a"}, "chosen twice"),
        (LONG, {"along": "a"}, "naming the inputs"),
        (LONG, {"along": "s", "output": ["a", "p"]}, "one output"),
    ],
)
def test_bad_tables_are_named(read, text, options, words):
    with pytest.raises(mf.InputError, match=words):
        read(text, **options)

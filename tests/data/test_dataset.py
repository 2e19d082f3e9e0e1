import json
import pickle

import numpy as np
import pandas as pd
import pytest

from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.data.observations import from_metadata, layout_of, to_metadata
from bayes_mfgp.errors import InputError

LOW = ([[0.0, 1.0], [1.0, 3.0], [2.0, 2.0]], [1.0, 2.0, 3.0])
HIGH = ([[0.5, 4.0], [1.5, 2.0]], [[4.0], [5.0]])


@pytest.fixture
def pair():
    return Dataset([LOW, HIGH], inputs=["a", "b"], level_names=["low", "high"])


def test_it_is_a_frozen_copy():
    x = np.array([0.0, 1.0])
    data = Dataset([(x, x, 0.1)])
    x[0] = 9
    for copy in (data, pickle.loads(pickle.dumps(data))):
        assert [array.tolist() for array in copy.levels[0]] == [[[0], [1]], [0, 1], [0.1, 0.1]]
        assert not any(array.flags.writeable for array in copy.levels[0])
    with pytest.raises(AttributeError):
        data.output = "z"


def test_frames_are_matched_by_name(pair):
    low = pd.DataFrame(LOW[0], columns=["a", "b"])
    high = pd.DataFrame(HIGH[0], columns=["a", "b"])[["b", "a"]]
    data = Dataset([(low, LOW[1]), (high, pd.Series([4, 5], name="lift"))])
    assert (data.inputs, data.output, data.levels[1].x.tolist()) == (("a", "b"), "lift", HIGH[0])
    assert pair.points(high.assign(note="text")).tolist() == HIGH[0]
    assert pair.points(high.iloc[0]).tolist() == HIGH[0][:1]
    with pytest.raises(InputError, match="no column named 'a'"):
        pair.points(pd.DataFrame(HIGH[0]))
    with pytest.raises(InputError, match="different orders"):
        Dataset([(low, pd.Series(LOW[1]).iloc[::-1])])


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ([], "no levels"),
        ("runs.csv", "Dataset.read"),
        ((np.zeros(3), np.zeros(3)), r"pass \[\(x, y\)\]"),
        ([LOW, ([], [])], "Level 1 has no rows"),
        ([LOW, ([[1, 2, 3]], [1])], r"Level 1, x has shape \(1, 3\)"),
        ([LOW, (HIGH[0], [1])], "Level 1, y has 1 rows, but x has 2"),
        ([LOW, (HIGH[0], HIGH[0])], "with a column for each output"),
        ([LOW, ([[1, 2], [3, np.nan]], [1, 2])], "Level 1, x, row 1, column 1"),
        ([LOW, (HIGH[0], [np.inf, 2])], "Level 1, y, row 0"),
        ([LOW, (HIGH[0], np.ma.array([1, 2], mask=[0, 1]))], "Level 1, y, row 1"),
        ([LOW, (HIGH[0], [1, None])], "Level 1, y, row 1"),
        ([LOW, (HIGH[0], [1j, 2])], "real numbers"),
        ([LOW, ([[1, 2], [3]], [1, 2])], "same length"),
        ([LOW, (*HIGH, [0.1, -0.1])], "noise, row 1.*negative"),
        ([LOW] * 9, "limit is 8"),
        ([(np.zeros((2, 51)), [1, 2])], "limit is 50"),
        ([(np.broadcast_to(0.0, (10**12, 2)), []), HIGH], "cheap level is 500,000"),
        ([LOW, (np.zeros((5001, 2)), np.zeros(5001))], "top level is 5,000"),
    ],
)
def test_refusals_name_the_cause(levels, message):
    with pytest.raises(InputError, match=message):
        Dataset(levels)


def test_bounds_and_notes(pair):
    assert (pair.bounds.tolist(), pair.notes) == ([[0, 2], [1, 4]], ())
    assert "may be reversed" in Dataset([HIGH, LOW]).notes[0]
    assert "'x2' is 7 in every row" in Dataset([([[0, 7], [1, 7]], [1, 2])]).notes[0]


def test_level_index(pair):
    assert [pair.level_index(level) for level in (0, -1, -2, np.int64(1), "High")] == [0, 1, 0, 1, 1]
    for level in (2, -3, 0.5, True, None, "mid"):
        with pytest.raises(InputError, match="no level"):
            pair.level_index(level)


def test_extend(pair):
    more = Dataset([([[8, 7]], [9])], inputs=["b", "a"], level_names=["high"])
    for grown in (pair.extend(more), pair.extend([None, ([[7, 8]], [9])]), pair.extend([([], []), ([[7, 8]], [9])])):
        assert (grown.sizes, grown.levels[1].x[-1].tolist(), grown.inputs) == ((3, 3), [7, 8], ("a", "b"))
    wrong = [Dataset([HIGH]), Dataset([LOW, HIGH], inputs=["a", "c"]), [None, (*HIGH, 0.1)]]
    for more, message in zip(wrong, ["2 levels", "no column named 'b'", "known noise"], strict=True):
        with pytest.raises(InputError, match=message):
            pair.extend(more)


def test_metadata_survives_json_and_damage_is_refused(tmp_path):
    (tmp_path / "runs.csv").write_text("x;level;y\nm;-;Pa\n0,5;low;1\n0,6;high;2\n")
    data = Dataset.read(tmp_path / "runs.csv")
    metadata = json.loads(json.dumps(to_metadata(data)))
    back = from_metadata(data.levels, metadata, Dataset)
    assert layout_of(back) == (("x", "level", "y"), (0,), 2, 1, ";", ",")
    assert (back.notes, back.level_names) == (data.notes, ("low", "high"))
    for damaged in (None, {}, {**metadata, "layout": {**metadata["layout"], "output": 7}}, {**metadata, "inputs": 3}):
        with pytest.raises(InputError):
            from_metadata(data.levels, damaged, Dataset)

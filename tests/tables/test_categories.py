import pickle

import numpy as np
import pytest

from bayes_mfgp import Dataset, DataWarning, InputError
from bayes_mfgp.data.coding import decode, labels_of, mesh_of, missing_inputs
from bayes_mfgp.data.observations import failed_runs
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.reading import points_of
from bayes_mfgp.tables.table import parse_table

TABLE = "fidelity,coating,load,y\n0,none,9,1\n0,zinc,2,3\n0,'-x,3,5\n1,none,4,1\n1,zinc,5,2\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(*texts, **options):
        paths = [tmp_path / f"{i}.csv" for i in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return Dataset.read(*paths, **options)

    return write_and_read


def test_a_text_column_is_used_only_if_named(read):
    with pytest.warns(DataWarning, match="left out.*--categorical"):
        assert read(TABLE).inputs == ("load",)
    for options in ({"categorical": "coating"}, {"categorical": 2}, {"inputs": "coating,load"}):
        data = read(TABLE, mesh=[2, 1], **options)
        assert (labels_of(data), mesh_of(data)) == ((("none", "zinc", "-x"), None), (2, 1))
        assert data.levels[1].x.tolist() == [["none", 4], ["zinc", 5]]
    assert read(TABLE, inputs="load", categorical="coating").inputs == ("load", "coating")


def test_numbers_stay_numbers_unless_called_labels(read):
    text = "grade,y\n304L,1\n316L,2\n304L,3\n"
    assert labels_of(read(text, inputs="grade")) == (None,)
    assert read(text, categorical="grade").levels[0].x[:, 0].tolist() == ["304L", "316L", "304L"]
    assert labels_of(read("v,y\n1,1\n1.0,2\n007,3\n", categorical="v")) == ((1, "007"),)
    with pytest.raises(InputError, match=r"line 3.*'o\.2' is not a number"):
        read("a,y\n0.1,1\no.2,2\n0.3,3\n", inputs="a")


def test_gaps_and_failed_runs(read):
    text = TABLE + "0,,6,1\n0,zinc,7,\n0,gold,8,-999\n"
    with pytest.raises(InputError, match=r"line 7, column 2.*empty"):
        read(text, categorical="coating")
    with pytest.warns(DataWarning, match="skipped 2"):
        data = read(text, categorical="coating", skip_missing=True, failed=-999)
    for copy in (data, pickle.loads(pickle.dumps(data)), data.extend([([["tin", 1]], [0]), None])):
        assert str(decode(copy, failed_runs(copy)[0]).tolist()) == "[[nan, 8.0], ['zinc', 7.0]]"


def test_a_cheap_file_may_lack_inputs_that_are_named(read):
    low, high = "y,alloy,mach\n1,7075,0.1\n2,2024,0.2\n", "mach,Re,alloy,y\n0.3,5,steel,1\n0.4,6,brass,2\n"
    data = read(low, high, inputs=["Re", "mach", "alloy"], output="y")
    assert (
        missing_inputs(data).tolist() == [[True, False, False], [False] * 3] and "lacks the input 'Re'" in data.notes[0]
    )
    assert np.isnan(data.levels[0].x[0, 0]) and data.levels[0].x[0, 1:].tolist() == [0.1, 7075]
    assert pickle.loads(pickle.dumps(data)).notes == data.notes
    with pytest.raises(InputError, match="no column 'Re'"):
        read(high, low, inputs=["Re", "mach"], output="y")
    with pytest.raises(InputError, match="same inputs"):
        read("mach,y\n1,2\n", "mach,Re,y\n1,2,3\n")


@pytest.mark.parametrize("text", ["b,a\nx,Al 7075\n", "# points\na;b\nAl 7075;x\n", "a\tb\nal 7075\tx\n"])
def test_points_with_no_number_in_them(text):
    table = parse_table(text.encode(), "points.csv", Format(only_labels=True))
    assert points_of(table, ["a", "b"], False, labels=(("tin", "Al 7075"), ("x",))).x.tolist() == [[1, 0]]

"""Choosing columns and levels, and refusing what is wrong or unclear."""

import io

import pytest

from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.data import limits
from bayes_mfgp.errors import DataWarning, InputError
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.reading import points_of
from bayes_mfgp.tables.table import parse_table
from bayes_mfgp.tables.writing import without_clashes, write_table


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(*texts, **options):
        paths = ["runs.csv"] if len(texts) == 1 else ["low.csv", "high.csv"]
        for path, text in zip(paths, texts, strict=True):
            (tmp_path / path).write_text(text, encoding="utf-8")
        return Dataset.read(*paths, **options)

    return read


def points(text, inputs):
    return points_of(parse_table(text.encode(), "points.csv", Format()), inputs, skip_missing=False).x.tolist()


@pytest.mark.parametrize("gap", ["NaN", "#N/A", "", "#DIV/0!", "inf", "-nan(ind)", "*****"])
@pytest.mark.parametrize("line", [2, 3])
@pytest.mark.parametrize("column", [1, 2])
def test_a_failed_run_is_refused_or_skipped_on_request(read, gap, line, column):
    lines = ["x,y", "0.1,1", "0.3,3"]
    lines.insert(line - 1, f"{gap},2" if column == 1 else f"0.2,{gap}")
    with pytest.raises(InputError, match=rf"runs.csv, line {line}, column {column}.*--skip-missing"):
        read("\n".join(lines))
    with pytest.warns(DataWarning, match=f"skipped 1 of 3 rows.*line {line}"):
        assert read("\n".join(lines), skip_missing=True).levels[0].y.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no rows"),
        ("x,y\n", "no rows of numbers"),
        ("x,y\n0.1,1.o\n0.2,2\n0.3,3\n", r"line 2, column 2 \('y'\): '1.o' is not a number"),
        ("x,y\n0.1,1\n0.2,oops\n", "line 3, column 2.*'oops'"),
        ("x,y\n0.1,1\nabc,def\n0.3,3\n", "line 3, column 1.*'abc'"),
        ("x,y\n0.1,1\n0.2,1e200\n", "line 3, column 2.*too large"),
        ("x,z,y\n0.1,1,5 mm\n0.2,2,6 cm\n", "line 2, column 3.*'5 mm'.*'6 cm'"),
        ("x,y\n0.1,1\n0.2,2,5\n0.3,3\n", "line 3, column 3: this row has 3 cells"),
        ("x,y\n1,1,5\n2,2,5\n", "line 1: this looks like a header with 2 names"),
        ("x z y\n0.1 1 2\n0.2 2\n0.3 3 4\n", "line 3.*too few cells"),
        ('x,y\n0.1,"1\n0.2,2\n0.3,oops\n', "line 4, column 2"),
        ("x;y\n1;1,234\n2;2,345\n", "line 2, column 2.*could be 1.234 or 1234.*--decimal"),
        ('x,y\n0.5,"1,234"\n0.6,2\n', "could be 1.234 or 1234"),
        ("x;y\n0,5;1.234\n0,6;2\n", "could be 1.234 or 1234"),
        ("x;y\n0,5;1\n0.6;2\n", "line 3, column 1.*another decimal mark"),
        ("0,1\n0.5,2.5\n0.6,3.5\n", "--header-line 1"),
        ("x,x,y\n0.1,1,2\n0.2,2,3\n", "'x' is used twice"),
        ("id,x,y\na,0.1,1\nb,0.2,2\nTotal,0.3,3\n", "line 4, column 1.*summary"),
        ("y\n1.5\n2.5\n", "at least one input"),
        ("fidelity,x,y\nrans,0.1,1\nles,0.2,2\nrans,0.3,3\n", "--levels rans,les"),
        ("solver,x,y\nrans,0.1,1\nles,0.2,2\nrans,0.3,3\n", "--level-column 1"),
        ("fidelity,x,y\nlow,soon,soon\nlow,0.1,1\nhigh,0.2,2\n", "line 2, column 2.*'soon'"),
        ("fidelity,x,y\n,m,Pa\n,set,measured\n0,0.1,1\n1,0.2,2\n", "line 3, column 1"),
        ("x,z,y\n0.1,1,\n0.2,2,\n", "no row is complete"),
        ("x,y\n1,\0", "not a text table"),
    ],
)
@pytest.mark.filterwarnings("ignore::bayes_mfgp.errors.DataWarning")
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_options_settle_what_is_unclear(read):
    assert read("x;y\n1;1,234\n", decimal=",").levels[0].y.tolist() == [1.234]
    assert read("x;y\n1;1,234\n", decimal=".").levels[0].y.tolist() == [1234]
    assert read("0,1\n0.5,2.5\n", header_line=1).sizes == (1,)
    assert read("0,1\n0.5,2.5\n", header_line=0).sizes == (2,)
    text = "solver,x,y\nLES,0.2,2\nrans,0.1,1\nrans,0.3,3\n"
    assert read(text, level_column="solver", levels="rans, les").sizes == (2, 1)
    for levels in (["rans"], ["rans", "les", "dns"]):
        with pytest.raises(InputError, match="LES"):
            read(text, level_column=1, levels=levels)


def test_level_can_be_an_input(read):
    assert read("level,fidelity,y\n0.5,0,1\n0.6,1,2\n").inputs == ("level",)
    assert read("level,y\n0.5,1\n0.6,2\n", inputs="level").sizes == (2,)


@pytest.mark.parametrize("ids", [("7", "3"), ("a-1", "a-2")])
def test_a_run_id_is_left_out_with_a_warning(read, ids):
    with pytest.warns(DataWarning, match="column 1.*left out") as caught:
        assert read("Run ID,x,y\n{},0.1,1\n{},0.2,2\n".format(*ids)).inputs == ("x",)
    assert caught[0].filename == __file__


def test_a_counter_under_another_name_is_kept_with_a_warning(read):
    with pytest.warns(DataWarning, match="counts the rows"):
        assert read("k,x,y\n" + "".join(f"{i},0.{i},{i}.5\n" for i in range(6))).inputs == ("k", "x")


def test_remarks_are_left_out_with_a_warning(read):
    with pytest.warns(DataWarning, match="holds no numbers"):
        data = read('x,y,remark\n0.1,1,"two\nlines, 3 4"\n0.2,2,\n')
    assert (data.output, data.sizes) == ("y", (2,))


def test_files_are_matched_by_name(read):
    data = read("a,b,y\n0.1,0.2,3\n", "Y,B,A\n6,0.5,0.4\n")
    assert (data.levels[1].x.tolist(), data.levels[1].y.tolist()) == ([[0.4, 0.5]], [6])
    assert data.level_names == ("low", "high")
    with pytest.raises(InputError, match="Choose the columns by name"):
        read("a,b,y\n0.1,0.2,3\n", "b,a,y\n0.5,0.4,6\n", inputs=[1, 2])
    with pytest.raises(InputError, match="same inputs"):
        read("a,y\n0.1,3\n", "a,b,y\n0.5,0.4,6\n")
    with pytest.warns(DataWarning, match="same quantity"):
        read("a,y\n0.1,3\n", "alpha,y\n0.5,6\n", inputs=1)


def test_files_in_the_wrong_order_are_noted(read):
    assert "may be reversed" in read("fidelity,x,y\n1,0.1,1\n", "fidelity,x,y\n0,0.2,1\n").notes[0]
    assert read("fidelity,x,y\n0,0.1,1\n", "fidelity,x,y\n1,0.2,1\n").notes == ()


@pytest.mark.parametrize("inputs", [["s", "theta (deg)"], [2, 3], ["2", "3"], "2,3"])
def test_an_index_a_garbled_name_and_extra_columns(read, inputs):
    data = read(",s,\theta (deg),c\n0,0.1,10,3\n", ",s,theta (deg),c,extra\n0,0.2,20,4,9\n", inputs=inputs, output=4)
    assert (data.inputs, data.output) == (("s", "theta (deg)"), "c")
    assert [level.x.tolist() for level in data.levels] == [[[0.1, 10]], [[0.2, 20]]]


def test_wrong_columns_are_answered_with_the_list(read):
    for options in ({"inputs": ["q"]}, {"output": 0}, {"output": 3}):
        with pytest.raises(InputError, match="1 'x', 2 'y'"):
            read("x,y\n0.1,1\n", **options)
    with pytest.raises(InputError, match="chosen twice"):
        read("x,y\n0.1,1\n", inputs=["y"], output="y")


def test_known_noise(read):
    text = "fidelity,x,y,sd\n0,0.1,1,\n0,0.2,2,\n1,0.3,3,0.25\n1,0.4,4,0.5\n"
    for data in (read(text, noise_column="sd"), read("x,y\n0.1,1\n", "x,y,sd\n.3,3,.25\n.4,4,.5", noise_column="sd")):
        assert (data.output, data.levels[0].noise, data.levels[1].noise.tolist()) == ("y", None, [0.25, 0.5])
    for wrong, message in (("", "all the rows"), ("-1", "negative")):
        with pytest.raises(InputError, match=f"line 5, column 4.*{message}"):
            read(text.replace("0.5", wrong), noise_column=4)


def test_limits(read, tmp_path):
    with pytest.raises(InputError, match="limit for the top level is 5,000"):
        read("x,y\n" + "0.5,1\n" * 5001)
    with pytest.raises(InputError, match="limit is 8 levels"):
        read("fidelity,x,y\n" + "".join(f"{i},0.5,1\n" for i in range(9)))
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="256 MB"):
        Dataset.read(tmp_path / "huge.csv")


def test_unreadable_paths(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path, 3):
        with pytest.raises(InputError):
            Dataset.read(path)


def test_points_are_matched_by_name():
    assert points("note,B,a\nfirst,2,1\n", ["a", "b"]) == [[1, 2]]
    assert points("x\n0,5\n0,75\n", ["x"]) == points("0.5\n0.75\n", ["x"]) == [[0.5], [0.75]]
    assert points("a,b\n1,2\n3,4\n", ["a", "b"]) == [[1, 2], [3, 4]]
    with pytest.warns(DataWarning, match="in that order"):
        assert points("1.5 2.5\n", ["a", "b"]) == [[1.5, 2.5]]
    for text, inputs in (("a,c\n1,2\n", ["a", "b"]), ("T,c\n1,2\n", ["T", "t"])):
        with pytest.raises(InputError, match="no column named"):
            points(text, inputs)


def test_written_text_is_never_a_formula_or_a_clash():
    write_table(stream := io.StringIO(), without_clashes(["=1+1", "mean"], ["mean"]), [["@cmd", "-1.5", -2.0]])
    assert stream.getvalue() == "'=1+1,mean_given,mean\n'@cmd,-1.5,-2.0\n"

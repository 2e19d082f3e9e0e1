"""Every way of saving one table reads as the same numbers."""

import io
import itertools
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.errors import DataWarning, InputError
from bayes_mfgp.tables.cells import number
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.reading import points_of
from bayes_mfgp.tables.table import parse_table
from bayes_mfgp.tables.writing import write_table

HEADER = "fidelity,x,p (µm)\n"
BODY = "0,0.001,-1.5\n0,0.5,2.25\n0,0.9,1234.5\n1,0.3,2\n1,0.7,3.125\n"
CLEAN = HEADER + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [[[0.001, -1.5], [0.5, 2.25], [0.9, 1234.5]], [[0.3, 2.0], [0.7, 3.125]]]

TEXTS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and thousands": EUROPEAN.replace("1234", "1.234"),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()),
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "semicolons and points": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "runs of spaces": CLEAN.replace(",", "    "),
    "single spaces": CLEAN.replace(",", " "),
    "padded": CLEAN.replace(",", " , "),
    "sep line": "sep=;\n" + EUROPEAN,
    "title": "Wind tunnel, March 2024\n\n" + CLEAN,
    "title as wide as the table": "Wind tunnel, second series, final\n" + CLEAN,
    "padded title": "Wind tunnel,,\n,,\n" + CLEAN,
    "title above spaces": "Series 2 of 7\n" + CLEAN.replace(",", "  "),
    "settings above": "Mach,0.8\nsolver,v2\n" + CLEAN,
    "comments": '# made by "solver, v2\n# a, b, c\n' + HEADER + "# first block\n" + BODY + "# end\n",
    "commented header": "# a log\n# " + CLEAN,
    "commented header and units": "# " + HEADER + "# -,m,Pa\n" + BODY,
    "matlab comments": "% a log\n% " + CLEAN.replace(",", "  "),
    "units": HEADER + ",m,Pa\n" + BODY,
    "bracketed units": HEADER + "[-],[m],[Pa]\n" + BODY,
    "unit one": HEADER + "-,1,m/s\n" + BODY,
    "unknown units": HEADER + "none,furlongs,widgets\n" + BODY,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": "".join("," + line.replace(",", ",,") + "\n" for line in CLEAN.splitlines()),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in rows only": HEADER + BODY.replace("\n", ",\n"),
    "upper case": CLEAN.replace("fidelity", " FIDELITY "),
    "level": CLEAN.replace("fidelity", "Level"),
    "words": CLEAN.replace("\n0,0.5", "\n LOW ,0.5").replace("\n0,", "\nlow,").replace("\n1,", "\nHigh,"),
    "from one": CLEAN.replace("\n1,", "\n2,").replace("\n0,", "\n1,"),
    "fractions": CLEAN.replace("\n1,0.3", "\n1.0,0.3").replace("\n0,", "\n0.25,"),
    "interleaved": HEADER + "1,0.3,2\n0,0.001,-1.5\n0,0.5,2.25\n1,0.7,3.125\n0,0.9,1234.5\n",
    "fortran": CLEAN.replace("0.001", "1.0D-03"),
    "unicode minus": CLEAN.replace("-", "−"),
    "unnamed index": "".join(f"{i - 1 if i else ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "joined files": CLEAN.replace("1,0.3", "\ufeff" + HEADER + "1,0.3"),
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def rows_of(data):
    return [np.column_stack([level.x, level.y]).tolist() for level in data.levels]


def read(tmp_path, content, **options):
    path = tmp_path / "runs.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Dataset.read(path, **options)


@pytest.mark.parametrize("content", [*TEXTS.values(), *map(CLEAN.encode, ENCODINGS)], ids=[*TEXTS, *ENCODINGS])
def test_reads_as_the_clean_file(tmp_path, content):
    data = read(tmp_path, content)
    assert (data.inputs, data.output, rows_of(data)) == (("x",), "p (µm)", ROWS)


def test_guesses_are_noted(tmp_path):
    assert read(tmp_path, CLEAN).notes == ()
    assert "line 2 was taken for a row of units" in read(tmp_path, TEXTS["units"]).notes[0]
    assert "line 3 was taken for the header" in read(tmp_path, TEXTS["title"]).notes[0]
    assert "line 5 repeats the header" in read(tmp_path, TEXTS["joined files"]).notes[0]
    assert "cp1252" in read(tmp_path, CLEAN.encode("cp1252")).notes[0]
    assert "commented out" in read(tmp_path, CLEAN.replace("\n0,0.5", "\n#0,0.5")).notes[0]


def test_other_code_pages(tmp_path):
    content = CLEAN.replace("p (µm)", "давление").encode("cp1251")
    assert rows_of(read(tmp_path, content)) == ROWS
    assert read(tmp_path, content, encoding="cp1251").output == "давление"


@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_no_header(tmp_path, separator):
    with pytest.warns(DataWarning, match="column 1 is taken for the level"):
        assert rows_of(read(tmp_path, BODY.replace(",", separator))) == ROWS
    assert rows_of(read(tmp_path, BODY.replace(",", separator), level_column=1)) == ROWS
    assert read(tmp_path, BODY.replace(",", separator), inputs=[1, 2]).sizes == (5,)


def test_numpy_and_pandas_writers(tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN)).set_axis(["fidelity", "x", "y"], axis=1)
    for header, delimiter in itertools.product(["fidelity x y", "fidelity,x,y", "fidelity, x, y"], " ,"):
        np.savetxt(tmp_path / "saved.txt", frame, header=header, delimiter=delimiter)
        data = Dataset.read(tmp_path / "saved.txt")
        assert (rows_of(data), data.inputs, data.level_names) == (ROWS, ("x",), ("0", "1"))
    for text in (frame.to_csv(), frame.to_string(), pd.read_csv(io.StringIO(frame.to_csv())).to_csv()):
        assert rows_of(read(tmp_path, text)) == ROWS


def test_units_under_names_with_no_level_column(tmp_path):
    data = read(tmp_path, "time,pressure\ns,kPa\n0.5,2\n0.7,3\n")
    assert (data.inputs, data.output, data.sizes) == (("time",), "pressure", (2,))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(EUROPEAN.encode("utf-16"))))
    assert rows_of(Dataset.read("-")) == ROWS


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "runs.xlsx"
    book.active.title = "Runs"
    for row in [["A title"], [], [None, "fidelity", "x", "y"]]:
        book.active.append(row)
    for level, rows in enumerate(ROWS):
        for row in rows:
            book.active.append([None, level, *row])
    book.create_sheet("Blank")
    book.save(path)
    assert rows_of(Dataset.read(path)) == rows_of(Dataset.read(path, decimal=",")) == ROWS

    for row in [["x", "y"], [0.5, 1], [0.6, "#N/A"]]:
        book["Blank"].append(row)
    book.save(path)
    assert rows_of(Dataset.read(path, sheet="runs")) == rows_of(Dataset.read(path, sheet=1)) == ROWS
    with pytest.raises(InputError, match=r"'Runs', 'Blank'.*--sheet"):
        Dataset.read(path)
    with pytest.raises(InputError, match="sheet 'Blank', line 3, column 2"):
        Dataset.read(path, sheet=2)
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path, path.read_bytes()[:900])


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        *[("1.5-103", ".", None), ("1.500-103", ".", 1.5e-103), ("2024-101", ".", None), ("1.", ".", 1.0)],
        *[("1 234,5", ",", 1234.5), ("1,23,4", ".", None), ("1_000", ".", None), (".5d+1", ".", 5.0)],
        *[(".", ".", None), ("5%", ".", None), ("0x10", ".", None), ("1,", ",", None), ("0,123", ".", None)],
    ],
)
def test_spellings_of_numbers(cell, decimal, value):
    assert number(cell, decimal) == value


NAMES = st.sampled_from(["<script>", "a$b$", "T/K", "=1+1", "Δp (µm)", "mean", 'a "b"', "a,b", "c;d", "@e", "-z"])
VALUES = st.floats(-1e99, 1e99)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    names=st.lists(NAMES, min_size=3, max_size=3, unique=True),
    rows=st.lists(st.tuples(VALUES, VALUES, VALUES), min_size=1, max_size=6),
    width=st.integers(1, 3),
    marks=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (",", ","), ("|", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_what_is_written_reads_back_exactly(names, rows, width, marks, encoding, newline):
    names, rows = names[:width], [list(row[:width]) for row in rows]
    write_table(stream := io.StringIO(), names, rows, *marks)
    content = stream.getvalue().replace("\n", newline).encode(encoding)
    # One column shows no separator, and a number such as 1,125 shows no decimal mark.
    form = Format(separator=marks[0] if width == 1 else None, decimal=marks[1])
    table = parse_table(content, "written.csv", form)
    assert table.names == names
    assert points_of(table, names, skip_missing=False).x.tolist() == rows

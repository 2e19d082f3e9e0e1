"""Files from spreadsheets and solvers. Those in files/ hold the rows of clean.csv, unless a test says otherwise."""

import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.data.observations import failed_runs, place_of
from bayes_mfgp.errors import DataWarning, InputError

FILES = Path(__file__).with_name("files")
LOW = [[0.3, 0, 0.21], [0.4, 4, 0.66], [0.5, 2, 0.47], [0.6, 6, 0.98], [0.7, 1, 0.43], [0.75, 5, 1.02]]
HIGH = [[0.4, 4, 0.61], [0.6, 6, 0.88], [0.7, 1, 0.4]]
CLEAN = (("mach", "alpha"), "lift", [LOW, HIGH])


def contents(data):
    return data.inputs, data.output, [np.column_stack([level.x, level.y]).tolist() for level in data.levels]


def text_of(name):
    return (FILES / name).read_text(encoding="utf-8")


@pytest.fixture
def read(tmp_path):
    def read(*texts, **options):
        for i, text in enumerate(texts):
            (tmp_path / f"{i}.txt").write_bytes(text.encode() if isinstance(text, str) else text)
        return Dataset.read(*(tmp_path / f"{i}.txt" for i in range(len(texts))), **options)

    return read


@pytest.fixture
def workbook(tmp_path):
    """The bytes of a workbook with these sheets. `saved` replaces what openpyxl leaves for a formula's value."""

    def workbook(saved=None, **sheets):
        book = openpyxl.Workbook(write_only=True)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "made.xlsx")
        with zipfile.ZipFile(tmp_path / "made.xlsx") as old, zipfile.ZipFile(tmp_path / "new.xlsx", "w") as new:
            for name in old.namelist():
                new.writestr(name, re.sub(rb"><f>.*?</f><v ?(?:/>|></v>)", saved or rb"\g<0>", old.read(name)))
        return (tmp_path / "new.xlsx").read_bytes()

    return workbook


@pytest.mark.parametrize(
    ("name", "options", "note"),
    [
        ("label_once.csv", {}, "each label was taken to hold"),
        ("merged_labels.xlsx", {}, "each label was taken to hold"),
        ("sheet_per_level.xlsx", {}, ""),
        ("column_per_level.csv", {"levels": "lift_panel,lift_rans"}, ""),
        ("zones.dat", {}, "each zone was taken for a level"),
        ("three_results.csv", {"inputs": "mach,alpha", "output": "lift"}, ""),
    ],
)
def test_reads_as_the_clean_file(name, options, note):
    data = Dataset.read(FILES / name, **options)
    assert contents(data) == contents(Dataset.read(FILES / "clean.csv")) == CLEAN
    assert [note in found for found in data.notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("name", "options", "column"),
    [
        ("tabs_and_spaces.txt", {}, "run name"),
        ("tabular.dat", {}, "eval_id"),
        ("tabular.dat", {"level_column": 2}, "id"),
    ],
)
def test_names_and_numbers_of_runs_are_no_inputs(name, options, column):
    with pytest.warns(DataWarning, match=f"{column}.*left out"):
        assert contents(Dataset.read(FILES / name, **options)) == CLEAN


def test_tabs_alone_separate_only_where_spaces_are_part_of_a_name(read):
    for heading, name in (("run name", "flap 0."), ("case", "NACA 4 digit ")):
        with pytest.warns(DataWarning, match="left out"):
            assert (
                contents(read(text_of("tabs_and_spaces.txt").replace("run name", heading).replace("wing ", name)))
                == CLEAN
            )
    for count in (1, 2):
        lines = [line.replace(",", " ", count).replace(",", "\t") for line in text_of("clean.csv").splitlines()]
        assert contents(read("\n".join(lines))) == CLEAN


def test_an_id_that_does_not_count_the_rows_is_an_input(read):
    assert read("pipe_id,alloy_id,y\n10,1,0.5\n20,2,0.6\n32,3,0.7\n40,1,0.8\n").inputs == ("pipe_id", "alloy_id")
    assert Dataset.read(FILES / "tabular.dat", inputs="mach").sizes == (9,)


def test_formulas_with_no_value(read, workbook):
    for options in ({}, {"skip_missing": True}):
        with pytest.raises(InputError, match=r"line 6, column 1: this is a formula with no saved value.*save it"):
            Dataset.read(FILES / "formulas_never_computed.xlsx", **options)
    rows = [["x", "y"], [0.1, 1], [0.2, "=B2+1"]]
    assert read(workbook(b"><f>B2+1</f><v>2</v>", runs=rows)).levels[0].y.tolist() == [1, 2]
    for content in (workbook(b"><f>B2+1</f><v>0</v>", runs=rows), workbook(runs=[["x", "y"], ["=1", "=2"]])):
        with pytest.raises(InputError, match="no saved value"):
            read(content)
    with pytest.raises(InputError, match="it is empty"):
        read(workbook(b' t="str"><f>""</f><v></v>', runs=rows))
    unused = workbook(runs=[["=TODAY()"], ["x", "y", "z"], [0.1, 1, "=B3"], [0.2, 2, "=B4"]])
    assert read(unused, inputs="x", output="y").sizes == (2,)


def test_sheets_are_levels_by_known_or_given_names(read, workbook):
    low, high = ([["mach", "alpha", "lift"], *rows] for rows in (LOW, HIGH))
    with pytest.warns(DataWarning, match="without 'About'"):
        data = read(workbook(About=[["Wing study", 2]], HF=high, LF=low))
    assert (contents(data), data.level_names) == (CLEAN, ("LF", "HF"))
    assert place_of(data, 1, 0) == "0.txt, sheet 'HF', line 2"
    assert contents(read(workbook(les=high, rans=low), levels="rans,les")) == CLEAN
    with pytest.raises(InputError, match=r"--sheet.*--levels"):
        read(workbook(les=high, rans=low))


def test_a_sheet_of_words_is_no_candidate(read, workbook):
    words, runs = [["Wing study"], ["See the report"]], [["x", "y"], [0.1, 1]]
    data = read(workbook(About=words, Runs=runs))
    assert (data.sizes, "not 'About'" in data.notes[0]) == ((1,), True)
    with pytest.raises(InputError, match="sheet 'fine' has no rows of numbers"):
        read(workbook(coarse=runs, fine=runs[:1]))


def test_a_physical_level(read):
    with pytest.warns(DataWarning, match="--level-column none"):
        assert Dataset.read(FILES / "water_level.csv").sizes == (4, 4, 4)
    data = Dataset.read(FILES / "water_level.csv", level_column="none")
    assert (data.inputs, data.sizes, data.notes) == (("level", "width"), (12,), ())
    assert Dataset.read(FILES / "water_level.csv", level_column="level").sizes == (4, 4, 4)


def test_results_that_pass_for_inputs(read):
    with pytest.warns(DataWarning, match="follow the output: 'drag', 'moment'.*--inputs"):
        assert Dataset.read(FILES / "three_results.csv", output="lift").inputs == ("mach", "alpha", "drag", "moment")
    with pytest.warns(DataWarning, match="at the same run: 'lift', 'drag'.*--inputs"):
        assert Dataset.read(FILES / "three_results.csv").inputs == ("mach", "alpha", "lift", "drag")
    shared_mach = text_of("clean.csv").replace("high,0.4,4.0", "high,0.4,1.0").replace("high,0.6,6.0", "high,0.6,3.0")
    assert read(shared_mach).inputs == ("mach", "alpha")


def test_western_signs_are_not_a_foreign_code_page(read):
    assert contents(Dataset.read(FILES / "western.csv")) == (("Größe", "D (Å²·s)"), "Höhe", [LOW, HIGH])
    for name in ("±µ²", "pääöljy"):
        assert read(f"x,{name}\n0.1,2\n".encode("cp1252")).output == name
    assert "cp1252" not in read("x,давление на входе\n0.1,2\n".encode("cp1251")).notes[0]


def test_a_forgotten_label_is_not_filled_in_but_a_heading_is(read):
    with pytest.raises(InputError, match=r"line 3, column 1.*empty"):
        read(text_of("clean.csv").replace("low,0.4", ",0.4"))
    assert contents(read(text_of("label_once.csv").replace("low,", "low,,,\n,").replace("high,", "high\n,"))) == CLEAN


def test_a_column_for_each_level(read):
    text = text_of("column_per_level.csv")
    with pytest.raises(InputError, match="--levels lift_panel,lift_rans"):
        read(text)
    with pytest.warns(DataWarning) as caught:
        read(text, skip_missing=True)
    assert "--levels lift_panel,lift_rans" in str(caught[-1].message)
    with pytest.warns(DataWarning, match="--levels y_low,y_high"):
        read("x,y_high,y_low\n0.1,1,2\n0.2,2,3\n")
    data = read(text.replace("0.47,", "0.47,-9").replace(",\n", "\n"), levels="lift_panel,lift_rans", failed=-9)
    assert (contents(data), [x.tolist() for x in failed_runs(data)]) == (CLEAN, [[], [[0.5, 2]]])
    assert read(text.replace("lift_", ""), levels="panel,rans", output="CL").output == "CL"
    with pytest.raises(InputError, match="leave out --output"):
        read(text, levels="lift_panel,lift_rans", output="alpha")


def test_units_in_cells(read):
    data = Dataset.read(FILES / "units_in_cells.csv")
    assert contents(data)[2][1] == [[0.4, 4, 61], [0.6, 6, 88], [0.7, 1, 40]]
    assert ["'°'" in data.notes[0], "'%'" in data.notes[1]] == [True, True]
    for text in ("x;y\n0,5 mm;1e3 kg/m³\n1,5 mm;2e3 kg/m³\n", "x\ty\n0.5 m\t$1000\n1.5 m\t$2000\n"):
        assert contents(read(text)) == (("x",), "y", [[[0.5, 1000], [1.5, 2000]]])
    assert read("level,x,y\n2D,1,2\n3D,2,3\n", levels="2D,3D").level_names == ("2D", "3D")
    with pytest.raises(InputError, match=r"is in 'mm', but .* is in 'm'"):
        read("x,y\n1 mm,2\n2 mm,3\n", "x,y\n1 m,2\n")
    with pytest.raises(InputError, match="unit of the output"):
        read("x,y,sd\n1,2,5%\n2,3,5%\n", noise_column="sd")


def test_tecplot(read):
    text = text_of("zones.dat")
    long_form = text.replace(', "alpha", ', '\n"alpha"\n').replace(
        ", F=POINT", ", J=1\n DATAPACKING=POINT\n DT=(SINGLE)"
    )
    wrapped, untitled = text.replace("E+00 ", "E+00\n"), re.sub('T="[a-z]+", ', "", text)
    for variant in (long_form, wrapped, untitled, text.replace('"', "").encode("utf-16")):
        assert contents(read(variant)) == CLEAN
    assert read(text.replace("coarse", "panel"), levels="panel,fine").sizes == (6, 3)
    faults = [
        ("POINT", "BLOCK", "block"),
        ("I=3", "I=4", "states 4 points"),
        (" 2.1000E-01", "", "line 4 has 2 values"),
    ]
    for old, new, message in [*faults, ("coarse", "panel", "--levels panel,fine")]:
        with pytest.raises(InputError, match=message):
            read(text.replace(old, new))


def test_fluent():
    with pytest.warns(DataWarning, match="'Case'.*left out"):
        assert contents(Dataset.read(FILES / "report_file.out")) == (("mach", "alpha"), "lift coefficient", [LOW])


def test_openfoam(read):
    data = Dataset.read(FILES / "vectors.dat", inputs="mach,alpha", output="force_y")
    assert contents(data) == (("mach", "alpha"), "force_y", [LOW])
    for header in ("force", "force (x y z)", "(force_x force_y force_z)"):
        data = read(text_of("vectors.dat").replace("force(x y z)", header))
        assert (*data.inputs, data.output) == ("mach", "alpha", "force_x", "force_y", "force_z")
    nested = read("# Time forces(pressure viscous)\n0.5 ((1 2 3) (4 5 6))\n", inputs="Time", output="forces_viscous_y")
    assert nested.levels[0].y.tolist() == [5]
    with pytest.raises(InputError, match="line 4: its numbers are grouped unlike"):
        read(text_of("vectors.dat").replace("4.0\t(0.0330", "(4.0 0.0330"))


def test_run_numbers_with_a_point_and_remarks_that_start_with_a_digit_are_left_out(read):
    with pytest.warns(DataWarning, match="is left out"):
        data = read("run,x,y,comment\n11.0,0.1,2,\n12.0,0.5,3,2nd attempt\n14.0,0.9,5,\n")
    assert contents(data) == (("x",), "y", [[[0.1, 2], [0.5, 3], [0.9, 5]]])

"""Parquet, .npz and MATLAB files."""

import io
import struct
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.data import limits
from bayes_mfgp.data.observations import place_of
from bayes_mfgp.errors import DataWarning, InputError
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.reading import points_of
from bayes_mfgp.tables.table import parse_table
from benchmarks.fuzz_tables import as_matlab5, as_matlab73, as_npz, as_parquet


def as_matlab7(variables):
    return as_matlab5(variables, compressed=True)


ARRAY_WRITERS = [as_npz, as_matlab5, as_matlab7, as_matlab73]
WRITERS = [*ARRAY_WRITERS, as_parquet]
X, Y = np.array([[0.1, 5], [0.2, 6], [0.3, 8]]), np.array([1.5, 2.5, 3.5])
RUNS = {"fidelity": ["low", "high", "low"], "x": X, "y": Y}
ROWS = [[[0.1, 5, 1.5], [0.3, 8, 3.5]], [[0.2, 6, 2.5]]]


def rows_of(data):
    return [np.column_stack([level.x, level.y]).tolist() for level in data.levels]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "runs").write_bytes(content)
        return Dataset.read(tmp_path / "runs", **options)

    return read


@pytest.mark.parametrize("write", WRITERS)
def test_a_variable_is_a_column_and_a_matrix_is_several(read, write):
    for data in (read(write(RUNS)), read(write(RUNS), inputs="x", output="y")):
        assert (data.inputs, data.output, rows_of(data), data.notes) == (("x1", "x2"), "y", ROWS, ())
        assert place_of(data, 0, 1) == "runs, row 3"
    with pytest.raises(InputError, match=r"row 2, column 4 \('y'\): it is empty or NaN.*--skip-missing"):
        read(write(RUNS | {"y": [1, np.nan, 3]}))
    with pytest.raises(InputError, match="damaged"):
        read(write(RUNS)[:-30])


@settings(max_examples=25)
@given(st.sampled_from(WRITERS), arrays(float, (4, 2), elements=st.floats(-1e99, 1e99)))
def test_numbers_are_read_exactly(write, x):
    table = parse_table(write({"x": x}), "points", Format())
    assert points_of(table, ["x1", "x2"], skip_missing=False).x.tolist() == x.tolist()


@pytest.mark.parametrize("write", ARRAY_WRITERS)
def test_variables_for_each_level(read, write):
    def variables(low, high):
        return {f"x{high}": X[1:2], f"y{high}": Y[1:2], f"x{low}": X[::2], f"y{low}": Y[::2]}

    for content in (write(variables("_low", "_high")), write(variables("L", "H"))):
        assert rows_of(read(content)) == ROWS
    unknown = write(variables("_rans", "_les") | {"x_les": X, "y_les": Y})
    assert read(unknown, levels="rans,les").sizes == (2, 3)
    assert read(unknown, inputs="x_les", output="y_les").sizes == (3,)
    with pytest.raises(InputError, match=r"'y_rans' has 2.*--levels"):
        read(unknown)


@pytest.mark.parametrize("write", ARRAY_WRITERS)
def test_a_matrix_on_its_side_and_a_single_value(read, write):
    data = read(write(RUNS | {"x": X.T, "seed": 7}))
    assert (rows_of(data), data.notes[0].endswith("left out: 'seed'.")) == (ROWS, True)


def test_matlab_structs_cells_and_sorted_names(read):
    assert rows_of(read(as_matlab5({"study": RUNS | {"fidelity": np.array(RUNS["fidelity"], object)}}))) == ROWS
    assert rows_of(read(as_matlab5({"high": {"x": X[1:2], "y": Y[1:2]}, "low": {"x": X[::2], "y": Y[::2]}}))) == ROWS
    with pytest.warns(DataWarning, match="'mach', is taken for the output. MATLAB sorts"):
        read(as_matlab73({"mach": X[:, 0], "lift": Y}))
    with pytest.raises(InputError, match=r"'y' can't be read.*complex"):
        read(as_matlab5(RUNS | {"y": Y * 1j}))


def test_what_pandas_writes(read):
    frame = pd.DataFrame({"fidelity": pd.Categorical(RUNS["fidelity"]), "a": X[:, 0], "b": X[:, 1], "y": Y})
    for variant in (frame.set_axis([7, 2, 4]), frame.set_index("a"), frame.astype({"a": "float32", "b": "Int64"})):
        assert rows_of(read(variant.to_parquet())) == ROWS
    assert rows_of(read(as_npz({"runs": frame.to_records(index=False, column_dtypes={"fidelity": "U4"})}))) == ROWS


def test_codes_that_are_no_characters(read):
    with pytest.raises(InputError, match="damaged"):
        read(as_npz(RUNS | {"fidelity": np.uint32([108, 0xFF0000, 104, 105, 108, 111]).view("U2")}))


def test_parquet_needs_the_extra(read, monkeypatch):
    content = as_parquet(RUNS)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read(content)


def test_nothing_is_unpickled(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    with pytest.raises(InputError, match="'fidelity' can't be read as a column, because it holds Python objects"):
        read(as_npz(RUNS | {"fidelity": [Trap()] * 3}))
    assert rows_of(read(as_npz(RUNS | {"settings": Trap()}))) == ROWS
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize("write", [as_npz, as_matlab7, as_parquet])
def test_a_small_file_that_unpacks_past_the_limit(read, monkeypatch, write):
    content = write({"x": np.arange(1e4) % 2, "y": ["a" * 200] * 10_000})
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    assert len(content) < 2**16
    with pytest.raises(InputError, match="once unpacked"):
        read(content)


def test_sizes_are_checked_before_anything_is_unpacked(read):
    packed = zlib.compress(struct.pack("<2I", 14, 2**31))
    with pytest.raises(InputError, match="once unpacked"):
        read(as_matlab5({}) + struct.pack("<2I", 15, len(packed)) + packed)
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive, archive.open("x.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    with pytest.raises(InputError, match="once unpacked"):
        read(saved.getvalue())


def test_a_member_that_understates_its_size(read):
    with zipfile.ZipFile(io.BytesIO(as_npz(RUNS))) as old, zipfile.ZipFile(saved := io.BytesIO(), "w", 8) as new:
        for member in old.infolist():
            new.writestr(member.filename, old.read(member) + bytes(10**5))
            new.filelist[-1].file_size, new.filelist[-1].CRC = member.file_size, member.CRC
    with pytest.raises(InputError, match="damaged"):
        read(saved.getvalue())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda root: root.create_dataset("z", (10**6, 10**6), "f8", chunks=(10, 10)), "once unpacked"),
        (lambda root: root.create_dataset("z", (3,), "f8", external=[("other.bin", 0, 24)]), "does not hold"),
        (lambda root: root.update(z=h5py.ExternalLink("other.mat", "/y")), "does not hold"),
        (lambda root: root.update(z=root), "damaged"),
    ],
)
def test_hdf5_that_is_huge_or_leads_elsewhere(read, spoil, message):
    with h5py.File(saved := io.BytesIO(as_matlab73(RUNS)), "r+") as root:
        spoil(root)
    with pytest.raises(InputError, match=message):
        read(saved.getvalue())

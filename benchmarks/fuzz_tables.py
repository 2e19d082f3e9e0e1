"""Feeds mutated files of every format to the reader. Anything but an InputError is a failure.

python benchmarks/fuzz_tables.py --seconds 600 --seed 0
"""

from __future__ import annotations

import argparse
import faulthandler
import io
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
import zlib
from collections import Counter
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pyarrow as pa
import scipy.io
from pyarrow import parquet

from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.errors import DataWarning, InputError
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.reading import points_of
from bayes_mfgp.tables.table import read_table

SAMPLES = sorted((Path(__file__).parents[1] / "tests" / "tables" / "files").glob("[!.]*"))
TABLES = [
    "fidelity,x,y\n0,0.1,1.5\n0,0.5,2.5\n0,0.9,-1e-3\n1,0.3,2\n1,0.7,3\n",
    "sep=;\r\nLevel;x;y;sd\r\n-;m;Pa;Pa\r\nlow;0,1;1.234,5;\r\nlow;0,2;2,5;\r\nhigh;0,3;−3;0,1\r\n",
    "# a solver's log\n# x y\n1.0D-03  2.0\n 2.0D-03  3.5\n3.0D-03  NaN\n",
    'Title,,\n\n,"x","Δp (µm)",\n0,"1,234.5",2,\n1,3,#N/A,\n2,4,5,\n',
    "0\t0.1\t1\n0\t0.2\t2\n1\t0.3\t3\n",
    "run id|fidelity|x|y\nA|rans|1|2\nB|les|2|3\n",
    "x\n0,5\n0,75\n",
    *(path.read_text(encoding="latin-1") for path in SAMPLES if path.suffix != ".xlsx"),
]
# Each with the options that make it several outputs, curves or categories.
CURVES = [(t, run, run / 4, s / 4, s + run) for t in (0, 1) for run in range(3) for s in range(4 + t)]
KINDS: list[tuple[dict[str, Any], dict[str, list[Any]]]] = [
    (
        {"output": ["y", "drag"]},
        {"fidelity": [0, 0, 0, 1, 1], "x": [1, 5, 9, 3, 7], "y": [1, 2, np.nan, 2, 3], "drag": [4, 5, 6, 7, 8]},
    ),
    ({"along": "s"}, dict(zip(["fidelity", "run", "x", "s", "y"], map(list, zip(*CURVES, strict=True)), strict=True))),
    (
        {"categorical": ["kind"], "mesh": [0.2, 0.1]},
        {"fidelity": [0, 0, 0, 1, 1], "kind": list("abcab"), "x": [1, 5, 9, 3, 7], "y": [1, 2, 4, 2, 3]},
    ),
]
TOKENS = [
    *",;\t|\"'#%\n\r .-+eD01\0\x1a\ufeff²٣−",
    *("NaN", "#N/A", "inf", "1e999", "1e-999", "1,234", "1.234", "9" * 400, "fidelity", "level", "low", "high", "x"),
    *("y", "sep=;\n", "\n\n", ",,,", '""', "[m]", "Unnamed: 0", "Total", "\theta", "\n# ", "\n-,-,-\n", "0,1,2\n"),
    *("(", ")", "(1 2 3)", "=", "ZONE\n", "I=2", "VARIABLES=", " mm", "°", "_low", "_id", "interface", "<f>A1</f>"),
]
OPTIONS: dict[str, list[Any]] = {
    "inputs": [["x"], [1], [2, 3], ["1,2"], [0], [], ["level"]],
    "output": ["y", 1, 3, "4", 99, ["x", "y"], [3, 4], ["y", "y"], ["y,drag"]],
    "along": ["x", "s", "y", 1, 2],
    "categorical": [["x"], [1], ["run"], ["y"]],
    "mesh": [[0.2, 0.1], [1]],
    "levels": ["rans,les", "high,low", "0,1", "1,1.0", "", "lift_panel,lift_rans", "coarse,fine", "x,y"],
    "level_column": [1, "x", "none"],
    "noise_column": ["sd", 4, 3],
    "skip_missing": [True],
    "failed": [[2], [0.21, 3.5]],
    "sheet": ["runs", 1, 7],
    "separator": [",", ";", "tab", "space", "|"],
    "decimal": [".", ","],
    "encoding": ["utf-8", "utf-16", "cp1252", "shift_jis"],
    "header_line": [0, 1, 2, 3, 9],
}
READING_OPTIONS = ("sheet", "separator", "decimal", "encoding", "header_line")
SHARES = {"text": 50, "xlsx": 2, "npz": 10, "mat": 15, "mat 7.3": 10, "parquet": 13}


def mutate(text: str, rng: random.Random) -> str:
    for _ in range(rng.choice([0, 0, 1, 1, 1, 2, 3, 8])):
        start = rng.randrange(len(text) + 1)
        end = min(len(text), start + rng.choice([0, 0, 1, 1, 3, 20, 1000]))
        lines = rng.choice(TABLES).splitlines(keepends=True)
        patch = rng.choice(["", rng.choice(TOKENS), rng.choice(TOKENS), rng.choice(lines), text[start:end] * 3])
        text = text[:start] + patch + text[end:]
    return text


def as_npz(variables: dict[str, Any]) -> bytes:
    np.savez_compressed(saved := io.BytesIO(), **variables)
    return saved.getvalue()


def as_matlab5(variables: dict[str, Any], compressed: bool = False) -> bytes:
    scipy.io.savemat(saved := io.BytesIO(), variables, do_compression=compressed)
    return saved.getvalue()


def as_matlab73(variables: dict[str, Any]) -> bytes:
    """As MATLAB lays it out: arrays transposed, and a list of texts as references to arrays of characters."""

    def put(group: h5py.Group, name: str, values: Any, kind: str) -> h5py.Dataset:
        group[name] = np.atleast_2d(np.transpose(values))
        group[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return group[name]

    with h5py.File(saved := io.BytesIO(), "w", userblock_size=512) as root:
        texts = root.create_group("#refs#")
        for name, values in variables.items():
            if np.asarray(values).dtype.kind == "U":
                cells = [put(texts, str(len(texts)), np.uint16([list(map(ord, text))]), "char").ref for text in values]
                put(root, name, np.array(cells, h5py.ref_dtype), "cell")
            else:
                put(root, name, values, "double")
    return (b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM").ljust(512, b"\0") + saved.getvalue()[512:]


def as_parquet(variables: dict[str, Any], compression: str = "snappy") -> bytes:
    table = pa.table({name: np.asarray(values).tolist() for name, values in variables.items()})
    parquet.write_table(table, saved := io.BytesIO(), compression=compression)
    return saved.getvalue()


def as_text(variables: dict[str, list[Any]]) -> str:
    return "".join(",".join(map(str, row)) + "\n" for row in [variables, *zip(*variables.values(), strict=True)])


def odd_variables(rng: random.Random, start: dict[str, list[Any]] | None) -> dict[str, Any]:
    """A sound table, in which cells may be changed, and to which arrays of other shapes and types may be added."""
    variables = {"fidelity": ["low", "low", "high"], "x": np.arange(6.0).reshape(3, 2), "y": [1.5, 2.5, 3.5]}
    if rng.random() < 0.3:
        variables = {"x_low": [0.1, 0.5, 0.9], "y_low": [1, 2, 3], "x_high": [0.2, 0.6], "y_high": [2, 3]}
    if start:
        variables = {name: list(values) for name, values in start.items()}
        while rng.random() < 0.6:
            column = rng.choice(list(variables.values()))
            column[rng.randrange(len(column))] = rng.choice([np.nan, np.inf, 1e308, 1e-320, -1, rng.choice(column)])
    while rng.random() < 0.4:
        shape = rng.choice([(), (0,), (1,), (3,), (3,), (1, 3), (3, 1), (2, 3), (3, 0), (3, 1, 2), (3, 2, 2)])
        value = rng.choice([1, 0.5, np.nan, np.inf, True, 1j, "a", "", b"\xff", None, np.float32(0.1)])
        variables[rng.choice(["x", "y", "level", "x1", "y_low", "low", "sd"])] = np.full(shape, value)
    return variables


def scrambled(content: bytes, rng: random.Random) -> bytes:
    changed = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 6]) if content else 0):
        changed[rng.randrange(len(content))] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
    return bytes(changed[: rng.randrange(len(changed) + 1)] if rng.random() < 0.05 else changed)


def with_a_member_changed(content: bytes, rng: random.Random) -> bytes:
    """Damage under the checksum, which reaches the parser inside."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
        target = rng.choice(old.namelist() + [name for name in old.namelist() if "sheet1" in name] * 10)
        for name in old.namelist():
            member = old.read(name)
            if name == target:
                member = scrambled(member, rng) if name.endswith(".npy") else mutate(member.decode(), rng).encode()
            new.writestr(name, member)
    return packed.getvalue()


def binary_file(kind: str, rng: random.Random, start: dict[str, list[Any]] | None) -> bytes:
    if kind == "xlsx":
        return with_a_member_changed(rng.choice([p for p in SAMPLES if p.suffix == ".xlsx"]).read_bytes(), rng)
    variables = odd_variables(rng, start)
    try:
        if kind == "npz":
            return with_a_member_changed(as_npz(variables), rng) if rng.random() < 0.4 else as_npz(variables)
        if kind == "mat":
            cells = {"run": np.array(["a", "b", 3.0], dtype=object)}
            content = as_matlab5({"s": cells | variables} if rng.random() < 0.3 else variables)
            packed = zlib.compress(scrambled(content[128:], rng))
            return rng.choice([content, content, content[:128] + np.array([15, len(packed)], "u4").tobytes() + packed])
        return as_matlab73(variables) if kind == "mat 7.3" else as_parquet(variables, rng.choice(["none", "snappy"]))
    except (TypeError, ValueError, NotImplementedError):  # this format has no way to hold them
        return binary_file(kind, rng, start)


def make_file(kind: str, rng: random.Random, start: dict[str, list[Any]] | None) -> bytes:
    if kind != "text":
        content = binary_file(kind, rng, start)
        return scrambled(content, rng) if rng.random() < (0.1 if kind in ("xlsx", "npz") else 0.6) else content
    encoding = rng.choice(["utf-8"] * 8 + ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    content = mutate(as_text(start) if start else rng.choice(TABLES), rng).encode(encoding, "replace")
    return scrambled(content, rng) if rng.random() < 0.1 else content


def read(paths: list[Path], options: dict[str, Any], as_points: bool) -> str:
    if as_points:
        form = Format(**{name: value for name, value in options.items() if name in READING_OPTIONS})
        x = points_of(read_table(paths[0], form), ["x"], "skip_missing" in options).x
        assert x.size and np.isfinite(x).all()
        return "points"
    data = Dataset.read(*paths, **options)
    assert all(x.size and not np.isinf(x).any() and np.isfinite(y).all() for x, y, _ in data._numbers)
    assert not any(np.isinf(level.y).any() for level in data.levels)
    return type(data).__name__


def fuzz(seconds: float, seed: int, folder: Path) -> Counter[str]:
    rng, outcomes = random.Random(seed), Counter[str]()
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        (form,) = rng.choices(list(SHARES), list(SHARES.values()))
        needed, start = rng.choice([({}, None)] * 3 + KINDS)
        contents = [make_file(form, rng, start) for _ in range(rng.choice([1, 1, 1, 1, 1, 2]))]
        paths = [folder / f"{i}.csv" for i in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        options = needed | {name: rng.choice(values) for name, values in OPTIONS.items() if rng.random() < 0.04}
        faulthandler.dump_traceback_later(10, exit=True)  # a hang is a failure too
        try:
            outcomes[read(paths, options, as_points=rng.random() < 0.2)] += 1
            outcomes[f"{form} read"] += 1
        except InputError:
            outcomes[f"{form} refused"] += 1
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            kind = f"FAILED with {type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
            if kind not in outcomes:
                print(kind, options, [content[:300] for content in contents], file=sys.stderr)
            outcomes[kind] += 1
    faulthandler.cancel_dump_traceback_later()
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    faulthandler.enable()
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        outcomes = fuzz(arguments.seconds, arguments.seed, Path(folder))
    print(f"{outcomes.total():,} cases in {arguments.seconds:g} s: {dict(sorted(outcomes.items()))}")
    return int(any(kind.startswith("FAILED") for kind in outcomes))


if __name__ == "__main__":
    sys.exit(main())

"""Feeds mutated tables and workbooks to the reader. Anything but an InputError is a failure.

python benchmarks/fuzz_tables.py --seconds 600 --seed 0
"""

from __future__ import annotations

import argparse
import io
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl

from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.errors import DataWarning, InputError
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.reading import points_of
from bayes_mfgp.tables.table import read_table

TABLES = [
    "fidelity,x,y\n0,0.1,1.5\n0,0.5,2.5\n0,0.9,-1e-3\n1,0.3,2\n1,0.7,3\n",
    "sep=;\r\nLevel;x;y;sd\r\n-;m;Pa;Pa\r\nlow;0,1;1.234,5;\r\nlow;0,2;2,5;\r\nhigh;0,3;−3;0,1\r\n",
    "# a solver's log\n# x y\n1.0D-03  2.0\n 2.0D-03  3.5\n3.0D-03  NaN\n",
    'Title,,\n\n,"x","Δp (µm)",\n0,"1,234.5",2,\n1,3,#N/A,\n2,4,5,\n',
    "0\t0.1\t1\n0\t0.2\t2\n1\t0.3\t3\n",
    "run id|fidelity|x|y\nA|rans|1|2\nB|les|2|3\n",
    "x\n0,5\n0,75\n",
]
TOKENS = [
    *",;\t|\"'#%\n\r .-+eD01\0\x1a\ufeff²٣−",
    *("NaN", "#N/A", "inf", "1e999", "1e-999", "1,234", "1.234", "9" * 400, "fidelity", "level", "low", "high", "x"),
    *("y", "sep=;\n", "\n\n", ",,,", '""', "[m]", "Unnamed: 0", "Total", "\theta", "\n# ", "\n-,-,-\n", "0,1,2\n"),
]
OPTIONS: dict[str, list[Any]] = {
    "inputs": [["x"], [1], [2, 3], ["1,2"], [0], [], ["level"]],
    "output": ["y", 1, 3, "4", 99],
    "levels": ["rans,les", "high,low", "0,1", "1,1.0", ""],
    "level_column": [1, "x"],
    "noise_column": ["sd", 4, 3],
    "skip_missing": [True],
    "sheet": ["runs", 1, 7],
    "separator": [",", ";", "tab", "space", "|"],
    "decimal": [".", ","],
    "encoding": ["utf-8", "utf-16", "cp1252", "shift_jis"],
    "header_line": [0, 1, 2, 3, 9],
}


def mutate(text: str, rng: random.Random) -> str:
    for _ in range(rng.choice([0, 0, 1, 1, 1, 2, 3, 8])):
        start = rng.randrange(len(text) + 1)
        end = min(len(text), start + rng.choice([0, 0, 1, 1, 3, 20, 1000]))
        lines = rng.choice(TABLES).splitlines(keepends=True)
        patch = rng.choice(["", rng.choice(TOKENS), rng.choice(TOKENS), rng.choice(lines), text[start:end] * 3])
        text = text[:start] + patch + text[end:]
    return text


def workbook_parts() -> dict[str, str]:
    book = openpyxl.Workbook()
    book.active.title = "runs"
    for row in [("fidelity", "x", "y"), (0, 0.1, 1.5), (0, 0.5, "2,5"), (1, 0.3, 2)]:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def make_file(rng: random.Random, parts: dict[str, str]) -> bytes:
    if rng.random() < 0.02:
        target = rng.choice([*parts, *["xl/worksheets/sheet1.xml"] * 10])
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, text in parts.items():
                archive.writestr(name, mutate(text, rng) if name == target else text)
        content = bytearray(packed.getvalue())
    else:
        encoding = rng.choice(["utf-8"] * 8 + ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
        content = bytearray(mutate(rng.choice(TABLES), rng).encode(encoding, "replace"))
    while content and rng.random() < 0.1:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content)


def read(paths: list[Path], options: dict[str, Any], as_points: bool) -> None:
    if as_points:
        form = Format(**{name: value for name, value in options.items() if hasattr(Format, name)})
        arrays = [points_of(read_table(paths[0], form), ["x"], "skip_missing" in options).x]
    else:
        arrays = [array for level in Dataset.read(*paths, **options).levels for array in level[:2]]
    assert all(array.size and np.isfinite(array).all() for array in arrays)


def fuzz(seconds: float, seed: int, folder: Path) -> Counter[str]:
    rng, parts, outcomes = random.Random(seed), workbook_parts(), Counter[str]()
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        contents = [make_file(rng, parts) for _ in range(rng.choice([1, 1, 1, 1, 1, 2]))]
        paths = [folder / f"{i}.csv" for i in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        options = {name: rng.choice(values) for name, values in OPTIONS.items() if rng.random() < 0.04}
        try:
            read(paths, options, as_points=rng.random() < 0.2)
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            kind = f"FAILED with {type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
            if kind not in outcomes:
                print(kind, options, [content[:300] for content in contents], file=sys.stderr)
            outcomes[kind] += 1
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        outcomes = fuzz(arguments.seconds, arguments.seed, Path(folder))
    print(f"{outcomes.total():,} cases in {arguments.seconds:g} s: {dict(outcomes)}")
    return int(any(kind.startswith("FAILED") for kind in outcomes))


if __name__ == "__main__":
    sys.exit(main())

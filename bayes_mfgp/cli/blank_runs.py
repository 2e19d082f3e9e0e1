"""Writing runs as rows to fill in, laid out like the tables that the data came from."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

import bayes_mfgp as mf
from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.cli.output import is_workbook, tell, write_rows
from bayes_mfgp.data.observations import layout_of, level_layouts_of, place_of
from bayes_mfgp.data.origin import LevelLayout, TableLayout
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.cells import is_number
from bayes_mfgp.tables.writing import Cell, as_cell


def write_runs(data: Dataset, runs: Iterable[mf.Run], path: Path | None) -> None:
    """One table, whose level column says where each run belongs."""
    layout = layout_of(data) or _plain_layout(data.inputs, data.output, True)
    _write(layout, [(run.x, data.level_names[run.level]) for run in runs], path)


def write_design(inputs: Sequence[str], output: str, runs: Iterable[mf.Run], path: Path | None) -> None:
    _write(_plain_layout(inputs, output, True), [(run.x, str(run.level)) for run in runs], path)


def level_files(data: Dataset, path: Path) -> list[Path]:
    """`next-low.csv` and `next-high.csv` for `next.csv`."""
    endings = [re.sub(r"[^\w.-]", "_", name)[:60] for name in data.level_names]
    files = [path.with_name(f"{path.stem}-{ending}{path.suffix}") for ending in endings]
    for level, file in enumerate(files):
        if file.exists() and (place_of(data, level, 0) or "").startswith(f"{file.name}, "):
            raise InputError(
                f"Cannot write {file}: the fit's data came from a file of that name. Choose another --out."
            )
    return files


def write_runs_per_level(data: Dataset, runs: Sequence[mf.Run], files: Sequence[Path]) -> None:
    """A level with no runs gets its file too, so that no file of an earlier round is left to be appended twice."""
    shared = layout_of(data) or _plain_layout(data.inputs, data.output, False)
    layouts = level_layouts_of(data) or [LevelLayout(shared, name) for name in data.level_names]
    for level, ((layout, label), file) in enumerate(zip(layouts, files, strict=True)):
        own = [(run.x, label) for run in runs if run.level == level]
        _write(layout, own, file)
        tell("note", f"{file} has {len(own)} of the {len(runs)} runs, for level {data.level_names[level]!r}.")


def _plain_layout(inputs: Sequence[str], output: str, with_level: bool) -> TableLayout:
    level = ["level" if "fidelity" in (*inputs, output) else "fidelity"] * with_level
    names = (*level, *inputs, output)
    return TableLayout(names, tuple(range(len(level), len(names) - 1)), len(names) - 1, 0 if level else None, ",", ".")


def _write(layout: TableLayout, runs: list[tuple[np.ndarray, str]], path: Path | None) -> None:
    if is_workbook(path):
        layout = layout._replace(separator=",", decimal=".")
    write_rows(path, layout.columns, [_blank_run(layout, *run) for run in runs], layout.separator, layout.decimal)


def _blank_run(layout: TableLayout, x: np.ndarray, label: str) -> Sequence[Cell]:
    # An empty cell would vanish between spaces.
    row: list[Cell] = ["NaN" if layout.separator == " " else ""] * len(layout.columns)
    for column, value in zip(layout.inputs, x, strict=True):
        if column is not None:
            row[column] = as_cell(value)
    if layout.level is not None:
        row[layout.level] = label.replace(".", layout.decimal) if is_number(label) else label
    return row

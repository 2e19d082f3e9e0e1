import csv
import io
import json
from typing import NamedTuple

import pytest

from bayes_mfgp.cli.app import run
from bayes_mfgp.tables.writing import write_table


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def data(jump_case):
    return jump_case.data


@pytest.fixture
def fit(jump_map):
    return jump_map


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line, split at its spaces, in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda line, *more: Outcome(run([*line.split(), *map(str, more)]), *capsys.readouterr())


@pytest.fixture
def table(tmp_path, data):
    """Writes the shared data set as runs.csv."""

    def write(names=("fidelity", "x", "y"), labels=("low", "high"), separator=",", decimal="."):
        rows = [
            [label, x, y]
            for label, level in zip(labels, data.levels, strict=True)
            for x, y in zip(level.x[:, 0], level.y, strict=True)
        ]
        with (tmp_path / "runs.csv").open("w", encoding="utf-8", newline="") as stream:
            write_table(stream, names, rows, separator, decimal)
        return tmp_path / "runs.csv"

    return write


@pytest.fixture
def saved(tmp_path, fit):
    """The shared MAP fit as fit.nc."""
    fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"

import csv
import io

import pytest

from bayes_mfgp.cli.app import run


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, and gives its status, its output, its rows and its messages."""
    monkeypatch.chdir(tmp_path)

    def outcome(line):
        status, (out, err) = run(line.split()), capsys.readouterr()
        return status, out, list(csv.DictReader(io.StringIO(out))), err

    return outcome

"""A stored trace must give the answer that tracing would, or not be used."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest
from numpyro.distributions import Normal

from bayes_mfgp.gp.kernels import matern32
from bayes_mfgp.runtime import traces
from bayes_mfgp.runtime.compiling import compiled

X = np.arange(3, dtype=np.float32)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Calls one function as a new process would, and says whether it had to be traced."""
    monkeypatch.setattr(traces, "folder", tmp_path / "cache")

    def run(power, arguments):
        traced = []

        def raised(power, arguments):
            traced.append(True)
            return {"total": sum(jax.tree.leaves(arguments)) ** (power if isinstance(power, int) else 1)}

        return np.asarray(compiled()(raised)(power, arguments)["total"]).tolist(), bool(traced)

    return run


def test_a_trace_serves_new_values_but_no_other_setting_shape_or_nesting(run):
    assert run(2, [X]) == ([0, 1, 4], True)
    assert run(2, [X + 1]) == ([1, 4, 9], False)
    assert run(3, [X]) == ([0, 1, 8], True)
    assert run(2, [X[:2]]) == ([0, 1], True)
    assert run(2, {"x": X}) == ([0, 1, 4], True)


def test_a_new_version_traces_again(run, monkeypatch):
    run(2, X)
    monkeypatch.setattr(traces, "_fingerprint", lambda: b"another version")
    assert run(2, X) == ([0, 1, 4], True)


@pytest.mark.parametrize(
    ("setting", "arguments", "kept"),
    [
        (matern32, X, True),
        (os.getcwd, X, False),
        (lambda: None, X, False),
        (1, Normal(X, X + 1), False),
        (jax.tree.structure(Normal(X, X + 1)), X, False),
    ],
)
def test_only_known_code_is_kept(run, setting, arguments, kept):
    first, second = run(setting, arguments), run(setting, arguments)
    assert second == (first[0], not kept)


def test_a_damaged_trace_is_replaced(run):
    run(2, X)
    (path,) = traces.folder.iterdir()
    whole = path.read_bytes()
    for damaged in (b"", whole[:-5], whole[:100] + bytes([whole[100] ^ 1]) + whole[101:]):
        path.write_bytes(damaged)
        assert run(2, X) == ([0, 1, 4], True)
    assert run(2, X) == ([0, 1, 4], False)


def test_a_folder_that_cannot_be_made_costs_only_time(run):
    traces.folder.touch()
    assert run(2, X) == run(2, X) == ([0, 1, 4], True)


def test_a_second_process_adds_nothing_to_the_cache_and_reports_the_same(tmp_path):
    """Under these two hash seeds, NumPyro lists a distribution's arrays in different orders."""
    x = np.linspace(0, 1, 8)
    np.savetxt(tmp_path / "runs.csv", np.c_[0 * x, x, np.sin(5 * x)], delimiter=",", header="fidelity,x,y", comments="")
    found = []
    for seed in "01":
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": "cache", "PYTHONHASHSEED": seed}
        command = [sys.executable, "-m", "bayes_mfgp", "fit", "runs.csv", "--method", "map", "--out", "fit.nc"]
        ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
        found.append((ran.stdout, sorted(path.name for path in (tmp_path / "cache").iterdir())))
    assert found[0] == found[1]
    assert any(name.endswith(traces.SUFFIX) for name in found[0][1])

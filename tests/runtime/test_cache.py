"""A stored program must give the answer that compiling would, or not be used."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest
from numpyro.distributions import Normal

from bayes_mfgp.gp.kernels import squared_exponential
from bayes_mfgp.runtime import cache
from bayes_mfgp.runtime.compiling import compiled

X = np.arange(3, dtype=np.float32)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def run(folder):
    """Calls one function as a new process would, and says whether it had to be traced."""

    def run(power, arguments):
        traced = []

        def raised(power, arguments):
            traced.append(True)
            return {"total": sum(jax.tree.leaves(arguments)) ** (power if isinstance(power, int) else 1)}

        return np.asarray(compiled()(raised)(power, arguments)["total"]).tolist(), bool(traced)

    return run


def test_a_program_serves_new_values_but_no_other_setting_shape_or_nesting(run):
    assert run(2, [X]) == ([0, 1, 4], True)
    assert run(2, [X + 1]) == ([1, 4, 9], False)
    assert run(3, [X]) == ([0, 1, 8], True)
    assert run(2, [X[:2]]) == ([0, 1], True)
    assert run(2, {"x": X}) == ([0, 1, 4], True)


def test_a_program_that_is_compiled_ahead_is_compiled_once():
    traced = []

    def doubled(x):
        traced.append(True)
        return 2 * x

    function = compiled(0)(doubled)
    with jax.enable_x64(True):
        function.ahead(X)
        assert function(X + 1).tolist() == [2, 4, 6]
    assert traced == [True]


def test_a_new_version_compiles_again(run, monkeypatch):
    run(2, X)
    monkeypatch.setattr(cache, "_fingerprint", lambda: b"another version")
    assert run(2, X) == ([0, 1, 4], True)


@pytest.mark.parametrize(
    ("setting", "arguments", "kept"),
    [
        (squared_exponential, X, True),
        (os.getcwd, X, False),
        (lambda: None, X, False),
        (1, Normal(X, X + 1), False),
        (jax.tree.structure(Normal(X, X + 1)), X, False),
    ],
)
def test_only_known_code_is_kept(run, setting, arguments, kept):
    first, second = run(setting, arguments), run(setting, arguments)
    assert second == (first[0], not kept)


def test_a_damaged_entry_is_replaced(run, folder):
    run(2, X)
    (path,) = folder.iterdir()
    whole = path.read_bytes()
    for damaged in (b"", whole[:-5], whole[:100] + bytes([whole[100] ^ 1]) + whole[101:]):
        path.write_bytes(damaged)
        assert run(2, X) == ([0, 1, 4], True)
    assert run(2, X) == ([0, 1, 4], False)


def test_a_folder_that_cannot_be_made_costs_only_time(run, folder):
    folder.touch()
    assert run(2, X) == run(2, X) == ([0, 1, 4], True)


def test_the_cache_drops_its_oldest_entries(tmp_path):
    for age, name in enumerate(["c-program", "a-cache", "b-trace", "d-program"]):
        (tmp_path / name).write_bytes(bytes(10))
        os.utime(tmp_path / name, (1000 - age, 1000 - age))
    cache.trim(tmp_path, 25)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a-cache", "c-program"]


FROM_PYTHON = """
import pathlib, jax, numpy
from bayes_mfgp.runtime import cache
from bayes_mfgp.runtime.compiling import compiled

cache.user_cache_path = lambda *names, **options: pathlib.Path("own")
before = dict(jax.config.values)
assert compiled(0)(lambda x: x + 1)(numpy.arange(2))[1] == 2
assert dict(jax.config.values) == before
"""


@pytest.mark.parametrize(
    ("setting", "folders"),
    [({}, ["jax"]), ({"JAX_COMPILATION_CACHE_DIR": "mine"}, ["mine"]), ({"JAX_ENABLE_COMPILATION_CACHE": "0"}, [])],
)
def test_python_gets_the_cache_unless_it_is_turned_off_and_jax_keeps_its_settings(tmp_path, setting, folders):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")} | setting
    subprocess.run([sys.executable, "-c", FROM_PYTHON], cwd=tmp_path, env=environment, check=True, timeout=120)
    assert [path.parent.name for path in tmp_path.rglob(f"*{cache.SUFFIX}")] == folders


def test_a_second_process_compiles_nothing_and_reports_the_same(tmp_path):
    """Under these two hash seeds, NumPyro lists a distribution's arrays in different orders."""
    x = np.linspace(0, 1, 8)
    np.savetxt(tmp_path / "runs.csv", np.c_[0 * x, x, np.sin(5 * x)], delimiter=",", header="fidelity,x,y", comments="")
    found = []
    for seed in "01":
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": "cache", "PYTHONHASHSEED": seed}
        command = [sys.executable, "-m", "bayes_mfgp", "fit", "runs.csv", "--method", "map", "--out", "fit.nc"]
        ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
        found.append((ran.stdout, {path.name: path.stat().st_mtime_ns for path in (tmp_path / "cache").iterdir()}))
    assert found[0] == found[1]
    assert any(name.endswith(cache.SUFFIX) for name in found[0][1])

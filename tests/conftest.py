"""Fits that many tests share, since each new shape of problem costs seconds of compilation."""

import gc
import os
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import bayes_mfgp as mf

# Set before JAX is imported, so that test workers and subprocesses share their compilations.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(Path(tempfile.gettempdir()) / "bayes-mfgp-test-cache"))
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
# For the tests' own JAX code, which runs once. The package sets the level of each program that it compiles.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")

# Tracing makes millions of objects that stay, as it does on the command line, which sets this too.
gc.set_threshold(100_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def brief_annealing(monkeypatch):
    """For a test that needs some mode of a feature map, and not the best."""
    from bayes_mfgp.inference import annealing

    monkeypatch.setattr(annealing, "STARTS", 2)
    monkeypatch.setattr(annealing, "MOST_BROODS", 0)


@pytest.fixture(scope="session")
def jump_case():
    """The paper's Forrester function with a jump at 0.5: 50 cheap and 5 expensive rows."""
    from bayes_mfgp.problems.paper import forrester_jump

    return forrester_jump(np.random.default_rng(0))


@pytest.fixture(scope="session")
def jump_map(jump_case):
    return mf.DeepMFGP().fit_map(jump_case.data)


@pytest.fixture(scope="session")
def jump_nuts(jump_case):
    return mf.DeepMFGP().fit_nuts(jump_case.data)


@pytest.fixture(scope="session")
def smooth_data():
    """Two inputs, 30 cheap and 12 expensive rows with noise of 0.02, and high = 2 low + x1."""
    rng = np.random.default_rng(0)

    def level(n, rho, tilt):
        x = rng.random((n, 2))
        return x, rho * (np.sin(3 * x[:, 0]) + x[:, 1] ** 2) + tilt * x[:, 0] + 0.02 * rng.standard_normal(n)

    return mf.Dataset([level(30, 1, 0), level(12, 2, 1)])


@pytest.fixture(scope="session")
def smooth_map(smooth_data):
    return mf.DeepMFGP().fit_map(smooth_data)


@pytest.fixture(scope="session")
def smooth_nuts(smooth_data):
    return mf.DeepMFGP().fit_nuts(smooth_data)


@pytest.fixture(scope="session")
def labelled_fit():
    from labelled import MODEL, frames

    return MODEL.fit_map(mf.Dataset(frames()))

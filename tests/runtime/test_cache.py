import os
import subprocess
import sys
from pathlib import Path

from bayes_mfgp.runtime import cache


def test_the_cache_is_optional_and_yields_to_the_users_own(tmp_path, monkeypatch):
    def chosen(folder, **environment):
        monkeypatch.setattr(os, "environ", environment)
        monkeypatch.setattr(cache, "user_cache_path", lambda *names, **options: folder)
        return cache.use_compilation_cache(), environment.get("JAX_COMPILATION_CACHE_DIR")

    (tmp_path / "file").touch()
    assert chosen(tmp_path) == (tmp_path / "jax", str(tmp_path / "jax"))
    assert chosen(tmp_path, JAX_COMPILATION_CACHE_DIR="mine") == (Path("mine"), "mine")
    assert chosen(tmp_path, JAX_COMPILATION_CACHE_DIR="gs://mine") == (None, "gs://mine")
    assert chosen(tmp_path, JAX_ENABLE_COMPILATION_CACHE="False")[0] is None
    assert chosen(tmp_path / "file") == (None, None)


def test_the_cache_drops_its_oldest_entries(tmp_path):
    for age, name in enumerate(["c-trace", "a-cache", "b-trace", "d-cache"]):
        (tmp_path / name).write_bytes(bytes(10))
        os.utime(tmp_path / name, (1000 - age, 1000 - age))
    cache.trim(tmp_path, 25)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a-cache", "c-trace"]


COMPILE = """
from bayes_mfgp.runtime import cache, traces

traces.folder = cache.use_compilation_cache()

import jax
from bayes_mfgp.runtime.compiling import compiled

jax.monitoring.register_event_listener(lambda event, **details: print(event))
for size in (2, 3):
    assert compiled(0)(lambda x: x + 1)(jax.device_put(jax.numpy.arange(size)))[1] == 2
"""


def test_a_damaged_entry_is_replaced_quietly_and_the_others_stay(tmp_path):
    def compilations():
        environment = {**os.environ, "JAX_COMPILATION_CACHE_DIR": str(tmp_path)}
        ran = subprocess.run([sys.executable, "-c", COMPILE], env=environment, capture_output=True, timeout=120)
        assert ran.returncode == 0 and b"Warning" not in ran.stderr, ran.stderr
        return ran.stdout.count(b"cache_misses")

    assert compilations() >= 2
    entry = min(tmp_path.glob("*lambda*-cache"))
    entry.write_bytes(damaged := entry.read_bytes()[:100])
    assert compilations() == 1
    assert entry.read_bytes() != damaged
    assert compilations() == 0

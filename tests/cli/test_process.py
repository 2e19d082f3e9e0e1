"""What only a real process shows: imports, signals, pipes and the cache."""

import os
import re
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from bayes_mfgp.cli import process

COMMAND = [sys.executable, "-m", "bayes_mfgp"]


@pytest.mark.parametrize("command", ["", "demo", "fit", "predict", "report", "invert", "suggest", "sensitivity"])
def test_each_help_has_an_example(cli, command):
    status, out, _ = cli(f"{command} --help")
    assert (status, f"bayes-mfgp {command}" in out.partition("Example")[2]) == (0, True)


def test_help_imports_nothing_heavy():
    ran = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert (ran.returncode, "typer" in imported) == (0, True)
    assert not imported & {"jax", "arviz", "matplotlib", "pandas", "scipy"}


def test_a_closed_pipe_is_quiet(saved):
    reader, writer = os.pipe()
    os.close(reader)
    ran = subprocess.run([*COMMAND, "predict", saved, "-"], input=b"x\n0.3\n", stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (0, b"")


@pytest.fixture
def interruptible():
    """A shell's background jobs ignore Ctrl-C, and would pass that on to their children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_during_sampling_ends_the_process_and_keeps_the_old_file(table, tmp_path, interruptible):
    old = tmp_path / "fit.nc"
    old.write_bytes(b"an earlier fit")
    screen, terminal = os.openpty()

    def shown():
        return os.read(screen, 65536) if select.select([screen], [], [], 0.1)[0] else b""

    command = [*COMMAND, "fit", table(), "--out", old, "--warmup", "1000"]
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment) as child:
        try:
            while not re.search(rb"Sampling.*[1-9]%", shown()):
                assert child.poll() is None
            child.send_signal(signal.SIGINT)
            patience = time.monotonic() + 20
            while child.poll() is None and time.monotonic() < patience:
                shown()
            assert child.poll() == 130
        finally:
            child.kill()
            os.close(screen)
            os.close(terminal)
    assert old.read_bytes() == b"an earlier fit"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fit.nc", "runs.csv"]


def test_the_cache_is_optional_and_yields_to_the_users_own(tmp_path, monkeypatch):
    def chosen(folder, **environment):
        monkeypatch.setattr(os, "environ", environment)
        monkeypatch.setattr(process, "user_cache_path", lambda *names, **options: folder)
        return process.use_compilation_cache(), environment.get("JAX_COMPILATION_CACHE_DIR")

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
    process.trim(tmp_path, 25)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a-cache", "c-trace"]

"""What only a real process shows: imports, signals and pipes."""

import os
import re
import select
import signal
import subprocess
import sys
import time

import pytest

COMMAND = [sys.executable, "-m", "bayes_mfgp"]


@pytest.mark.parametrize(
    "command", ["", "demo", "fit", "predict", "diagnose", "score", "report", "invert", "suggest", "sensitivity"]
)
def test_each_help_has_an_example_and_asks_no_value_of_a_flag(cli, command):
    status, out, _ = cli(f"{command} --help")
    assert (status, f"bayes-mfgp {command}" in out.partition("Example")[2]) == (0, True)
    assert "bool" not in out.lower()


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

"""Each case needs a process in which JAX has not started yet."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import os, signal
import jax

def start_jax():
    jax.numpy.ones(3).block_until_ready()

{before}
if os.fork():
    os.wait()
else:
    signal.alarm(60)  # ends a child that hangs
    {after}
    import bayes_mfgp as mf
    from bayes_mfgp.runtime.precision import in_double

    try:
        print(in_double(lambda: "allowed")(), flush=True)
    except mf.FitError as error:
        print(error, flush=True)
    os._exit(0)
"""
linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells of a fork afterwards")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        ("import bayes_mfgp; start_jax()", "", "spawn"),
        pytest.param("start_jax()", "", "spawn", marks=linux),
        ("import bayes_mfgp", "start_jax()", "allowed"),
        ("", "start_jax()", "allowed"),
    ],
)
def test_a_fork_is_refused_just_when_jax_had_started_before_it(before, after, words):
    command = [sys.executable, "-c", SCRIPT.format(before=before, after=after)]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert words in ran.stdout, ran.stderr

"""Whether this process was forked after JAX had started. A fork copies none of JAX's threads, so JAX would hang."""

from __future__ import annotations

import os
import sys
from pathlib import Path

_FORKED_WITHOUT_EXEC = 0x40  # Linux's PF_FORKNOEXEC

_inherited = False


def inherited_jax() -> bool:
    return _inherited


def watch() -> None:
    """Called when the package is imported, since the user's own code may start JAX and fork before it calls ours."""
    global _inherited
    _inherited = _jax_started() and _forked_and_without_jax_threads()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_after_fork)


def _after_fork() -> None:
    global _inherited
    _inherited = _jax_started()


def _jax_started() -> bool:
    # JAX has no public way to ask without starting it, and its private one takes a lock that a fork may leave held.
    return bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


def _forked_and_without_jax_threads() -> bool:
    """Finds a fork from before the package was imported. Only Linux shows one."""
    try:
        flags = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6])
        names = (path.read_bytes() for path in Path("/proc/self/task").glob("*/comm"))
        return bool(flags & _FORKED_WITHOUT_EXEC) and not any(b"XLA" in name for name in names)
    except (OSError, ValueError, IndexError):
        return False

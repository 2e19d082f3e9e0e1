"""Settings of the whole process, which the command line may change and a library must not."""

from __future__ import annotations

import io
import os
import signal
import socket
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import NoReturn

from platformdirs import user_cache_path

from bayes_mfgp.gp import traces

INTERRUPTED = 130
CACHE_BYTES = 512 * 2**20
_GRACE_SECONDS = 2.0


def prepare_streams() -> None:
    """A column's name must neither crash a narrow terminal nor be mangled on its way into a file."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def use_compilation_cache() -> Path | None:
    """Keeps what JAX compiles for the next run. JAX reads these variables when it is first imported.

    Returns the folder, unless the cache is off or on another machine.
    """
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    # A full disk or a damaged entry only costs a compilation.
    warnings.filterwarnings("ignore", message="Error (reading|writing) persistent compilation cache")
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        with suppress(OSError, RuntimeError):  # no home folder, or one that can't be written
            folder = user_cache_path("bayes-mfgp", appauthor=False) / "jax"
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
                trim(folder, CACHE_BYTES)
    place = os.environ.get("JAX_COMPILATION_CACHE_DIR", "")
    off = os.environ.get("JAX_ENABLE_COMPILATION_CACHE", "").lower() in ("0", "f", "false", "n", "no", "off")
    return None if off or not place or "://" in place else Path(place)


def trim(folder: Path, most_bytes: int) -> None:
    """Deletes the least recently used cache entries until the rest fit."""
    entries = [(path.stat(), path) for ending in ("-cache", traces.SUFFIX) for path in folder.glob(f"*{ending}")]
    total = 0
    for facts, path in sorted(entries, key=lambda entry: -max(entry[0].st_atime, entry[0].st_mtime)):
        total += facts.st_size
        if total > most_bytes:
            path.unlink()


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """Ends the process with status 130 within seconds of Ctrl-C.

    Python sees a signal only between its own instructions, and waits for threads at exit; compiled code can hold up
    both for long. So the usual unwinding, which removes half-written files, gets a short time and is then cut off.
    """
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:  # ignored on purpose, as under nohup
        yield
        return
    interrupted = threading.Event()
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)

    def interrupt(number: int, frame: FrameType | None) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    def watch() -> None:
        with listener:
            while received := listener.recv(1):
                if received[0] == signal.SIGINT:
                    time.sleep(_GRACE_SECONDS)
                    _leave()

    signal.signal(signal.SIGINT, interrupt)
    signal.set_wakeup_fd(alarm.fileno())
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        if interrupted.is_set():
            _leave()
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        alarm.close()


def _leave() -> NoReturn:
    with suppress(OSError):
        show_cursor = b"\x1b[?25h" if os.isatty(2) else b""  # a progress bar may have hidden it
        os.write(2, show_cursor + b"\nInterrupted.\n")
    os._exit(INTERRUPTED)

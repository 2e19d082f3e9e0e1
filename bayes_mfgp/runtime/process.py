"""Settings of the whole process, which the command line may change and a library must not."""

from __future__ import annotations

import gc
import io
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NoReturn

INTERRUPTED = 130
_GRACE_SECONDS = 2.0
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def prepare_streams() -> None:
    """A column's name must neither crash a narrow terminal nor be mangled on its way into a file."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Imports and tracing make a million objects that stay. Looking among them for garbage is time lost."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.freeze()  # so that Python does not look once more on its way out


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

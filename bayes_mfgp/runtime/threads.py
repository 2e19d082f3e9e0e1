"""Chains and optimiser starts side by side. Compiled JAX code releases the interpreter lock, so threads suffice."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import scipy.linalg
from threadpoolctl import ThreadpoolController

from bayes_mfgp.runtime.precision import in_double

A = TypeVar("A")
B = TypeVar("B")

_worker = threading.local()
# NumPyro keeps one stack of handlers for the whole process, so two threads must not run programs at once.
TRACING = threading.RLock()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(function: Callable[[A], B], items: Iterable[A]) -> list[B]:
    """`map` on every core. After Ctrl-C or an error, the other calls end at their next `checkpoint`."""
    items = list(items)
    if len(items) < 2 or cores() < 2 or hasattr(_worker, "stop"):
        return [function(item) for item in items]
    stop = threading.Event()
    with ThreadPoolExecutor(min(cores(), len(items)), initializer=setattr, initargs=(_worker, "stop", stop)) as pool:
        try:
            return list(pool.map(in_double(function), items))
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def checkpoint() -> None:
    if hasattr(_worker, "stop") and _worker.stop.is_set():
        raise CancelledError


class _BlasLimit:
    """The limit is process-wide, so of overlapping users the first sets it and the last lifts it."""

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self.lock:
            if not self.users:
                self.limit = _controller().limit(limits=1, user_api="blas")
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if not self.users:
                    self.limit.restore_original_limits()


@cache
def _controller() -> ThreadpoolController:
    scipy.linalg.cholesky([[1.0]])  # loads the LAPACK that JAX calls, so that the controller finds it
    return ThreadpoolController()


# BLAS's own threads spin while they wait, and so take the cores from ours and from XLA's.
one_blas_thread = _BlasLimit()

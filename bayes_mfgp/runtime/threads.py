"""Chains and optimiser starts side by side. Compiled JAX code releases the interpreter lock, so threads suffice."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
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

    def work(item: A) -> B:
        with one_blas_thread():
            return function(item)

    stop = threading.Event()
    with ThreadPoolExecutor(min(cores(), len(items)), initializer=setattr, initargs=(_worker, "stop", stop)) as pool:
        try:
            return list(pool.map(in_double(work), items))
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def checkpoint() -> None:
    if hasattr(_worker, "stop") and _worker.stop.is_set():
        raise CancelledError


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS's own threads spin while they wait, and so take the cores from ours and from XLA's.

    Some builds have a limit for each thread (MKL, and OpenBLAS on OpenMP) and others one for the process, so both
    are set. Where it is the process's, the inner limit finds 1 and leaves 1.
    """
    with _process_limit(), _controller().limit(limits=1):
        yield


class _ProcessLimit:
    """Of overlapping users, the first sets the limit and the last lifts it."""

    def __init__(self) -> None:
        self.lock, self.users, self.limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self.lock:
            if not self.users:
                self.limit.enter_context(_limit_in_own_thread())
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if not self.users:
                    self.limit.close()


_process_limit = _ProcessLimit()


@contextmanager
def _limit_in_own_thread() -> Iterator[None]:
    """threadpoolctl lets only the thread that set OpenBLAS's limit lift it, and the first user need not be the last."""
    controller, is_set, done = _controller(), threading.Event(), threading.Event()

    def hold() -> None:
        try:
            with controller.limit(limits=1):
                is_set.set()
                done.wait()
        finally:
            is_set.set()  # so that a failure leaves nobody waiting

    holder = threading.Thread(target=hold, name="bayes-mfgp BLAS limit", daemon=True)
    try:
        holder.start()
        is_set.wait()
        yield
    finally:
        done.set()
        if holder.is_alive():
            holder.join()


@cache
def _controller() -> ThreadpoolController:
    scipy.linalg.cholesky([[1.0]])  # loads the LAPACK that JAX calls, so that the controller finds it
    return ThreadpoolController().select(user_api="blas")

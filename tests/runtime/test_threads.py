import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest
from threadpoolctl import ThreadpoolController

from bayes_mfgp.runtime import threads
from bayes_mfgp.runtime.threads import one_blas_thread, side_by_side


class PerThread(threading.local):
    count = 3


@pytest.fixture(params=["installed", "process-wide", "per thread"])
def counts(request, monkeypatch):
    """A function that gives the BLAS thread counts in force where it is called. They start at 3."""
    if request.param != "installed":
        blas = PerThread() if request.param == "per thread" else SimpleNamespace(count=3)

        class Limit(ExitStack):
            def __init__(self, **limits):
                super().__init__()
                self.callback(setattr, blas, "count", blas.count)
                blas.count, self.restore_original_limits = limits["limits"], self.close

        monkeypatch.setattr(threads, "_controller", lambda: SimpleNamespace(limit=Limit))
        yield lambda: {blas.count}
        return

    threads._controller()
    blas = ThreadpoolController().select(user_api="blas")
    if not blas.info() or any(library.get("threading_layer") != "pthreads" for library in blas.info()):
        pytest.skip("The installed BLAS has no pool that all threads share.")
    with ThreadPoolExecutor(1) as setter:  # A thread that has ended no longer owns OpenBLAS's limit.
        original = setter.submit(blas.limit, limits=3).result()
    yield lambda: {library["num_threads"] for library in blas.info()}
    with original:
        pass


@contextmanager
def user_thread():
    with ThreadPoolExecutor(1) as pool:
        yield lambda function, *arguments: pool.submit(function, *arguments).result(timeout=60)


def test_overlapping_users_are_each_limited_and_leave_nothing_behind(counts):
    first, second = ExitStack(), ExitStack()
    with user_thread() as one, user_thread() as other:
        one(first.enter_context, one_blas_thread())
        other(second.enter_context, one_blas_thread())
        both_inside = one(counts), other(counts)
        one(first.close)
        still_inside = other(counts)
        other(second.close)
        assert (one(counts), other(counts), counts()) == ({3}, {3}, {3})
    assert (*both_inside, still_inside) == ({1}, {1}, {1})


def test_our_own_workers_are_limited_too(counts):
    with one_blas_thread():
        assert side_by_side(lambda _: counts(), range(3)) == [{1}] * 3
    assert counts() == {3}


@pytest.mark.parametrize("counts", ["installed"], indirect=True)
def test_another_thread_can_set_a_limit_afterwards(counts):
    def limited():
        with ThreadpoolController().limit(limits=2, user_api="blas"):
            return counts()

    with one_blas_thread():
        pass
    with user_thread() as other:
        assert other(limited) == {2}

"""The chains' jobs, on this machine's cores or on the user's executor."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeVar

from bayes_mfgp.errors import FitError
from bayes_mfgp.runtime.progress import Advance
from bayes_mfgp.runtime.threads import side_by_side

T = TypeVar("T")


def run_all(run: Callable[..., T], jobs: Sequence[Any], executor: Executor | None, advance: Advance) -> list[T]:
    """Each job has a `length`, by which the progress bar advances."""
    if executor is None:
        return side_by_side(partial(run, advance=advance), jobs)
    futures, results = [], []
    try:
        for job in jobs:
            futures.append(executor.submit(run, job))
        for job, future in zip(jobs, futures, strict=True):
            results.append(future.result())
            advance(job.length)
    except Exception as error:
        raise FitError(
            f"A chain could not be run on the executor ({type(error).__name__}: {error}). Check that its workers are "
            "alive, and that they (and, with Dask, the scheduler) have the same version of bayes-mfgp and can import "
            "any kernel or feature map of your own."
        ) from error
    finally:
        for future in futures[len(results) :]:
            future.cancel()
    return results

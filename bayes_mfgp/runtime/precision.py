"""The way into JAX: 64-bit arithmetic without touching the caller's settings, in a process where JAX can run."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import jax

from bayes_mfgp.errors import FitError
from bayes_mfgp.runtime.forks import inherited_jax

P = ParamSpec("P")
T = TypeVar("T")


def in_double(function: Callable[P, T]) -> Callable[P, T]:
    """Runs `function` in 64 bits. The switch is per thread, so work sent to a thread needs it again."""

    @wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        if inherited_jax():
            raise FitError(
                "This process was forked from one that had used JAX, where JAX would hang. Start processes by "
                'spawning: ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")).'
            )
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return wrapped

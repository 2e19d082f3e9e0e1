"""`jax.jit`, set up for programs that are compiled about as often as they are run."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

import jax

from bayes_mfgp.runtime import cache, traces

if traces.folder is not None:  # The command line chose it before JAX was imported.
    cache.replace_damaged_entries(traces.folder)

# On JAX 0.10, the older CPU code generator compiles these programs in 60% of the time, and they run as fast.
OPTIONS = {"xla_cpu_use_fusion_emitters": False} if jax.__version__.startswith("0.10.") else None


def compiled(static: int = 1) -> Callable[[Callable[..., Any]], Any]:
    """The first `static` arguments must be hashable. A compiled function cannot be called from another one."""

    def decorate(function: Callable[..., Any]) -> Any:
        @wraps(function)
        def traced(*arguments: Any) -> Any:
            return traces.call(function, arguments[:static], arguments[static:])

        return jax.jit(traced, static_argnums=tuple(range(static)), compiler_options=OPTIONS)

    return decorate

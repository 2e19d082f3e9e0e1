"""`jax.jit`, set up for programs that are compiled about as often as they are run.

JAX's own cache spares a compilation, but finds it only by tracing the Python code again, which takes as long. So the
machine code is kept under a key that needs no tracing.
"""

from __future__ import annotations

import secrets
import sys
import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cache as remembered
from functools import lru_cache, update_wrapper
from typing import Any

import jax
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from bayes_mfgp.runtime import cache
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.threads import cores

# At the first level, and with the older code generator while JAX has it, a program compiles in half to three quarters
# of the time, and runs as fast.
OLDER_GENERATOR = {"xla_cpu_use_fusion_emitters": False} if jax.__version__.startswith("0.10.") else {}
OPTIONS: dict[str, Any] = {"xla_backend_optimization_level": 1, **OLDER_GENERATOR}
# With these a program compiles in a third of the time, and runs at half the speed. That pays only on short arrays.
LIGHT_OPTIONS: dict[str, Any] = OPTIONS | {"xla_backend_optimization_level": 0}
LIGHT_ROWS = 512
# Each takes up to a thousand memory mappings, of which Linux allows a process 65,000. The disk keeps the others.
MOST_PROGRAMS = 96


def compiled(static: int = 1, light: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """The first `static` arguments must be hashable. A compiled function cannot be called from another one.

    `light` suits one that runs for less time than it takes to compile. The choice is never made by the clock, since it
    changes the rounding, and the seed alone must decide the draws.
    """
    return lambda function: update_wrapper(Compiled(function, static, light), function)


class Compiled:
    def __init__(self, function: Callable[..., Any], static: int, light: bool) -> None:
        self.function, self.static, self.light = function, static, light

    def __call__(self, *arguments: Any) -> Any:
        program, leaves = self._program(arguments)
        return program(leaves)

    def ahead(self, *arguments: Any) -> None:
        """Starts to compile for arguments like these on another core, if there is one. The first call then waits."""
        program, leaves = self._program(arguments)

        def quietly() -> None:
            with suppress(Exception):  # the call meets it again, and reports it
                program.prepare(leaves)

        if program.ready is None and cores() > 1:
            threading.Thread(target=in_double(quietly), name="bayes-mfgp compiler").start()

    def bound(self, *arguments: Any, free: int = 1) -> Callable[..., Any]:
        """A quicker function of the last `free` arguments alone, which must stay arrays of these shapes."""
        program, leaves = self._program(arguments)
        fixed = jax.device_put(leaves[:-free])
        return lambda *last: program([*fixed, *last])

    def _program(self, arguments: tuple[Any, ...]) -> tuple[_Program, list[Any]]:
        leaves, tree = jax.tree.flatten(arguments[self.static :])
        kinds: Any = tuple([(getattr(leaf, "shape", ()), getattr(leaf, "dtype", type(leaf))) for leaf in leaves])
        return _program(self.function, self.light, arguments[: self.static], tree, kinds, jax.enable_x64.value), leaves


class _Program:
    """Threads that want it at once wait for one compilation."""

    def __init__(self, function: Callable[..., Any], light: bool, static: Any, tree: Any, *kinds: Any) -> None:
        self.function, self.light, self.static, self.tree, self.kinds = function, light, static, tree, kinds
        self.lock = threading.Lock()
        self.ready: tuple[Any, Any] | None = None  # the machine code, and how its results nest

    def __call__(self, leaves: list[Any]) -> Any:
        code, nesting = self.ready or self.prepare(leaves)
        return nesting.unflatten(code(*leaves))

    def prepare(self, leaves: list[Any]) -> tuple[Any, Any]:
        with self.lock:
            self.ready = self.ready or self._prepared(leaves)
        return self.ready

    def _prepared(self, leaves: list[Any]) -> tuple[Any, Any]:
        name, path = self.function.__name__.strip("<>_"), None
        if jax.default_backend() == "cpu":
            path = cache.entry(name, self.function.__module__, self.light, repr(self.kinds), self.static, self.tree)
        if stored := cache.read(path):
            with suppress(Exception):  # whatever XLA has against it, compiling again is the remedy
                _load_lapack()
                (machine_code, inputs, outputs), nesting = stored
                return deserialize_and_load(machine_code, inputs, outputs, execution_devices=jax.devices()[:1]), nesting
        nestings = []

        def flat(*arrays: Any) -> list[Any]:
            results, nesting = jax.tree.flatten(self.function(*self.static, *self.tree.unflatten(arrays)))
            nestings.append(nesting)
            return results

        # What comes out of JAX's own cache would be stored without its machine code. A new name is never found there.
        flat.__name__ = f"{name}_{secrets.token_hex(4)}" if path else name
        is_small = all(size <= LIGHT_ROWS for leaf in leaves for size in np.shape(leaf))
        with _unwritten_by_jax() if path else nullcontext():
            code = jax.jit(flat).lower(*leaves).compile(LIGHT_OPTIONS if self.light and is_small else OPTIONS)
        if path:
            with suppress(ValueError, NotImplementedError):  # JAX cannot store it
                cache.write(path, (serialize(code), nestings[0]))
        return code, nestings[0]


_program = lru_cache(MOST_PROGRAMS)(_Program)


@remembered
def _load_lapack() -> None:
    """JAX finds LAPACK's routines when it first lowers a call to one, which stored code skips."""
    jax.jit(jax.lax.linalg.cholesky).lower(np.eye(1, dtype=np.float32))


def _unwritten_by_jax() -> Any:
    """For this thread only. JAX has no public switch; without its private one, its cache merely gains useless files."""
    least_seconds = getattr(sys.modules.get("jax._src.config"), "persistent_cache_min_compile_time_secs", nullcontext)
    return least_seconds(np.inf)

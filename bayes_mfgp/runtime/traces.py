"""Traced programs kept on disk for the command line.

JAX's own cache spares a compilation, but finds it only by tracing the Python code again, which takes as long.
JAX is imported late here, so that the command line can choose the folder and still print its help at once.
"""

from __future__ import annotations

import hashlib
import io
import os
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from bayes_mfgp.errors import InputError
from bayes_mfgp.runtime.files import atomic_write

SUFFIX = "-trace"
# Only code from these is covered by `_fingerprint`. NumPyro's distributions are left out on purpose: the order of
# their arrays changes from process to process.
KNOWN_CODE = ("bayes_mfgp.", "builtins.", "copyreg.", "jax.", "jaxlib.", "numpy.", "numpyro.infer.")

folder: Path | None = None


def call(function: Callable[..., Any], static: tuple[Any, ...], arguments: tuple[Any, ...]) -> Any:
    """`function(*static, *arguments)` inside `jax.jit`, from its stored trace if there is one."""
    import jax
    from jax import export

    if folder is None:
        return function(*static, *arguments)
    tree: Any
    leaves, tree = jax.tree.flatten(arguments)
    kinds = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, weak_type=leaf.weak_type) for leaf in leaves]
    context = repr((function.__module__, function.__name__, kinds, jax.numpy.result_type(float), jax.default_backend()))
    if (key := _key(context, static, tree)) is None:
        return function(*static, *arguments)

    path = folder / f"{function.__name__}-{key}{SUFFIX}"
    if (stored := _read(path)) is None:
        result_trees = []

        def flat(*arrays: Any) -> list[Any]:
            results, result_tree = jax.tree.flatten(function(*static, *tree.unflatten(arrays)))
            result_trees.append(result_tree)
            return results

        stored = export.export(jax.jit(flat))(*kinds).serialize(), result_trees[0]
        _write(path, stored)
    # A new trace is read back too, so that JAX's cache sees the same program now as in the next run.
    return stored[1].unflatten(export.deserialize(stored[0]).call(*leaves))


class _KnownCodePickler(pickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        if callable(item) and not f"{getattr(item, '__module__', '')}.".startswith(KNOWN_CODE):
            raise pickle.PicklingError(item)
        return NotImplemented


def _key(*parts: Any) -> str | None:
    """None if the parts refer to code whose changes would go unnoticed."""
    pickler = _KnownCodePickler(buffer := io.BytesIO())
    pickler.fast = True  # equal values then give equal bytes, whichever of them are one object
    try:
        pickler.dump(parts)
    except (pickle.PicklingError, AttributeError):
        return None
    return hashlib.sha256(_fingerprint() + buffer.getvalue()).hexdigest()


@cache
def _fingerprint() -> bytes:
    """All else that a trace depends on: this package's source, the libraries' versions and JAX's settings."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    versions = [version(name) for name in ("jax", "jaxlib", "numpy", "numpyro")]
    settings = sorted(item for item in os.environ.items() if item[0].startswith("JAX_"))
    return hashlib.sha256(source + repr((versions, settings)).encode()).digest()


def _read(path: Path) -> Any:
    """The folder is trusted as JAX trusts it, with machine code. zlib's checksum finds a damaged file."""
    try:
        return pickle.loads(zlib.decompress(path.read_bytes()))
    except (OSError, zlib.error):
        return None


def _write(path: Path, stored: Any) -> None:
    with suppress(OSError, InputError):  # a full disk only costs tracing again
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as draft:
            draft.write_bytes(zlib.compress(pickle.dumps(stored)))

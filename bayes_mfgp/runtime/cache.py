"""Values that are slow to work out and depend only on this package's code, kept on disk for the next process."""

from __future__ import annotations

import hashlib
import io
import os
import pickle
import platform
import zlib
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
from platformdirs import user_cache_path

from bayes_mfgp.errors import InputError
from bayes_mfgp.runtime.files import atomic_write

CACHE_BYTES = 512 * 2**20
SUFFIX = "-program"
# Only code from these is covered by `_fingerprint`. NumPyro's distributions are left out on purpose: the order of
# their arrays changes from process to process.
KNOWN_CODE = ("bayes_mfgp.", "builtins.", "copyreg.", "jax.", "jaxlib.", "numpy.", "numpyro.infer.")


def folder() -> Path | None:
    """JAX's two settings for its own cache are read, and never changed."""
    if not jax.config.values["jax_enable_compilation_cache"]:
        return None
    if (place := jax.config.values["jax_compilation_cache_dir"]) is None:
        return _own_folder()
    return None if not place or "://" in str(place) else Path(place)


def entry(name: str, *parts: Any) -> Path | None:
    """The file for what depends on `parts`. None if the cache is off, or they refer to code of the user's."""
    if (place := folder()) is None:
        return None
    pickler = _KnownCodePickler(buffer := io.BytesIO())
    pickler.fast = True  # equal values then give equal bytes, whichever of them are one object
    try:
        pickler.dump(parts)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None
    settings = sorted(item for item in jax.config.values.items() if "cache" not in item[0] and "_log_" not in item[0])
    digest = hashlib.sha256(_fingerprint() + repr(settings).encode() + buffer.getvalue()).hexdigest()
    return place / f"{name}-{digest}{SUFFIX}"


def read(path: Path | None) -> Any:
    """None if there is no sound entry. The folder is trusted as JAX trusts it, with machine code."""
    try:
        return path and pickle.loads(zlib.decompress(path.read_bytes()))
    except (OSError, zlib.error):  # zlib's checksum finds a damaged file
        return None


def write(path: Path | None, value: Any) -> None:
    with suppress(OSError, InputError):  # a full disk only costs the work again
        if path is not None:
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(path) as draft:
                draft.write_bytes(zlib.compress(pickle.dumps(value), 1))


def trim(place: Path, most_bytes: int) -> None:
    """Deletes the least recently used entries until the rest fit. The other endings are the first release's."""
    entries = [(path.stat(), path) for ending in (SUFFIX, "-cache", "-trace") for path in place.glob(f"*{ending}")]
    total = 0
    for facts, path in sorted(entries, key=lambda entry: -max(entry[0].st_atime, entry[0].st_mtime)):
        total += facts.st_size
        if total > most_bytes:
            path.unlink()


@cache
def _own_folder() -> Path | None:
    with suppress(OSError, RuntimeError):  # no home folder, or one that can't be written
        place = user_cache_path("bayes-mfgp", appauthor=False) / "jax"
        place.mkdir(mode=0o700, parents=True, exist_ok=True)
        with suppress(OSError):  # another process is trimming it too
            trim(place, CACHE_BYTES)
        return place
    return None


class _KnownCodePickler(pickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        if callable(item) and not f"{getattr(item, '__module__', '')}.".startswith(KNOWN_CODE):
            raise pickle.PicklingError(item)
        return NotImplemented


@cache
def _fingerprint() -> bytes:
    """All else that a program depends on: this package's source, the libraries, XLA's flags and the processor."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    versions = [platform.python_version(), *(version(name) for name in ("jax", "jaxlib", "numpy", "numpyro"))]
    return hashlib.sha256(source + repr((versions, os.environ.get("XLA_FLAGS"), _processor())).encode()).digest()


def _processor() -> str:
    """Machines of several kinds may share one home folder."""
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open(encoding="utf-8") as facts:
        return next(line for line in facts if line.startswith(("flags", "Features")))
    return f"{platform.machine()} {platform.node()}"

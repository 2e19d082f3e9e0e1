"""The folder in which the command line keeps what JAX compiles."""

from __future__ import annotations

import os
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from bayes_mfgp.runtime import traces

CACHE_BYTES = 512 * 2**20


def use_compilation_cache() -> Path | None:
    """Keeps what JAX compiles for the next run. JAX reads these variables when it is first imported.

    Returns the folder, unless the cache is off or on another machine.
    """
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    # A full disk or a damaged entry only costs a compilation.
    warnings.filterwarnings("ignore", message="Error (reading|writing) persistent compilation cache")
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        with suppress(OSError, RuntimeError):  # no home folder, or one that can't be written
            folder = user_cache_path("bayes-mfgp", appauthor=False) / "jax"
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
                trim(folder, CACHE_BYTES)
    place = os.environ.get("JAX_COMPILATION_CACHE_DIR", "")
    off = os.environ.get("JAX_ENABLE_COMPILATION_CACHE", "").lower() in ("0", "f", "false", "n", "no", "off")
    return None if off or not place or "://" in place else Path(place)


def replace_damaged_entries(folder: Path) -> None:
    """Deletes each entry that JAX fails to read. JAX never writes over one, and would compile it again on every run."""
    # JAX's warning does not name the file, and it has no public hook. Without this private one, nothing changes.
    module: Any = sys.modules.get("jax._src.compilation_cache")
    if (read := getattr(module, "get_executable_and_time", None)) is None:
        return

    def read_or_delete(cache_key: str, *arguments: Any, **options: Any) -> Any:
        try:
            return read(cache_key, *arguments, **options)
        except Exception:
            with suppress(OSError):
                (folder / f"{cache_key}-cache").unlink()
            raise

    module.get_executable_and_time = read_or_delete


def trim(folder: Path, most_bytes: int) -> None:
    """Deletes the least recently used cache entries until the rest fit."""
    entries = [(path.stat(), path) for ending in ("-cache", traces.SUFFIX) for path in folder.glob(f"*{ending}")]
    total = 0
    for facts, path in sorted(entries, key=lambda entry: -max(entry[0].st_atime, entry[0].st_mtime)):
        total += facts.st_size
        if total > most_bytes:
            path.unlink()

"""Taking one entry or array out of a file's contents. Nothing that is read is trusted."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_mfgp.storage.container import Arrays, damaged


def numbers(arrays: Arrays, name: str, shape: tuple[int | None, ...], finite: bool = True) -> np.ndarray:
    """A variable as float64. None in `shape` allows any length but zero."""
    if name not in arrays:
        raise damaged(f"the variable {name!r:.80} is missing")
    values = arrays[name].values
    if values.ndim != len(shape) or not all(
        n and n == (size or n) for n, size in zip(values.shape, shape, strict=True)
    ):
        raise damaged(f"the variable {name!r} has the shape {values.shape}, which is inconsistent with the others")
    if finite and not np.isfinite(values).all():
        what = "draws" if name.startswith("site_") else "numbers"
        raise damaged(f"the variable {name!r} has {what} that are not finite")
    return values.astype(float)


def entry(record: Any, name: str, kind: type) -> Any:
    if not isinstance(record, dict) or type(record.get(name)) is not kind:
        raise damaged(f"the entry {name!r} of its metadata is missing or unreadable")
    return record[name]


def entries(record: Any, name: str, kind: type) -> tuple[Any, ...]:
    return tuple(entry({name: item}, name, kind) for item in entry(record, name, list))

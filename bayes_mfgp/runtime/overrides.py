"""Changing the process's warning filters or Matplotlib's settings for a while, when other threads may do the same.

`warnings.catch_warnings` and `matplotlib.rc_context` put back a snapshot. Where two overlap, the later snapshot holds
the other's changes, which then stay for good.
"""

from __future__ import annotations

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_DRAWING = threading.RLock()


@contextmanager
def ignoring_warnings(message: str = "", category: type[Warning] = Warning, module: str = "") -> Iterator[None]:
    """Adds one filter, with the patterns of `warnings.filterwarnings`, and afterwards takes out that one alone."""
    entry = ("ignore", re.compile(message, re.IGNORECASE), category, re.compile(module), 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)  # `filterwarnings` would drop an equal entry that another thread still needs
    try:
        yield
    finally:
        with suppress(ValueError):  # the user has reset the filters
            filters.remove(entry)


@contextmanager
def matplotlib_style(settings: dict[Any, Any]) -> Iterator[None]:
    """Matplotlib's defaults with `settings` on top, for one thread at a time."""
    from matplotlib import style

    with _DRAWING, style.context(["default", settings]):
        yield

"""Warnings about the caller's data."""

from __future__ import annotations

import inspect
import warnings

from bayes_mfgp.errors import DataWarning


def warn(message: str) -> None:
    """Issues a DataWarning that points at the first line outside this package."""
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("bayes_mfgp."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, DataWarning, stacklevel=depth)

"""`fit.nc:drag` names one output of a saved fit."""

from __future__ import annotations

from pathlib import Path

import bayes_mfgp as mf


def file_and_output(name: Path) -> tuple[Path, str | None]:
    """A file of the whole name wins, since a colon is legal in one."""
    text = str(name)
    for colon in (i for i, letter in enumerate(text) if letter == ":"):
        if _is_file(text[:colon]) and not _is_file(text):
            return Path(text[:colon]), text[colon + 1 :]
    return name, None


def load_fit(name: Path) -> mf.Fit:
    path, output = file_and_output(name)
    return mf.load(path) if output is None else mf.load(path)[output]


def each_output(fitted: mf.Fit) -> list[mf.Fit]:
    return [fitted[name] for name in getattr(fitted.data, "outputs", ())] or [fitted]


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:
        return False

"""Matching the names of columns and levels as people type them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

from bayes_mfgp.errors import InputError


def fold(name: str) -> str:
    """`name` without the differences of case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def matches(name: str, among: Sequence[str]) -> list[int]:
    """Where `name` is. An exact match wins, because `T` and `t` may be two quantities."""
    exact = [i for i, other in enumerate(among) if other == name]
    return exact or [i for i, other in enumerate(among) if fold(other) == fold(name)]


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message: quoted, and cut short if there are many."""
    shown = [f"{str(name)[:60]!r}" for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def abridged(lines: Sequence[int], most: int = 12) -> str:
    """Line numbers for a message."""
    return ", ".join(map(str, lines[:most])) + (", ..." if len(lines) > most else "")


def checked_names(names: Iterable[object] | str, what: str) -> tuple[str, ...]:
    """Distinct, non-empty names as text."""
    if not isinstance(names, Iterable):
        raise InputError(f"{what} must be a list of names, but got {names!r:.60}.")
    texts = (names,) if isinstance(names, str) else tuple(str(name) for name in names)
    if not all(text.strip() for text in texts):
        raise InputError(f"{what} has an empty name.")
    if len(set(texts)) < len(texts):
        twice = next(text for text in texts if texts.count(text) > 1)
        raise InputError(f"{what} has the name {twice!r} twice. Give each its own name.")
    return texts


def default_inputs(count: int) -> tuple[str, ...]:
    return ("x",) if count == 1 else tuple(f"x{i + 1}" for i in range(count))


def is_level_heading(name: str) -> bool:
    return re.fullmatch(r"(fidelity|level|fidelity[ _]level)( ?[(\[]-[)\]])?", fold(name)) is not None

"""The labels of one category: telling them from numbers, and finding each one's code."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from bayes_mfgp.data.names import fold, listing
from bayes_mfgp.errors import InputError

Label = str | int | float | bool

# Narrower than the gaps in a column of numbers: "none" may be a coating, and "Na" is sodium.
_GAP = re.compile(r"|NA|NaN|nan|<NA>|NULL|#?N/A|n/a")
_QUANTITY = re.compile(r"[$€£¥]?[-+\u2212]?[.,]?\d[\d.,]*(?:[eEdD][-+]?\d+)?(?:\s?[%°]\w?|\s\S{1,8}|[kcm]?[mgs])?")


def as_label(value: Any) -> Label | None:
    """`value` as a plain value that JSON takes, or None if it is a gap or can't be a label."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        return None if _GAP.fullmatch(text := value.strip()) else text
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and math.isfinite(number := float(value)):
        return int(number) if number.is_integer() else number
    return None


def are_labels(cells: Iterable[Any]) -> bool:
    """Whether a column holds words, and not numbers with a typo, a unit or a decimal comma."""
    counts = Counter(label for label in map(as_label, cells) if label is not None)
    words = [n for label, n in counts.items() if isinstance(_meaning(label), str) and _is_word(label)]
    return bool(words) and (len(words) == len(counts) or (2 * len(words) >= len(counts) and sum(words) > len(words)))


def code_of(value: Any, known: Sequence[Label]) -> int | None:
    """An exact match wins. Failing that, case does not matter, nor whether a number is written as text."""
    if (label := as_label(value)) is None:
        return None
    if label in known:
        return known.index(label)
    alike = [code for code, other in enumerate(known) if _meaning(other) == _meaning(label)]
    return alike[0] if len(alike) == 1 else None


def not_a_label(value: Any, known: Sequence[Label]) -> str:
    return f"{str(value)[:40]!r} is not a known label. The labels are {listing(sorted(known, key=str), len(known))}."


def known_codes(known: Sequence[Label], cells: np.ndarray, where: str) -> np.ndarray:
    labels = list(map(as_label, cells))
    codes = {label: code_of(label, known) for label in set(labels)}
    for row, label in enumerate(labels):
        if codes[label] is None:
            raise InputError(f"{where}, row {row}: {not_a_label(cells[row], known)}")
    return np.array([codes[label] for label in labels], float)


def growing_codes(known: dict[Label, int], cells: Sequence[Any] | np.ndarray, where: str) -> np.ndarray:
    """Adds the labels that are new to `known`. Case counts here, since Co is not CO."""
    codes = np.empty(len(cells))
    for row, label in enumerate(map(as_label, cells)):
        if label is None:
            raise InputError(
                f"{where}, row {row}: {str(cells[row])[:40]!r} is not a label. Fill it in, or remove that row."
            )
        codes[row] = known.setdefault(label if label in known else _as_written(label, known), len(known))
    return codes


def _as_written(label: Label, known: dict[Label, int]) -> Label:
    """One level may have 7075 where another has "7075"."""
    if not isinstance(label, str):
        return str(label) if str(label) in known else label
    number = as_label(_meaning(label))
    return number if number is not None and number in known and str(number) == label else label


def _is_word(label: Label) -> bool:
    return isinstance(label, str) and not _QUANTITY.fullmatch(label)


def _meaning(label: Label) -> str | float:
    try:
        return float(str(label))
    except ValueError:
        return fold(str(label))

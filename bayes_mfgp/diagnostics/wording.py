"""Numbers, levels and lists as the findings and the report write them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.data.rounding import rough

if TYPE_CHECKING:
    from bayes_mfgp.data.observations import Observations


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def listed(words: Sequence[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def level_label(data: Observations, level: int) -> str:
    name, plain = data.level_names[level], f"level {level}"
    return plain if name in (str(level), plain) else f"{plain} ({name})"


def located(value: float, span: float) -> str:
    """Enough digits to place a value within a thousandth of `span`, however far it is from zero (timestamps)."""
    extra = int(np.log10(abs(value) / span)) + 1 if 0 < span < abs(value) else 0
    return f"{value:.{min(3 + extra + (extra == 0), 15)}g}"


def signed(value: float) -> str:
    return "+" * int(value > 0) + rough(value)


def input_value(data: Observations, column: int, value: float) -> str:
    return f"{data.inputs[column]} = {value_or_label(data, column, value)}"


def value_or_label(data: Observations, column: int, value: float) -> str:
    labels = labels_of(data)[column]
    return str(labels[round(value)]) if labels else located(value, np.ptp(data.bounds[column]))

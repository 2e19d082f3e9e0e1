"""Figures for people, with the digits that their doubt supports. Tables and JSON keep every digit."""

from __future__ import annotations

import math

# An interval can be absurdly narrow on noise-free rows.
FINEST_SHARE = 1e-6


def rounded(value: float, doubt: float) -> str:
    """To the doubt's first digit, or to its second if the first is a 1 or a 2."""
    if not (math.isfinite(value) and 0 < doubt < math.inf):
        return f"{value:.4g}"
    place = math.floor(math.log10(max(doubt / 3, abs(value) * 1e-14, 1e-300)))
    if not (value := round(float(value), -place)):
        return "0"
    size = math.floor(math.log10(abs(value)))
    if size < -4 or (size >= 5 and place > 2):
        return f"{value:.{max(size - place, 0)}e}"
    return f"{value:.{max(-place, 0)}f}"


def rough(value: float) -> str:
    """Two digits, for a figure that is itself a doubt or a rough size."""
    return rounded(value, 3.001 * 10.0 ** (math.floor(math.log10(abs(value))) - 1) if 0 < abs(value) < math.inf else 0)


def rounded_together(*values: float) -> list[str]:
    """An estimate and the ends of its interval. Where they all have one sign, none is rounded to 0."""
    doubt = max((max(values) - min(values)) / 2, FINEST_SHARE * max(map(abs, values)))
    if min(values) == max(values):
        return [f"{value:.3g}" for value in values]
    has_zero = min(values) <= 0 <= max(values)
    return [rounded(value, doubt if has_zero else min(doubt, 3 * abs(value))) for value in values]

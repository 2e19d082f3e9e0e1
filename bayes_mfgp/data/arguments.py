"""Checks of the plain numbers that callers pass."""

from __future__ import annotations

from numbers import Integral

import numpy as np

from bayes_mfgp.errors import InputError


def whole_number(value: object, name: str, least: int, most: int | None = None) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    allowed = f"of {least} or more" if most is None else f"from {least} to {most}"
    raise InputError(f"{name} must be a whole number {allowed}, not {value!r}.")


def finite_numbers(value: object, name: str) -> np.ndarray:
    try:
        given = np.asarray(value)
        numbers = given.astype(float) if given.dtype.kind in "iufO" else None
    except (TypeError, ValueError):
        numbers = None
    if numbers is None or not np.isfinite(numbers).all():
        raise InputError(f"{name} must hold finite numbers only, not {value!r}.")
    return numbers

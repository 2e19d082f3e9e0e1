"""Turning the caller's lists, arrays and data frames into checked float64 arrays."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import default_inputs, listing, matches
from bayes_mfgp.errors import InputError


class Level(NamedTuple):
    """The rows of one level, read-only and in the user's units.

    `x` is `(n, d)` and `y` is `(n,)`. `noise` is the known standard deviation of each row, `(n,)`, or None.

    Example:
        >>> mf.Dataset([([0.0, 0.5, 1.0], [1.0, 3.0, 2.0])]).levels[0].x.shape
        (3, 1)
    """

    x: np.ndarray
    y: np.ndarray
    noise: np.ndarray | None = None


def column_names(values: Any) -> list[str] | None:
    """The names that a data frame or a named series carries."""
    if hasattr(values, "columns"):
        return [str(name) for name in values.columns]
    if isinstance(values, Mapping):
        return [str(name) for name in values]
    if _is_series(values) and isinstance(values.name, str):
        return [values.name]
    return None


def length(values: Any) -> int:
    """The number of rows, found without converting them."""
    if isinstance(values, Mapping):
        values = next(iter(values.values()), ())
    try:
        return len(values)
    except TypeError:
        return 1


def floats(values: Any, where: str) -> np.ndarray:
    """A float64 copy, in which missing and masked values are NaN."""
    try:
        raw = np.asarray(values)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{where} must be an array of numbers whose rows have the same length.") from error
    if raw.dtype.kind in "cmM":
        raise InputError(f"{where} holds values of type {raw.dtype}. Convert them to real numbers first.")
    if raw.dtype.kind in "biuf":
        result = raw.astype(np.float64, order="C")
    else:
        result = np.empty(raw.shape)
        for index, value in np.ndenumerate(raw):
            try:
                result[index] = float(value)
            except (TypeError, ValueError, OverflowError):
                place = "".join(f", {axis} {i}" for axis, i in zip(("row", "column"), index, strict=False))
                raise InputError(f"{where}{place}: {str(value)[:40]!r} is not a number.") from None
    if np.ma.isMaskedArray(values):
        result[np.ma.getmaskarray(values)] = np.nan
    return result


def as_points(x: Any, inputs: Sequence[str], where: str = "x") -> np.ndarray:
    """`x` as a finite `(n, d)` array whose columns are `inputs`."""
    width = len(inputs)
    if _is_series(x) and width > 1:
        x = {name: [value] for name, value in x.items()}  # one row of a frame
    elif _is_series(x) and isinstance(x.name, str) and tuple(inputs) != default_inputs(1):
        x = {x.name: x}
    named = hasattr(x, "columns") or isinstance(x, Mapping)
    points = _by_name(x, inputs, where) if named else floats(x, where)
    if points.size == 0:
        raise InputError(f"{where} is empty.")
    if points.ndim < 2 and width == 1:
        points = points.reshape(-1, 1)
    if points.ndim != 2 or points.shape[1] != width:
        hint = " For a single point, pass [x]." if points.shape == (width,) else ""
        raise InputError(
            f"{where} has shape {points.shape}, but it must be (n, {width}), "
            f"with one column for each input ({listing(inputs)}).{hint}"
        )
    _check_finite(points, inputs, where)
    return points


def as_level(level: Sequence[Any], inputs: Sequence[str], output: str, where: str) -> Level:
    """A checked, read-only copy of `(x, y)` or `(x, y, known_sd)`."""
    _check_row_order(level, where)
    x = as_points(level[0], inputs, f"{where}, x")
    y = _as_column(level[1], len(x), output, f"{where}, y")
    noise = None
    if len(level) == 3 and level[2] is not None:
        given = floats(level[2], f"{where}, noise")
        noise = _as_column(np.full(len(x), given) if given.ndim == 0 else given, len(x), "noise", f"{where}, noise")
        if (noise < 0).any():
            row = int(np.argmax(noise < 0))
            raise InputError(f"{where}, noise, row {row}: a standard deviation can't be negative ({noise[row]:g}).")
        noise.flags.writeable = False
    x.flags.writeable = y.flags.writeable = False
    return Level(x, y, noise)


def _is_series(values: Any) -> bool:
    pandas = sys.modules.get("pandas")  # nothing is a series unless the caller has imported pandas
    return pandas is not None and isinstance(values, pandas.Series)


def _by_name(frame: Any, inputs: Sequence[str], where: str) -> np.ndarray:
    keys = list(frame.columns if hasattr(frame, "columns") else frame)
    names = [str(key) for key in keys]
    columns = []
    for name in inputs:
        found = [i for i in matches(name, names) if names[i] == name or names[i] not in inputs]
        if len(found) != 1:
            raise InputError(
                f"{where} has {'several columns' if found else 'no column'} named {name!r}. Columns are matched by "
                f"name: it has {listing(names)}, and the inputs are {listing(inputs)}. Rename them, or pass an array."
            )
        columns.append(np.atleast_1d(floats(frame[keys[found[0]]], f"{where}, column {name!r}")))
    if any(column.shape != (len(columns[0]),) for column in columns):
        raise InputError(f"The columns of {where} must be flat and of the same length.")
    return np.column_stack(columns)


def _as_column(values: Any, rows: int, name: str, where: str) -> np.ndarray:
    column = np.atleast_1d(floats(values, where))
    if column.shape[1:] not in ((), (1,)):
        raise InputError(f"{where} has shape {column.shape}, but it must be (n,) or (n, 1). Fit one output at a time.")
    if len(column) != rows:
        raise InputError(f"{where} has {len(column):,} rows, but x has {rows:,}.")
    _check_finite(column.reshape(-1, 1), [name], where)
    return column.reshape(-1).copy()


def _check_finite(table: np.ndarray, names: Sequence[str], where: str) -> None:
    bad = ~(np.abs(table) <= limits.MAX_MAGNITUDE)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        value = table[row, column]
        advice = "is too large. Use other units" if np.isfinite(value) else "is not a finite number. Remove that row"
        raise InputError(f"{where}, row {row}, column {column} ({names[column]!r}): {value} {advice}.")


def _check_row_order(level: Sequence[Any], where: str) -> None:
    """pandas users expect rows to pair up by index, and arrays pair up by position. Refuse where the two differ."""
    indexes = [part.index for part in level if hasattr(part, "iloc")]
    for index in indexes[1:]:
        if not index.equals(indexes[0]) and len(index) == len(indexes[0]) and set(index) == set(indexes[0]):
            raise InputError(f"{where}: x and y have the same index in different orders. Use y.loc[x.index].")

"""Turning the caller's lists, arrays and data frames into checked float64 arrays."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import default_inputs, listing, matches
from bayes_mfgp.errors import InputError

# By input: what turns its cells into floats, given their place for a message. None ignores it, and leaves zeros.
Readers = Mapping[int, Callable[[np.ndarray, str], np.ndarray] | None]


class Level(NamedTuple):
    """The rows of one level, read-only and in the user's units.

    `x` is `(n, d)` and `y` is `(n,)`. `noise` is the known standard deviation of each row, `(n,)`, or None.
    With categories, `x` is an object array that holds their labels. It has NaN for an input that the level lacks.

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


def cells(values: Any, where: str) -> np.ndarray:
    """An object copy, in which numbers stay numbers beside text, and masked values are NaN."""
    try:
        result = np.array(values, dtype=object)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{where} must be an array whose rows have the same length.") from error
    if np.ma.isMaskedArray(values):
        result[np.ma.getmaskarray(values)] = np.nan
    return result


def given_columns(x: Any, inputs: Sequence[str]) -> dict[int, np.ndarray]:
    """The cells of each input that `x` has, unchecked. What is malformed is left for `as_points` to name."""

    def raw(values: Any) -> np.ndarray:
        array = np.asarray(values)
        return np.atleast_1d(cells(values, "x") if array.dtype.kind in "OUST" else array)

    x = _framed(x, inputs)
    try:
        if column_names(x) is not None and not _is_series(x):
            return {j: raw(x[keys[0]]).ravel() for j, name in enumerate(inputs) if (keys := _keys(x, name, inputs))}
        table = raw(x)
    except (TypeError, ValueError, RuntimeError):
        return {}
    table = table[:, None] if table.ndim == 1 else table
    return dict(enumerate(table.T)) if table.shape[1:] == (len(inputs),) else {}


def as_points(x: Any, inputs: Sequence[str], where: str = "x", readers: Readers | None = None) -> np.ndarray:
    """`x` as a finite `(n, d)` array whose columns are `inputs`."""
    x, width, readers = _framed(x, inputs), len(inputs), readers or {}
    named = hasattr(x, "columns") or isinstance(x, Mapping)
    points = _by_name(x, inputs, where, readers) if named else (cells if readers else floats)(x, where)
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
    if readers and not named:
        for j, read in readers.items():
            points[:, j] = read(points[:, j], f"{where}, column {inputs[j]!r}") if read else 0.0
        points = floats(points, where)
    _check_finite(points, inputs, where)
    return points


def as_level(
    level: Sequence[Any], inputs: Sequence[str], output: str, where: str, readers: Readers | None = None
) -> Level:
    """A checked, read-only copy of `(x, y)` or `(x, y, known_sd)`."""
    _check_row_order(level, where)
    x = as_points(level[0], inputs, f"{where}, x", readers)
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


def _framed(x: Any, inputs: Sequence[str]) -> Any:
    """A series as the row, or the named column, that it is."""
    if not _is_series(x):
        return x
    if len(inputs) > 1 and (x.name not in inputs or x.name in x.index):
        return {name: [value] for name, value in x.items()}
    return {x.name: x} if isinstance(x.name, str) and tuple(inputs) != default_inputs(1) else x


def _keys(frame: Any, name: str, inputs: Sequence[str]) -> list[Any]:
    keys = list(frame.columns if hasattr(frame, "columns") else frame)
    names = [str(key) for key in keys]
    return [keys[i] for i in matches(name, names) if names[i] == name or names[i] not in inputs]


def _by_name(frame: Any, inputs: Sequence[str], where: str, readers: Readers) -> np.ndarray:
    columns = {}
    for j, name in enumerate(inputs):
        if j in readers and readers[j] is None:
            continue
        if len(found := _keys(frame, name, inputs)) != 1:
            raise InputError(
                f"{where} has {'several columns' if found else 'no column'} named {name!r}. Columns are matched by "
                f"name: it has {listing(column_names(frame) or ())}, and the inputs are {listing(inputs)}. "
                "Rename them, or pass an array."
            )
        values, place, read = frame[found[0]], f"{where}, column {name!r}", readers.get(j)
        columns[j] = read(np.atleast_1d(cells(values, place)), place) if read else np.atleast_1d(floats(values, place))
    rows = len(next(iter(columns.values())))
    if any(column.shape != (rows,) for column in columns.values()):
        raise InputError(f"The columns of {where} must be flat and of the same length.")
    return np.column_stack([columns.get(j, np.zeros(rows)) for j in range(len(inputs))])


def _as_column(values: Any, rows: int, name: str, where: str) -> np.ndarray:
    column = np.atleast_1d(floats(values, where))
    if column.shape[1:] not in ((), (1,)):
        raise InputError(f"{where} has shape {column.shape}, but it must be (n,) or (n, 1), for one output.")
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

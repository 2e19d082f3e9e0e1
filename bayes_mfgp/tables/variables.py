"""From the named arrays of a binary file to pages: a vector is a column, and a matrix is several."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import fold, is_level_heading, listing, matches
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.tables.archives import check_unpacked_size
from bayes_mfgp.tables.labels import levels_among, stem_and_label
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.rows import Row
from bayes_mfgp.tables.source import File


class Unreadable(NamedTuple):
    """A variable that can't be a column. `why` follows its name in a sentence."""

    why: str


# Arrays hold numbers, or text. A dictionary is a struct or a record array.
Variables = dict[str, "np.ndarray | Unreadable | Variables"]
Arrays = dict[str, np.ndarray]


def pages_of(variables: Variables, file: File, may_be_sorted: bool = False) -> list[Page]:
    arrays = _readable(_flattened(variables), file)
    levels = _by_level(arrays, file) if file.form.holds_all_levels else {}
    if not levels:
        return [_page(arrays, file, may_be_sorted)]
    pages = {label: _page(own, file, may_be_sorted) for label, own in levels.items()}
    return [page._replace(part=f"level {label!r}", level=label) for label, page in pages.items()]


def _flattened(variables: Variables) -> dict[str, np.ndarray | Unreadable]:
    """A struct's fields go by their own names, unless some of those clash."""
    found: list[tuple[str, str, np.ndarray | Unreadable]] = []
    for name, value in variables.items():
        if isinstance(value, dict):
            found += [(field, f"{name}_{field}", inner) for field, inner in _flattened(value).items()]
        else:
            found.append((name, name, value))
    for flat in ({short: value for short, _, value in found}, {long: value for _, long, value in found}):
        if len(flat) == len(found):
            return flat
    raise ValueError("two variables have one name")


def _readable(variables: dict[str, np.ndarray | Unreadable], file: File) -> Arrays:
    arrays: Arrays = {}
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and sum(size > 1 for size in value.shape) > 2:
            value = Unreadable("has more than two dimensions")
        elif isinstance(value, np.ndarray) and value.dtype.kind == "c":
            value = Unreadable("holds complex numbers")
        if isinstance(value, np.ndarray):
            arrays |= {name: value.squeeze() if value.ndim > 2 else value} if value.size else {}
            continue
        default_output = not file.form.columns and name == list(variables)[-1]
        if default_output or is_level_heading(name) or matches(name, file.form.columns):
            raise InputError(f"{file.name}: {name[:60]!r} can't be read as a column, because it {value.why}.")
        warn(f"{file.name}: {name[:60]!r} is left out, because it {value.why}.")
    if not arrays:
        raise InputError(f"{file.name} has no rows. It should hold a vector or a matrix for the inputs and the output.")
    return arrays


def _by_level(arrays: Arrays, file: File) -> dict[str, Arrays]:
    """`x_low`, `y_low`, `x_high` and `y_high` are two levels of `x` and `y`."""
    groups: dict[str, Arrays] = {}
    for name, values in arrays.items():
        if found := stem_and_label(name, file.form.levels):
            if matches(name, file.form.columns):
                return {}
            groups.setdefault(found[1], {})[found[0] or "column"] = values
    levels = {label: groups[label] for label in levels_among(list(groups), file.form.levels)}
    others = [name for name in arrays if not stem_and_label(name, file.form.levels) and arrays[name].size > 1]
    one_table = others and len({_length(values) for values in arrays.values() if values.size > 1}) == 1
    lone = any(sum(a.size // _length(a) for a in own.values()) < 2 for own in levels.values())  # `l` and `h` are sizes
    if one_table or lone or len({frozenset(map(fold, own)) for own in levels.values()}) != 1:
        return {}
    if others:
        warn(f"{file.name}: the levels are {listing(levels)}. Variables of no level are left out: {listing(others)}.")
    return levels


def _length(values: np.ndarray) -> int:
    return values.size if 1 in values.shape or values.ndim < 2 else len(values)


def _row_count(arrays: Arrays, file: File) -> int:
    """The length of the variables that the caller named, or else the one that all but the single values share."""
    long = {name: values for name, values in arrays.items() if values.size > 1}
    if not long or (len(long) == 1 < len(arrays) and all(a.shape[:1] == (1,) for a in arrays.values())):
        return 1
    asked = {name: values for name, values in long.items() if matches(name, file.form.columns)} or long
    # A matrix may lie on its side, and the vectors then tell.
    vectors = Counter(values.size for values in asked.values() if _length(values) == values.size)
    count = vectors.most_common(1)[0][0] if vectors else len(next(iter(asked.values())))
    if not all(count in values.shape for values in asked.values()):
        sizes = ", ".join(f"{name[:60]!r} has {_length(values):,}" for name, values in list(long.items())[:12])
        raise InputError(
            f"{file.name}: the variables differ in their number of rows ({sizes}). Choose some with {option('inputs')} "
            f"and --output. If their names end in levels, as x_rans does, list those with {option('levels')}."
        )
    return count


def _page(arrays: Arrays, file: File, may_be_sorted: bool) -> Page:
    count = _row_count(arrays, file)
    tables = {
        name: values.reshape(count, -1) if values.shape[:1] in ((count,), ()) else values.T
        for name, values in arrays.items()
        if count in (values.shape or (1,))
    }
    limits.check_table_size(count, sum(table.shape[1] for table in tables.values()), file.name)
    others = [name for name in arrays if name not in tables]
    if unfit := [name for name in others if is_level_heading(name) and arrays[name].size > 1]:
        raise InputError(f"{file.name}: {unfit[0]!r} does not have {count:,} rows, as the other variables do.")
    names: list[str] = []
    matrices: list[tuple[str, range]] = []
    for name, table in tables.items():
        if (width := table.shape[1]) > 1:
            matrices.append((name, range(len(names), len(names) + width)))
        stem = f"{name}_" if re.search("[0-9]$", name) else name
        names += [name] if width == 1 else [f"{stem}{i + 1}" for i in range(width)]
    columns = [_cells(column, file) for table in tables.values() for column in table.T]
    rows = [Row(i, list(cells)) for i, cells in enumerate(zip(*columns, strict=True), start=1) if any(cells)]
    notes = (f"{file.name}: variables that don't have {count:,} rows were left out: {listing(others)}.",) * bool(others)
    alphabetical = may_be_sorted and len(tables) > 1 and list(tables) in (sorted(tables), sorted(tables, key=fold))
    return Page(rows, names, notes=notes, counted_in="row", matrices=tuple(matrices), alphabetical=alphabetical)


def _cells(column: np.ndarray, file: File) -> list[str]:
    """As text, which the rules for every table apply to. NaN is an array's only way to leave a cell empty."""
    if column.dtype.kind == "f":
        texts = map(repr, column.tolist()) if column.dtype.itemsize == 8 else column.astype(str).tolist()
        return ["" if text == "nan" else text.replace(".", file.form.decimal or ".") for text in texts]
    if column.dtype.kind == "U":  # NumPy makes broken strings of codes that are no characters, where this raises
        column.astype(column.dtype.newbyteorder("<")).tobytes().decode("utf-32-le")
    values = (column.astype(int) if column.dtype.kind == "b" else column).tolist()
    if column.dtype.kind == "O":  # one long text may stand in every row
        check_unpacked_size(sum(len(value) for value in values if isinstance(value, str | bytes)), file.name)
    return [_text(value) for value in values]


def _text(value: object) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else "" if value is None else str(value)
    return text.strip()

"""Deciding which columns of a table are the inputs, the output, the level and the noise."""

from __future__ import annotations

import re
from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import fold, is_level_heading, listing, matches
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.tables.cells import is_missing, is_number, number
from bayes_mfgp.tables.labels import word_rank
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.table import Table

Column = str | int

_ID_HEADING = re.compile(
    r"(?:(?:run|case|row|sample|job|sim|test|design)[-_ ]?)?(?:id|index|idx|no\.?|nr\.?|number|#)?"
)
_STARTS_AS_NUMBER = re.compile(r"(?!\d+[-/.]\d+[-/.]\d+)\W{0,2}\d")
_REMARK_HEADING = re.compile(r"(?:note|comment|remark)s?")
_NOISE_HEADING = re.compile(r"(?:.*[_ ])?(?:sd|std|stdev|stddev|noise)")


class ColumnRequest(NamedTuple):
    """What the caller asked for, by name or by position from 1. None leaves it to the defaults."""

    inputs: Sequence[Column] | None = None
    output: Column | None = None
    level: Column | None = None
    noise: Column | None = None


class Roles(NamedTuple):
    """Positions from 0."""

    inputs: list[int]
    output: int
    level: int | None
    noise: int | None


def heading(table: Table, column: int) -> str:
    """A column's name. A script that wrote `\\theta` without escaping it left a tab in place of the `t`."""
    return re.sub("^\t", "t", table.names[column])


def named(table: Table, name: str) -> list[int]:
    return matches(name, [heading(table, i) for i in range(len(table.names))]) or matches(name, table.names)


def locate(table: Table, column: Column) -> int:
    """The position of a column given by name or, failing that, by its number."""
    if isinstance(column, bool) or not isinstance(column, str | Integral) or column == "":
        raise InputError(f"A column is given by its name or by its position from 1, not by {column!r:.60}.")
    found = named(table, column) if isinstance(column, str) else []
    if len(found) > 1:
        raise InputError(
            f"{table.name} has {column!r} in columns {found[0] + 1} and {found[1] + 1}. Rename one, or give a position."
        )
    if found:
        return found[0]
    if re.fullmatch("[0-9]{1,6}", str(column)) and 1 <= int(column) <= len(table.names):
        return int(column) - 1
    raise InputError(f"{table.name} has no column {column!r}. {describe(table)}")


def describe(table: Table) -> str:
    if not table.has_header:
        return f"It has no header, and its columns count from 1 to {len(table.names)}."
    columns = [f"{i + 1} {name[:60]!r}" for i, name in enumerate(table.names) if name]
    return f"Its columns, by position and name, are {', '.join(columns[:60])}."


def assign_roles(table: Table, choice: ColumnRequest, alone: bool) -> Roles:
    """Applies the caller's choice, and the defaults for the rest. `alone` says that this table holds all levels."""
    inputs = None if choice.inputs is None else [locate(table, c) for c in _separated(table, choice.inputs)]
    output, level, noise = (None if c is None else locate(table, c) for c in choice[1:])
    taken = [i for i in (*(inputs or ()), output, level, noise) if i is not None]
    if twice := [i for i in taken if taken.count(i) > 1]:
        raise InputError(f"{table.name}, column {twice[0] + 1} ({table.names[twice[0]]!r}) was chosen twice.")
    free = [i for i in table.filled_columns() if i not in taken]
    if level is None:
        spare = len(free) > (inputs is None) + (output is None)
        level = (
            _level_by_name(table, free) if table.has_header or not (alone and spare) else _level_by_look(table, free)
        )
    free = [i for i in free if i != level and not _is_unnamed_index(table, i)]
    if inputs is None:
        free = [i for i in free if not _is_remark(table, i, may_be_level=alone and level is None)]
    if output is None and free:
        output = free.pop()
        if _NOISE_HEADING.fullmatch(fold(table.names[output])) and len(free) > 1:
            warn(
                f"{table.name}: the last column, {table.names[output]!r}, is taken for the output. If it is the "
                f"output's standard deviation, give {option('noise_column')}."
            )
    if inputs is None:
        inputs = [i for i in free if len(free) == 1 or not _is_run_id(table, i)]
    if not inputs or output is None:
        raise InputError(
            f"{table.name} needs at least one input column and an output column. {describe(table)} "
            f"If the columns were not split correctly, give {option('separator')}."
        )
    limits.check_inputs(len(inputs))
    return Roles(inputs, output, level, noise)


def _separated(table: Table, columns: Sequence[Column]) -> list[Column]:
    """`a,b` means two columns, unless one has that name."""
    result: list[Column] = []
    for column in columns:
        result += column.split(",") if isinstance(column, str) and not named(table, column) else [column]
    return [column.strip(" ") if isinstance(column, str) else column for column in result]


def _level_by_name(table: Table, free: list[int]) -> int | None:
    found = [i for i in free if is_level_heading(table.names[i])]
    found = [i for i in found if "fidelity" in fold(table.names[i])] or found
    if len(found) > 1:
        raise InputError(
            f"{table.name} has the level columns {listing(table.names[i] for i in found)}. "
            f"Choose one with {option('level_column')}."
        )
    return found[0] if found else None


def _level_by_look(table: Table, free: list[int]) -> int | None:
    """With no header, a level column shows itself by words such as `low`, or by repeats of 0, 1, ... or 1, 2, ..."""
    for column in free:
        labels = set(table.cells(column))
        if not 1 < len(labels) <= min(3 * limits.MAX_LEVELS, len(table.rows) - 1):
            continue
        if all(word_rank(label) is not None for label in labels):
            return column
        values = {number(label, ".") if "," not in label else number(label, ",") for label in labels}
        counts = values in (set(range(len(values))), set(range(1, len(values) + 1)))
        if counts and len(values) <= limits.MAX_LEVELS and column in (free[0], free[-1]):
            warn(
                f"{table.name} has no header, and column {column + 1} is taken for the level. Confirm that with "
                f"{option('level_column', column + 1)}, or name the columns with --inputs and --output."
            )
            return column
    return None


def _holds_labels(table: Table, column: int) -> bool:
    return all(cell.isdigit() or not is_number(cell) for cell in table.cells(column))


def _is_unnamed_index(table: Table, column: int) -> bool:
    if not table.has_header or table.names[column]:
        return False
    leading = not any(table.names[:column])
    return _holds_labels(table, column) if leading else not any(map(is_number, table.cells(column)))


def _is_remark(table: Table, column: int, may_be_level: bool) -> bool:
    """Whether a column is all words or dates, which can't be fitted. `5 mm` is a number gone wrong instead."""
    cells = table.cells(column)
    if any(_STARTS_AS_NUMBER.match(cell) or is_number(cell) for cell in cells):
        return False
    if all(map(is_missing, cells)) and not _REMARK_HEADING.fullmatch(fold(table.names[column])):
        return False  # more likely an output that was never filled in
    where = f"{table.name}, column {column + 1} ({table.names[column]!r})"
    if may_be_level and all(cells) and 1 < len(labels := sorted(set(cells))) <= min(limits.MAX_LEVELS, len(cells) - 1):
        raise InputError(
            f"{where} holds the labels {listing(labels)}. If they are levels, give "
            f"{option('level_column', column + 1)}. To ignore them, name the inputs with --inputs."
        )
    warn(f"{where} holds no numbers and is left out.")
    return True


def _is_run_id(table: Table, column: int) -> bool:
    """Warns of a column that seems to number the runs. It is left out only where its name says so too."""
    name, cells = table.names[column], table.cells(column)
    where = f"{table.name}, column {column + 1}" + (f" ({name!r})" if name else "")
    if name and _ID_HEADING.fullmatch(fold(name)) and _holds_labels(table, column):
        warn(f"{where} looks like a run ID and is left out. To use it, name the inputs with {option('inputs')}.")
        return True
    if len(cells) >= 5 and any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1)):
        warn(
            f"{where} counts the rows like an index or run ID, but is used as an input. "
            f"To leave it out, name the inputs with {option('inputs')}."
        )
    return False

"""Deciding which columns of a table are the inputs, the output, the level and the noise."""

from __future__ import annotations

import re
from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import fold, matches
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.tables import looks
from bayes_mfgp.tables.categories import holds_labels
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.table import Table

Column = str | int

_NOISE_HEADING = re.compile(r"(?:.*[_ ])?(?:sd|std|stdev|stddev|noise)")


class ColumnRequest(NamedTuple):
    """What the caller asked for, by name or by position from 1. None leaves it to the defaults."""

    inputs: Sequence[Column] | None = None
    output: Column | None = None
    level: Column | None = None
    noise: Column | None = None
    categorical: Sequence[Column] = ()


class Roles(NamedTuple):
    """Positions from 0."""

    inputs: list[int]
    output: int
    level: int | None
    noise: int | None
    categories: frozenset[int] = frozenset()  # those of `inputs` that hold labels
    lacks: tuple[int, ...] = ()  # which of the data set's inputs this table does not have

    @property
    def by_input(self) -> list[int | None]:
        """The column of each of the data set's inputs."""
        columns = iter(self.inputs)
        return [None if j in self.lacks else next(columns) for j in range(len(self.inputs) + len(self.lacks))]

    @property
    def numeric(self) -> list[int]:
        return [i for i in self.inputs if i not in self.categories]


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


def assign_roles(table: Table, choice: ColumnRequest, alone: bool, outputs: Sequence[int] = ()) -> Roles:
    """Applies the caller's choice, and the defaults for the rest.

    `alone` says that this table holds all levels, and `outputs` that each level has its output in one of these columns.
    """
    no_level = bool(outputs) or (fold(str(choice.level)) == "none" and choice.level and not named(table, "none"))
    inputs = None if choice.inputs is None else _located(table, choice.inputs)
    categories = list(dict.fromkeys(_located(table, choice.categorical)))
    if inputs is not None:
        inputs += [i for i in categories if i not in inputs]
        categories += [i for i in inputs if holds_labels(table, i)]
    output = outputs[-1] if outputs else None if choice.output is None else locate(table, choice.output)
    level = None if no_level or choice.level is None else locate(table, choice.level)
    noise = None if choice.noise is None else locate(table, choice.noise)
    taken = [i for i in (*(inputs or categories), *outputs[:-1], output, level, noise) if i is not None]
    if twice := [i for i in taken if taken.count(i) > 1]:
        raise InputError(f"{table.column(twice[0])} was chosen twice.")
    free = [i for i in table.filled_columns() if i not in taken]
    if level is None and not no_level:
        level = _find_level(table, free, choice, alone)
    free = [i for i in free if i != level and not looks.is_unnamed_index(table, i)]
    if inputs is None:
        may_be_level = alone and level is None and not no_level
        free = [i for i in free if not looks.is_remark(table, i, may_be_level)]
    if output is None and free:
        output = free.pop()
        _question_output(table, output, len(free) + len(categories))
    if inputs is None:
        is_only_input = len(free) == 1 and not categories
        inputs = sorted(categories + [i for i in free if is_only_input or not looks.is_run_id(table, i, level)])
    if not inputs or output is None:
        raise InputError(
            f"{table.name} needs at least one input column and an output column. {describe(table)} "
            f"If the columns were not split correctly, give {option('separator')}."
        )
    limits.check_inputs(len(inputs))
    return Roles(inputs, output, level, noise, frozenset(categories))


def _find_level(table: Table, free: list[int], choice: ColumnRequest, alone: bool) -> int | None:
    spare = len(free) > (choice.inputs is None and not choice.categorical) + (choice.output is None)
    one_matrix = [len(columns) for _, columns in table.page.matrices] == [len(table.names)]
    if alone and spare and (one_matrix or not table.has_header):
        return looks.level_by_look(table, free)
    level = looks.level_by_name(table, free)
    return looks.interface_column(table, free) if level is None and alone and choice.inputs is None else level


def _question_output(table: Table, output: int, others: int) -> None:
    name = table.names[output]
    taken = f"{table.name}: the last column, {name!r}, is taken for the output."
    if _NOISE_HEADING.fullmatch(fold(name)) and others > 1:
        warn(f"{taken} If it is the output's standard deviation, give {option('noise_column')}.")
    elif table.page.alphabetical and fold(name) not in ("y", "output"):
        warn(f"{taken} MATLAB sorts variables by name, so name the output with {option('output')}.")
    elif any(output in columns and 0 not in columns for _, columns in table.page.matrices):
        warn(f"{taken} The rest of its matrix counts as inputs, unless you name those with {option('inputs')}.")


def _located(table: Table, columns: Sequence[Column]) -> list[int]:
    return [i for column in separated(table, columns) for i in _all(table, column)]


def _all(table: Table, column: Column) -> Sequence[int]:
    """The name of a matrix stands for all of its columns."""
    matrices = dict(table.page.matrices)
    if isinstance(column, str) and not named(table, column) and (found := matches(column, list(matrices))):
        return list(matrices.values())[found[0]]
    return [locate(table, column)]


def separated(table: Table, columns: Sequence[Column]) -> list[Column]:
    """`a,b` means two columns, unless one has that name."""
    result: list[Column] = []
    for column in columns:
        result += column.split(",") if isinstance(column, str) and not named(table, column) else [column]
    return [column.strip(" ") if isinstance(column, str) else column for column in result]

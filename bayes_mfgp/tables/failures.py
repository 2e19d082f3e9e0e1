"""Telling the runs that failed from those that gave a result."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.categories import label_in
from bayes_mfgp.tables.cells import decimal_mark, is_ambiguous, number, number_and_unit
from bayes_mfgp.tables.columns import Roles
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.table import Table
from bayes_mfgp.tables.values import numbers_or_nan


def split_off_failed(
    table: Table, output: int, decimal: str, failed: Sequence[float], level: str
) -> tuple[Table, Table]:
    """The rows of one level that have a result, and those whose output is one of `failed`."""
    if not failed:
        return table, table.keeping([])
    marked = np.isin(numbers_or_nan(table.cells(output), decimal), failed)
    if marked.all():
        raise InputError(
            f"{table.name}: every run of level {level!r} failed. Leave that level out, or check {option('failed')}."
        )
    return table.keeping(np.flatnonzero(~marked).tolist()), table.keeping(np.flatnonzero(marked).tolist())


def known_inputs(skipped: Table, roles: Roles, decimal: str) -> tuple[Table, np.ndarray]:
    """The skipped rows whose inputs can be read beyond doubt, and their numbers. A skipped row is never an error."""
    values = [[_certain(row.cells[i], decimal, skipped.units.get(i)) for i in roles.numeric] for row in skipped.rows]
    x = np.array(values, dtype=float).reshape(len(values), len(roles.numeric))
    readable = np.flatnonzero((np.abs(x) <= limits.MAX_MAGNITUDE).all(axis=1)).tolist()
    labelled = [i for i in readable if all(label_in(skipped.rows[i].cells[j]) is not None for j in roles.categories)]
    known = [i for i in labelled if skipped.rows[i].line not in skipped.short]
    return skipped.keeping(known), x[known]


def _certain(cell: str, decimal: str, unit: str | None) -> float | None:
    if unit and (found := number_and_unit(cell)) and found[1] == unit:
        cell = found[0]
    # The other rows may all be whole numbers, and then `decimal` is only a default.
    return None if is_ambiguous(cell) and decimal not in cell else number(cell, decimal_mark(cell) or decimal)

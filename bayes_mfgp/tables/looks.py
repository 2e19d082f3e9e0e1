"""Telling a level column, an index or a remark by its name and its cells."""

from __future__ import annotations

import re

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import fold, is_level_heading, listing
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.tables.cells import is_missing, is_number, number
from bayes_mfgp.tables.labels import word_rank
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.table import Table

_ID_HEADING = re.compile(
    r"(?:(?:run|case|row|sample|job|sim|test|design)[-_ ]?)?(?:id|index|idx|no\.?|nr\.?|number|#)?"
)
_STARTS_AS_NUMBER = re.compile(r"(?!\d+[-/.]\d+[-/.]\d+)\W{0,2}\d")
_WHOLE = re.compile(r"\d+(?:[.,]0)?")  # pandas writes 12.0 in a column that has a gap
_REMARK_HEADING = re.compile(r"(?:note|comment|remark)s?")


def level_by_name(table: Table, free: list[int]) -> int | None:
    found = [i for i in free if is_level_heading(table.names[i])]
    found = [i for i in found if "fidelity" in fold(table.names[i])] or found
    if len(found) > 1:
        raise InputError(
            f"{table.name} has the level columns {listing(table.names[i] for i in found)}. "
            f"Choose one with {option('level_column')}."
        )
    return found[0] if found else None


def level_by_look(table: Table, free: list[int]) -> int | None:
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


def interface_column(table: Table, free: list[int]) -> int | None:
    """Dakota names the model that made each run in a column `interface`."""
    for column in free:
        if fold(table.names[column]) == "interface" and _holds_few_words(table.cells(column)):
            return column
    return None


def _holds_few_words(cells: list[str]) -> bool:
    labels = set(cells)
    return 1 < len(labels) <= min(limits.MAX_LEVELS, len(cells) - 1) and all(labels) and not any(map(is_number, labels))


def _holds_labels(table: Table, column: int) -> bool:
    return all(cell.isdigit() or not is_number(cell) for cell in table.cells(column))


def is_unnamed_index(table: Table, column: int) -> bool:
    if not table.has_header or table.names[column]:
        return False
    leading = not any(table.names[:column])
    return _holds_labels(table, column) if leading else not any(map(is_number, table.cells(column)))


def is_remark(table: Table, column: int, may_be_level: bool) -> bool:
    """Whether a column is all words or dates, which can't be fitted. `5 mm` is a number gone wrong instead."""
    cells = table.cells(column)
    is_named_so = _REMARK_HEADING.fullmatch(fold(table.names[column]))
    if any(is_number(cell) or (not is_named_so and _STARTS_AS_NUMBER.match(cell)) for cell in cells):
        return False
    if all(map(is_missing, cells)) and not is_named_so:
        return False  # more likely an output that was never filled in
    where = table.column(column)
    if may_be_level and _holds_few_words(cells):
        raise InputError(
            f"{where} holds the labels {listing(sorted(set(cells)))}. If they are levels, give "
            f"{option('level_column', column + 1)}. If they are an input, give --categorical {column + 1}. "
            "To ignore them, name the inputs with --inputs."
        )
    warn(f"{where} holds no numbers and is left out. To use it as a category, name it with {option('categorical')}.")
    return True


def is_run_id(table: Table, column: int, level: int | None) -> bool:
    """Warns of a column that seems to number the runs. It is left out only where its name says so too."""
    name, cells = table.names[column], table.cells(column)
    where = table.column(column)
    is_whole = all(_WHOLE.fullmatch(cell) or not is_number(cell) for cell in cells)
    plain_id = name and _ID_HEADING.fullmatch(fold(name)) and is_whole
    if plain_id or (fold(name).endswith("_id") and _counts_rows(cells, None if level is None else table.cells(level))):
        warn(f"{where} looks like a run ID and is left out. To use it, name the inputs with {option('inputs')}.")
        return True
    if len(cells) >= 5 and any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1)):
        warn(
            f"{where} counts the rows like an index or run ID, but is used as an input. "
            f"To leave it out, name the inputs with {option('inputs')}."
        )
    return False


def _counts_rows(cells: list[str], labels: list[str] | None) -> bool:
    """Each level may count anew, and a few runs may be gone. A `material_id` repeats, and a `pipe_id` skips."""
    if not all(re.fullmatch("[0-9]{1,15}", cell) for cell in cells):
        return False
    counts = set(map(int, cells))
    distinct = len(set(zip(cells, labels or cells, strict=True))) == len(cells)
    return distinct and len(counts) >= max(3, 0.8 * (max(counts) - min(counts) + 1))

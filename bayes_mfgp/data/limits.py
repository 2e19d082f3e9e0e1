"""How much data the package takes, and what to do with more."""

from __future__ import annotations

from bayes_mfgp.errors import InputError

MAX_CHEAP_ROWS = 500_000
MAX_TOP_ROWS = 5_000
MAX_INPUTS = 50
MAX_OUTPUTS = 50
MAX_LEVELS = 8
MAX_LABELS = 64
MAX_FILE_BYTES = 256 * 2**20
MAX_TABLE_ROWS = 2_000_000
MAX_TABLE_COLUMNS = 2_000
MAX_TABLE_CELLS = 20_000_000
# Variances are squares of the data, and must stay far from overflow.
MAX_MAGNITUDE = 1e100


def check_levels(count: int) -> None:
    if count > MAX_LEVELS:
        raise InputError(
            f"There are {count:,} levels, and the limit is {MAX_LEVELS}. "
            "Drop or merge the closest ones, or treat a continuous fidelity setting as an input."
        )


def check_inputs(count: int) -> None:
    if count > MAX_INPUTS:
        raise InputError(
            f"There are {count:,} inputs, and the limit is {MAX_INPUTS}. "
            "Keep those that matter, or reduce them first (to principal components, for example)."
        )


def check_labels(count: int, rows: int, name: str) -> None:
    # A handful of rows, such as those that extend a data set, may well all differ.
    if count > max(8, 0.75 * rows):
        raise InputError(
            f"The category {name!r} has {count:,} labels in {rows:,} rows, so nearly every row has its own, as with a "
            "run's name or a date. Nothing can be learned from that. Leave it out of the inputs, or group its labels."
        )
    if count > MAX_LABELS:
        raise InputError(
            f"The category {name!r} has {count:,} labels, and the limit is {MAX_LABELS}. "
            "Group the rare ones, or describe each by a few numbers."
        )


def check_rows(count: int, where: str, top: bool) -> None:
    if top and count > MAX_TOP_ROWS:
        raise InputError(
            f"{where} has {count:,} rows, and the limit for the top level is {MAX_TOP_ROWS:,}. "
            "Check that the cheapest level comes first; if it does, fit a random subset and test on the rest."
        )
    if count > MAX_CHEAP_ROWS:
        raise InputError(
            f"{where} has {count:,} rows, and the limit for a cheap level is {MAX_CHEAP_ROWS:,}. Fit a random subset."
        )


def check_file_size(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} holds more than {MAX_FILE_BYTES // 2**20} MB, the limit for a table. "
            "Save only the rows and columns that you need, or pass arrays from Python."
        )


def check_value_count(count: int, name: str) -> None:
    if count > MAX_TABLE_CELLS:
        check_table_size(count, 1, name)


def check_table_size(rows: int, columns: int, name: str) -> None:
    if rows > MAX_TABLE_ROWS or columns > MAX_TABLE_COLUMNS or rows * columns > MAX_TABLE_CELLS:
        raise InputError(
            f"{name} is too large: a table may have {MAX_TABLE_ROWS:,} rows, {MAX_TABLE_COLUMNS:,} columns and "
            f"{MAX_TABLE_CELLS:,} cells. Save only the rows and columns that you need, or pass arrays from Python."
        )


def check_outputs(count: int) -> None:
    if count > MAX_OUTPUTS:
        raise InputError(
            f"There are {count:,} outputs, and the limit is {MAX_OUTPUTS}. If they are the points of a curve, give "
            "their places with grids=, or use a row for each point and --along."
        )


def check_curve_values(count: int) -> None:
    if count > MAX_TABLE_CELLS:
        raise InputError(
            f"The curves hold {count:,} values, and the limit is {MAX_TABLE_CELLS:,}. Use fewer runs or fewer points."
        )

"""What the reader of a file format hands on."""

from __future__ import annotations

from typing import NamedTuple

from bayes_mfgp.tables.rows import Row


class Page(NamedTuple):
    """Rows of cells as text. A file gives one page, or one for each level, cheapest first."""

    rows: list[Row]
    # The names of the columns, where the format states them. Otherwise they are looked for among the rows.
    names: list[str] | None = None
    separator: str = ","
    notes: tuple[str, ...] = ()
    # Which part of the file this is, such as "sheet 'coarse'", and its label if it is one level of several.
    part: str | None = None
    level: str | None = None
    # What the number of a row is called in messages.
    counted_in: str = "line"
    # The line and the column (from 0) of each formula that has no saved value.
    uncomputed: tuple[tuple[int, int], ...] = ()
    # Each name that stands for several columns, and their positions from 0.
    matrices: tuple[tuple[str, range], ...] = ()
    # Whether the columns may have been sorted by name, so that the last need not be the output.
    alphabetical: bool = False

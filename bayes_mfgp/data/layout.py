"""How the table behind a data set was laid out, so that new rows can be written to match it."""

from __future__ import annotations

from typing import NamedTuple


class Layout(NamedTuple):
    """All of a table's column names, and the positions (from 0) of those that were used."""

    columns: tuple[str, ...]
    inputs: tuple[int, ...]
    output: int
    level: int | None
    separator: str
    decimal: str

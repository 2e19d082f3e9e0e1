"""Writing tables that a spreadsheet opens as data, never as formulas."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from typing import TextIO

from bayes_mfgp.tables.cells import is_number

Cell = str | float


def write_table(
    stream: TextIO, names: Sequence[str], rows: Iterable[Sequence[Cell]], separator: str = ",", decimal: str = "."
) -> None:
    """Writes CSV. Numbers get as many digits as it takes to read back the same value."""
    writer = csv.writer(stream, delimiter=separator, lineterminator="\n")
    writer.writerow(map(as_text, names))
    writer.writerows(
        [as_text(cell) if isinstance(cell, str) else repr(float(cell)).replace(".", decimal) for cell in row]
        for row in rows
    )


def as_text(cell: str) -> str:
    """Puts the spreadsheets' own mark for text, an apostrophe, before anything that they would run."""
    runs = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return "'" + cell if runs and not is_number(cell) else cell


def without_clashes(given: Sequence[str], results: Sequence[str]) -> list[str]:
    """The given names and then the results'. Scripts rely on the latter, so a given name is the one to yield."""
    names = list(given)
    taken = {name.casefold() for name in results}
    for i, name in enumerate(names):
        if name.casefold() in taken:
            while name.casefold() in taken or name in names:
                name += "_given"
            names[i] = name
    return [*names, *results]

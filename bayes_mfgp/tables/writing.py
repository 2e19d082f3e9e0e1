"""Writing tables that a spreadsheet opens as data, never as formulas."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.cells import is_number

Cell = str | float

MOST_SHEET_ROWS = 2**20
# Text that a spreadsheet can hold as a number with nothing lost, which `007` is not.
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?(?:[eE][-+][0-9]{1,2})?")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_table(
    stream: TextIO, names: Sequence[str], rows: Iterable[Sequence[Cell]], separator: str = ",", decimal: str = "."
) -> None:
    """Writes CSV. Numbers get as many digits as it takes to read back the same value."""
    writer = csv.writer(stream, delimiter=separator, lineterminator="\n")
    if any(names):
        writer.writerow(map(as_text, names))
    writer.writerows(
        [as_text(cell) if isinstance(cell, str) else repr(float(cell)).replace(".", decimal) for cell in row]
        for row in rows
    )


def write_workbook(path: Path, lines: Sequence[Sequence[Cell]]) -> None:
    """Writes one sheet. Numbers keep all their digits, and text is marked as text."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if len(lines) > MOST_SHEET_ROWS:
        raise InputError(f"A sheet holds {MOST_SHEET_ROWS:,} rows, and the result has more. Write a .csv file instead.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Results")

    def typed(value: Cell) -> Any:
        text = _NOT_IN_XML.sub("?", value) if isinstance(value, str) else repr(float(value))
        cell = WriteOnlyCell(sheet, text)
        numeric = _PLAIN_NUMBER.fullmatch(value) if isinstance(value, str) else math.isfinite(value)
        cell.data_type = "n" if numeric else "s"  # left to itself, openpyxl rounds numbers and makes formulas
        return cell if text else None

    for line in lines:
        sheet.append(list(map(typed, line)))
    book.save(path)


def as_cell(value: str | float) -> Cell:
    """A label that is a whole number or a boolean is written as such, not as `1.0`."""
    return str(value) if isinstance(value, int) else value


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

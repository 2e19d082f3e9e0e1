"""A file as named columns of text, with the line that each row came from."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

from bayes_mfgp.errors import InputError
from bayes_mfgp.runtime.files import PathLike
from bayes_mfgp.tables.cells import is_number
from bayes_mfgp.tables.header import divide
from bayes_mfgp.tables.options import Format, option
from bayes_mfgp.tables.rows import Row, filled_width, split_text
from bayes_mfgp.tables.source import decode, read_bytes, source_name
from bayes_mfgp.tables.workbook import is_workbook, read_sheet


@dataclass(frozen=True)
class Table:
    """`names` is empty text for a column with no heading. `short` holds the lines that lack some of their cells.

    `name` is for messages. `source` is for a saved fit, which may be shared, so it leaves out the folder.
    """

    name: str
    source: str
    names: list[str]
    has_header: bool
    rows: list[Row]
    short: frozenset[int]
    separator: str
    decimal: str | None
    notes: list[str]

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def filled_columns(self) -> list[int]:
        return [i for i, name in enumerate(self.names) if name or any(row.cells[i] for row in self.rows)]

    def place(self, row: int, column: int) -> str:
        """File, line and column, for a message."""
        heading = f" ({self.names[column][:60]!r})" if self.names[column] else ""
        return f"{self.name}, line {self.rows[row].line}, column {column + 1}{heading}"

    def keeping(self, rows: list[int]) -> Table:
        return replace(self, rows=[self.rows[i] for i in rows])

    def without(self, other: Table) -> Table:
        lines = {row.line for row in other.rows}
        return replace(self, rows=[row for row in self.rows if row.line not in lines])


def read_table(path: PathLike, form: Format) -> Table:
    return parse_table(read_bytes(path), source_name(path), form)


def parse_table(content: bytes, name: str, form: Format) -> Table:
    notes: list[str] = []
    source = PurePath(name).name
    if is_workbook(content):
        (rows, sheet), separator = read_sheet(content, name, form), ","
        name, source = f"{name}, sheet {sheet!r}", f"{source}, sheet {sheet!r}"
    else:
        text, notes = decode(content, name, form.encoding)
        rows, separator = split_text(text, name, form.separator)
    header, units, body = divide(rows, name, form.header_line)
    if header is None:
        names = [""] * filled_width(next(row for row in body if any(map(is_number, row.cells))).cells)
        names += [""] * (min(len(row.cells) for row in body) - len(names))
    else:
        names = [_heading(cell) for cell in header.cells]
        if rows[0].line < header.line and not all(row.comment for row in rows if row.line < header.line):
            notes.append(f"{name}, line {header.line} was taken for the header, and the lines above for a title.")
        if repeats := {row.line for row in body if _repeats(row, names)}:
            notes.append(
                f"{name}, line {min(repeats)} repeats the header. The rows below it count as more of the same."
            )
            body = [row for row in body if row.line not in repeats]
    if units is not None:
        notes.append(f"{name}, line {units.line} was taken for a row of units.")
        body = [row for row in body if row.cells != units.cells]
    if not body:
        raise InputError(f"{name} has a header but no rows.")
    if hidden := [row.line for row in rows if row.comment and row.line > body[0].line and is_number(row.cells[-1])]:
        notes.append(f"{name}: rows that are commented out were left out ({len(hidden)}, from line {hidden[0]} on).")
    short = _square_up(body, len(names), separator, name)
    return Table(name, source, names, header is not None, body, short, separator, form.decimal, notes)


def _heading(cell: str) -> str:
    if re.fullmatch(r"Unnamed: \d+(\.\d+)?", cell):  # pandas' name for an index that it read back
        return ""
    # The apostrophe keeps a spreadsheet from running the name as a formula, and is no part of it.
    return re.sub(r"^'(?=[-=+@\t])", "", re.sub(r"\s*\n\s*", " ", cell))


def _repeats(row: Row, names: list[str]) -> bool:
    """Files joined end to end repeat the header."""
    last = filled_width(names) - 1
    if filled_width(row.cells) != last + 1 or _heading(row.cells[last]) != names[last]:
        return False
    return not is_number(names[last]) and [_heading(cell) for cell in row.cells[:last]] == names[:last]


def _square_up(rows: list[Row], width: int, separator: str, name: str) -> frozenset[int]:
    """Pads the rows to `width`, and returns the lines whose cells may have slipped into the wrong columns."""
    numeric = [i for row in rows[:20] for i, cell in enumerate(row.cells[:width]) if is_number(cell)]
    needed = width if separator == " " else max(numeric, default=0) + 1
    short = frozenset(row.line for row in rows if len(row.cells) < needed)
    for row in rows:
        if (filled := filled_width(row.cells)) > width:
            raise InputError(
                f"{name}, line {row.line}, column {width + 1}: this row has {filled} cells, but the table has {width} "
                f"columns. Quote any cell that holds the separator, or check {option('separator')} and "
                f"{option('header_line')}."
            )
        row.cells.extend([""] * (width - len(row.cells)))
    return short

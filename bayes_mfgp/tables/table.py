"""A file as named columns of text, with the line that each row came from."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from bayes_mfgp.errors import InputError
from bayes_mfgp.runtime.files import PathLike
from bayes_mfgp.tables.cells import is_number
from bayes_mfgp.tables.formats import read_pages
from bayes_mfgp.tables.header import divide
from bayes_mfgp.tables.options import Format, option
from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.rows import Row, filled_width
from bayes_mfgp.tables.source import File, read_bytes, source_name
from bayes_mfgp.tables.words import under_first_line


@dataclass(frozen=True)
class Table:
    """`names` is empty text for a column with no heading. `short` holds the lines that lack some of their cells."""

    path: str
    page: Page
    names: list[str]
    has_header: bool
    rows: list[Row]
    short: frozenset[int]
    decimal: str | None
    notes: list[str]
    # By column, the units that were taken off its cells.
    units: Mapping[int, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return _page_name(self.path, self.page)

    @property
    def source(self) -> str:
        """The name for a saved fit, which may be shared, so it leaves out the folder."""
        return _page_name(PurePath(self.path).name, self.page)

    @property
    def label(self) -> str:
        """What to call the level, if this table is one."""
        return self.page.level or PurePath(self.path).stem.strip()

    @property
    def separator(self) -> str:
        return self.page.separator

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def filled_columns(self) -> list[int]:
        return [i for i, name in enumerate(self.names) if name or any(row.cells[i] for row in self.rows)]

    def column(self, column: int) -> str:
        """File and column, for a message."""
        return f"{self.name}, {self._column(column)}"

    def place(self, row: int, column: int) -> str:
        """File, line and column, for a message."""
        return f"{self.name}, {self.page.counted_in} {self.rows[row].line}, {self._column(column)}"

    def keeping(self, rows: list[int]) -> Table:
        return replace(self, rows=[self.rows[i] for i in rows])

    def without(self, other: Table) -> Table:
        lines = {row.line for row in other.rows}
        return replace(self, rows=[row for row in self.rows if row.line not in lines])

    def check_computed(self, columns: Collection[int]) -> None:
        """A formula with no value would pass for an empty cell, and a row of them for an empty row."""
        _refuse_formulas([cell for cell in self.page.uncomputed if cell[1] in columns], self.name)

    def _column(self, column: int) -> str:
        return f"column {column + 1}" + (f" ({self.names[column][:60]!r})" if self.names[column] else "")


def read_tables(path: PathLike, form: Format) -> list[Table]:
    """One table, or one for each level if `form.holds_all_levels` and the file has them apart."""
    return _tables(File(read_bytes(path), source_name(path), form))


def read_table(path: PathLike, form: Format) -> Table:
    return parse_table(read_bytes(path), source_name(path), form)


def parse_table(content: bytes, name: str, form: Format) -> Table:
    return _tables(File(content, name, replace(form, holds_all_levels=False)))[0]


def _tables(file: File) -> list[Table]:
    tables = []
    for page in read_pages(file):
        notes = [*file.notes, *page.notes]
        try:
            tables.append(_table(file, page, notes))
        except InputError:
            _refuse_formulas(list(page.uncomputed), _page_name(file.name, page))  # the likelier cause
            raise
    return tables


def _page_name(path: str, page: Page) -> str:
    return path if page.part is None else f"{path}, {page.part}"


def _refuse_formulas(cells: list[tuple[int, int]], name: str) -> None:
    if cells:
        raise InputError(
            f"{name}, line {cells[0][0]}, column {cells[0][1] + 1}: this is a formula with no saved value "
            f"({len(cells):,} in all). Open the workbook in a spreadsheet and save it, so that they are computed."
        )


def _table(file: File, page: Page, notes: list[str]) -> Table:
    name, rows, form = _page_name(file.name, page), page.rows, file.form
    if page.names is not None:
        if not rows:
            raise InputError(f"{name} has no rows.")
        return Table(file.name, page, page.names, True, rows, frozenset(), form.decimal, notes)
    header, units, body = (under_first_line if form.only_labels else divide)(rows, name, form.header_line)
    if header is None:
        names = [""] * filled_width(next((row for row in body if any(map(is_number, row.cells))), body[0]).cells)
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
    short = _square_up(body, len(names), page.separator, name)
    ignored = {row.line for row in rows if row.comment}.union(range(header.line if header else 0))
    page = page._replace(uncomputed=tuple(cell for cell in page.uncomputed if cell[0] not in ignored))
    return Table(file.name, page, names, header is not None, body, short, form.decimal, notes)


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

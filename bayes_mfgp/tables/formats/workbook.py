"""Excel's .xlsx workbooks: one sheet, or a sheet for each level."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import listing, matches
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.runtime.overrides import ignoring_warnings
from bayes_mfgp.tables.archives import ZIP_SIGNATURE, checked_zip, refusing_damage
from bayes_mfgp.tables.cells import is_number, is_quantity
from bayes_mfgp.tables.labels import levels_among
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.rows import Row, filled_width, sheet_row
from bayes_mfgp.tables.source import File

_SAMPLE_ROWS = 1000

# A line, and a column from 0.
Address = tuple[int, int]


def recognises(file: File) -> bool:
    return file.content.startswith(ZIP_SIGNATURE)


def read(file: File) -> list[Page]:
    with refusing_damage(f"{file.name} is not an .xlsx workbook, or it is damaged. Save it as .xlsx or CSV."):
        with checked_zip(file) as archive:
            stale = _awaits_calculation(archive)
        with _opened(file, saved_values=False) as book:
            sheets = _choose(book.worksheets, file)
            return [_page(file, sheet, stale)._replace(level=sheet.title if sheets[1:] else None) for sheet in sheets]


@contextmanager
def _opened(file: File, saved_values: bool) -> Iterator[Any]:
    import openpyxl

    with (
        ignoring_warnings(module="openpyxl"),  # about styles and extensions that it drops
        closing(openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=saved_values)) as book,
    ):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers record a size that would cut rows off
        yield book


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """A library that can't calculate asks the spreadsheet to, and may save 0 for each formula until then."""
    settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return re.search(rb'fullCalcOnLoad="(?:1|true)"', settings) is not None


def _choose(sheets: list[Any], file: File) -> list[Any]:
    titles, wanted = [sheet.title for sheet in sheets], file.form.sheet
    if wanted is None:
        filled = [sheet for sheet in sheets if any(map(any, islice(sheet.values, _SAMPLE_ROWS)))]
        shown = [sheet for sheet in filled if sheet.sheet_state == "visible"] or filled or sheets[:1]
        return _among_several(shown, file) if len(shown) > 1 else [shown[0]]
    if isinstance(wanted, str) and (found := matches(wanted, titles)):
        return [sheets[found[0]]]
    if str(wanted) in (positions := [str(i + 1) for i in range(len(sheets))]):
        return [sheets[positions.index(str(wanted))]]
    raise InputError(f"{file.name} has no sheet {wanted!r}. Its sheets are {listing(titles)}.")


def _among_several(sheets: list[Any], file: File) -> list[Any]:
    """The sheets that are levels, or else the only one with numbers."""
    titles, form = [sheet.title for sheet in sheets], file.form
    numeric = [sheet.title for sheet in sheets if _has_numbers(sheet)]
    chosen = levels_among(titles, form.levels) if form.holds_all_levels else []
    if not chosen and len(numeric) != 1:
        hint = f" If they are levels, list them, cheapest first, with {option('levels')}." * form.holds_all_levels
        raise InputError(f"{file.name} has the sheets {listing(titles)}. Choose one with {option('sheet')}.{hint}")
    chosen = chosen or numeric
    others = [title for title in titles if title not in chosen]
    if form.levels is None and set(others) & set(numeric):
        warn(
            f"{file.name}: the sheets {listing(chosen)} are taken for the levels, without {listing(others)}. "
            f"To choose, list the sheets with {option('levels')}."
        )
    elif others:
        file.notes.append(f"{file.name}: of its sheets, {listing(chosen)} gave the rows, and not {listing(others)}.")
    return [sheets[titles.index(title)] for title in chosen]


def _has_numbers(sheet: Any) -> bool:
    cells = (_text(value, ".") for row in islice(sheet.values, _SAMPLE_ROWS) for value in row)
    return any(is_number(cell) or is_quantity(cell) or cell.startswith("=") for cell in cells)


def _page(file: File, sheet: Any, stale: bool) -> Page:
    rows, formulas = _rows(sheet, file)
    uncomputed: list[Address] = []
    if formulas:
        with _opened(file, saved_values=True) as book:
            rows, _ = _rows(book[sheet.title], file)
            uncomputed = _uncomputed(book[sheet.title], formulas, stale)
    return Page(rows, part=f"sheet {sheet.title!r}", uncomputed=tuple(uncomputed))


def _rows(sheet: Any, file: File) -> tuple[list[Row], set[Address]]:
    """The rows that are not blank, and where the formulas are."""
    rows: list[Row] = []
    formulas: set[Address] = set()
    width = 0
    for line, row in enumerate(sheet.rows, start=1):
        limits.check_table_size(line, 1, file.name)
        formulas.update((line, i) for i, cell in enumerate(row) if cell.data_type == "f")
        cells = [_text(cell.value, file.form.decimal or ".") for cell in row]
        if filled := filled_width(cells):
            rows.append(sheet_row(line, cells[:filled]))
            width = max(width, filled)
            limits.check_table_size(len(rows), width, file.name)
    return [row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows], formulas


def _uncomputed(sheet: Any, formulas: set[Address], stale: bool) -> list[Address]:
    cells = (((line, i), cell) for line, row in enumerate(sheet.rows, start=1) for i, cell in enumerate(row))
    saved = {address: cell for address, cell in cells if address in formulas}
    if stale and all(cell.value == 0 for cell in saved.values()):
        return list(saved)
    # A formula whose result is empty text has no value either, but its type says so.
    return [address for address, cell in saved.items() if cell.value is None and cell.data_type != "str"]


def _text(value: object, decimal: str) -> str:
    """True numbers take the decimal mark of those stored as text, so that one rule reads both."""
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    return "" if value is None else str(value).strip()

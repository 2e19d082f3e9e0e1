"""The rows of one sheet of an .xlsx workbook."""

from __future__ import annotations

import io
import warnings
import zipfile
from contextlib import closing
from itertools import islice
from typing import Any

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import listing, matches
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.options import Format, option
from bayes_mfgp.tables.rows import Row, filled_width, sheet_row


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def read_sheet(content: bytes, name: str, form: Format) -> tuple[list[Row], str]:
    """The rows that are not blank, and the sheet's title."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.check_file_size(sum(part.file_size for part in archive.infolist()), f"{name}, once unpacked,")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it drops
            with closing(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book:
                for sheet in book.worksheets:
                    sheet.reset_dimensions()  # some writers record a size that would cut rows off
                chosen = _choose(book.worksheets, name, form.sheet)
                return _rows(chosen, name, form.decimal or "."), chosen.title
    except InputError:
        raise
    except Exception as error:  # a damaged workbook surfaces as whatever its zip or XML parser raises
        raise InputError(f"{name} is not an .xlsx workbook, or it is damaged. Save it as .xlsx or CSV.") from error


def _choose(sheets: list[Any], name: str, wanted: str | int | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    if wanted is None:
        filled = [sheet for sheet in sheets if any(map(any, islice(sheet.values, 1000)))]
        if len(filled) > 1:
            raise InputError(f"{name} has the sheets {listing(titles)}. Choose one with {option('sheet')}.")
        return (filled or sheets)[0]
    if isinstance(wanted, str) and (found := matches(wanted, titles)):
        return sheets[found[0]]
    if str(wanted) in (positions := [str(i + 1) for i in range(len(sheets))]):
        return sheets[positions.index(str(wanted))]
    raise InputError(f"{name} has no sheet {wanted!r}. Its sheets are {listing(titles)}.")


def _rows(sheet: Any, name: str, decimal: str) -> list[Row]:
    rows: list[Row] = []
    width = 0
    for line, values in enumerate(sheet.values, start=1):
        limits.check_table_size(line, 1, name)
        cells = [_text(value, decimal) for value in values]
        if filled := filled_width(cells):
            rows.append(sheet_row(line, cells[:filled]))
            width = max(width, filled)
            limits.check_table_size(len(rows), width, name)
    return [row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows]


def _text(value: object, decimal: str) -> str:
    """True numbers take the decimal mark of those stored as text, so that one rule reads both."""
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    return "" if value is None else str(value).strip()

"""Splitting text into rows of cells, each with its line number."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bayes_mfgp.data import limits
from bayes_mfgp.data.origin import SEPARATORS
from bayes_mfgp.tables.cells import SPREADSHEET_ERROR, is_number

_COMMENT = re.compile(rf"(?!{SPREADSHEET_ERROR})\s*(?:[#%]+(?!\s*[A-Z]/A)|//)")
_DECLARED_SEPARATOR = re.compile(r'"?sep=([,;|\t ])"?[,;\s]*', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_RULE = re.compile(r"[-=_+|:\s]*[-=_]{3}[-=_+|:\s]*")
_SAMPLE_LINES = 200
_LONGEST_QUOTED_CELL = 50  # lines


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False
    # The line itself, kept where spaces separate the cells, because names may hold spaces too.
    text: str = ""


def split_text(text: str, name: str, separator: str | None) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator."""
    limits.check_table_size(text.count("\n"), 1, name)
    lines = text.split("\n")
    if declared := _DECLARED_SEPARATOR.fullmatch(lines[0]):
        separator, lines[0] = separator or declared[1], ""
    for line in lines:
        if len(line) > 100 * limits.MAX_TABLE_COLUMNS:
            limits.check_table_size(1, len(line), name)
    separator = separator or _find_separator(lines)
    rows: list[Row] = []
    width = 0
    for row in _rows(lines, separator):
        rows.append(row)
        width = max(width, len(row.cells))
        limits.check_table_size(len(rows), width, name)
    return rows, separator


def sheet_row(line: int, cells: list[str]) -> Row:
    """A row whose cells are already apart."""
    if cells and (marker := _COMMENT.match(cells[0])):
        return Row(line, [cells[0][marker.end() :].strip(), *cells[1:]], comment=True)
    return Row(line, cells)


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    start = 0
    while start < len(lines):
        line, used = lines[start], 1
        if marker := _COMMENT.match(line):
            line = line[marker.end() :]
        if separator == " ":
            cells = _words(line)
        elif '"' in line:
            cells, used = _quoted_cells([line] if marker else lines[start : start + _LONGEST_QUOTED_CELL], separator)
        else:
            cells = line.split(separator)
        # A tab is kept in a comma-separated name, where it is what is left of a `\theta`.
        cells = [cell.strip() if not cell.startswith("\t") else _keep_tab(cell) for cell in cells]
        if any(cells) and not (separator in " |" and _RULE.fullmatch(line[:300])):
            # Excel quotes a comment that holds the separator.
            comment = bool(marker) or (filled_width(cells) == 1 < len(cells) and bool(_COMMENT.match(cells[0])))
            yield Row(start + 1, cells, comment, line if separator == " " else "")
        start += used


def _keep_tab(cell: str) -> str:
    return cell.rstrip() if re.match(r"\t(?:heta|au)\b", cell) else cell.strip()


def _words(line: str) -> list[str]:
    line = re.split(r"\s#\s", line, maxsplit=1)[0] if "#" in line else line
    if '"' not in line:
        return line.split()
    return [plain or quoted.replace('""', '"') for quoted, plain in _WORD.findall(line)]


def _quoted_cells(lines: list[str], separator: str) -> tuple[list[str], int]:
    """The first record of `lines` and how many of them it takes. A stray quote never swallows the next line."""
    for candidate, strict in ((lines, True), (lines[:1], False)):
        ended = (line + "\n" for line in candidate)
        reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)
        try:
            return next(reader), reader.line_num
        except csv.Error:
            continue
    return lines[0].split(separator), 1


def _find_separator(lines: list[str]) -> str:
    """The separator that turns the most text into numbers; among equals, the one that the header agrees with."""
    filled = [line for line in lines if line.strip()]
    sample = filled if len(filled) <= 2 * _SAMPLE_LINES else filled[:_SAMPLE_LINES] + filled[-_SAMPLE_LINES:]

    def merit(separator: str) -> tuple[int, bool]:
        covered, widths, header_widths = 0, Counter[int](), set()
        for row in _rows(sample, separator):
            numbers = [cell for cell in row.cells if is_number(cell)]
            if not numbers and not widths:
                header_widths.add(filled_width(row.cells))
            # Numbers within a remark of a comma-separated row don't speak for spaces.
            foreign = separator == " " and any(re.search("[,;|]", c) for c in row.cells if c not in numbers)
            if numbers and not row.comment and not foreign:
                covered += sum(len(cell) + 1 for cell in numbers)
                widths[filled_width(row.cells)] += 1
        return covered, any(width in header_widths for width, _ in widths.most_common(1))

    return max(SEPARATORS, key=merit)

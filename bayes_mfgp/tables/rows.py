"""Splitting text into rows of cells, each with its line number."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bayes_mfgp.tables.cells import SPREADSHEET_ERROR

_COMMENT = re.compile(rf"(?!{SPREADSHEET_ERROR})\s*(?:[#%]+(?!\s*[A-Z]/A)|//)")
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_RULE = re.compile(r"[-=_+|:\s]*[-=_]{3}[-=_+|:\s]*")
_LONGEST_QUOTED_CELL = 50  # lines


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False
    # The line itself, kept where spaces separate the cells, because names may hold spaces too.
    text: str = ""


def sheet_row(line: int, cells: list[str]) -> Row:
    """A row whose cells are already apart."""
    if cells and (marker := _COMMENT.match(cells[0])):
        return Row(line, [cells[0][marker.end() :].strip(), *cells[1:]], comment=True)
    return Row(line, cells)


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def split_lines(lines: list[str], separator: str) -> Iterator[Row]:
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

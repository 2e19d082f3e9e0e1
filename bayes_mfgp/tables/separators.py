"""Finding what divides the cells of a text table."""

from __future__ import annotations

import re
from collections import Counter

from bayes_mfgp.data import limits
from bayes_mfgp.data.origin import SEPARATORS
from bayes_mfgp.tables.cells import is_number, is_quantity
from bayes_mfgp.tables.labels import word_rank
from bayes_mfgp.tables.rows import Row, filled_width, split_lines

_DECLARED_SEPARATOR = re.compile(r'"?sep=([,;|\t ])"?[,;\s]*', re.IGNORECASE)
_END_OF_A_TEXT_HEADING = re.compile(r"name|label|title|description|id", re.IGNORECASE)
_SAMPLE_LINES = 200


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
    for row in split_lines(lines, separator):
        rows.append(row)
        width = max(width, len(row.cells))
        limits.check_table_size(len(rows), width, name)
    return rows, separator


def _find_separator(lines: list[str]) -> str:
    """The separator that turns the most text into numbers; among equals, the one that the header agrees with."""
    filled = [line for line in lines if line.strip()]
    sample = filled if len(filled) <= 2 * _SAMPLE_LINES else filled[:_SAMPLE_LINES] + filled[-_SAMPLE_LINES:]

    def merit(separator: str) -> tuple[int, bool]:
        covered, widths, header_widths = 0, Counter[int](), set()
        for row in split_lines(sample, separator):
            numbers = [cell for cell in row.cells if is_number(cell) or (len(row.cells) > 1 and is_quantity(cell))]
            if not numbers and not widths:
                header_widths.add(filled_width(row.cells))
            # Numbers within a remark of a comma-separated row don't speak for spaces.
            foreign = separator == " " and any(re.search("[,;|]", c) for c in row.cells if c not in numbers)
            if numbers and not row.comment and not foreign:
                covered += sum(len(cell) + 1 for cell in numbers)
                widths[filled_width(row.cells)] += 1
        return covered, any(width in header_widths for width, _ in widths.most_common(1))

    best = max(SEPARATORS, key=merit)
    return "\t" if best == " " and _tabs_suffice(sample, spaces_fit_header=merit(" ")[1]) else best


def _tabs_suffice(sample: list[str], spaces_fit_header: bool) -> bool:
    """Whether tabs alone give a regular table, so that the `2` of a run called `wing 2` is no column."""
    rows = list(split_lines(sample, "\t"))
    body = [row for row in rows if not row.comment and any(map(is_number, row.cells))]
    if not body or len({len(row.cells) for row in body}) > 1:
        return False
    above = [row for row in rows if row.line < body[0].line and len(row.cells) == len(body[0].cells)]
    if spaces_fit_header and not above:
        return False
    for column, heading in enumerate(above[-1].cells if above else [""] * len(body[0].cells)):
        for words in (row.cells[column].split() for row in body):
            numbers = [word for word in words if is_number(word)]
            if len(numbers) == len(words) > 1:
                return False
            # `low 3` or `rans 0.3` under two names is two cells.
            telling = any(word_rank(word) is not None for word in words) or not all(map(str.isdigit, numbers))
            apart = len(heading.split()) == len(words) > 1 and not _END_OF_A_TEXT_HEADING.fullmatch(heading.split()[-1])
            if numbers and telling and (apart or not above):
                return False
    return any(" " in cell for row in body for cell in row.cells)

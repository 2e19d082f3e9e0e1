"""Tables that need hold no number, which is what the usual search for the separator and the header goes by."""

from __future__ import annotations

from bayes_mfgp.data.origin import SEPARATORS
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.header import Sections
from bayes_mfgp.tables.rows import Row, split_lines

_SAMPLE_LINES = 200


def regular_separator(text: str) -> str:
    """The first that cuts every line into the same number of cells. With none, there is one column."""
    lines = text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    for separator in SEPARATORS:
        widths = {len(row.cells) for row in split_lines(lines, separator) if not row.comment}
        if len(widths) == 1 and widths != {1}:
            return separator
    return SEPARATORS[0]


def under_first_line(rows: list[Row], name: str, header_line: int | None) -> Sections:
    """The header is the first line that is no comment, unless the caller says otherwise."""
    live = [row for row in rows if not row.comment]
    if not live:
        raise InputError(f"{name} has no rows. It should have a header, and then one row for each point.")
    line = live[0].line if header_line is None else header_line
    return Sections(next((row for row in rows if row.line == line), None), None, [r for r in live if r.line > line])

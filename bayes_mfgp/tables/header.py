"""Telling the header, the units and the title from the data."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from bayes_mfgp.data.names import is_level_heading
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.cells import UNIT, is_missing, is_number, is_quantity
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.rows import Row, filled_width

_SAMPLE_ROWS = 200


class Sections(NamedTuple):
    header: Row | None
    units: Row | None
    body: list[Row]


def divide(rows: list[Row], name: str, header_line: int | None) -> Sections:
    """Splits a table. Any row that might be data stays in the body, where a bad cell is reported, never dropped."""
    if any(is_number(cell) for row in rows if not row.comment for cell in row.cells):
        return _divide(rows, name, header_line)
    # Every number has its unit beside it.
    masked = [row._replace(cells=["0" if is_quantity(cell) else cell for cell in row.cells]) for row in rows]
    header, units, body = _divide(masked, name, header_line)
    lines = {row.line for row in body}
    return Sections(header, units, [row for row in rows if row.line in lines])


def _divide(rows: list[Row], name: str, header_line: int | None) -> Sections:
    live = [row for row in rows if not row.comment]
    numeric = _numeric_columns([row for row in live if row.line > (header_line or 0)], name)
    if header_line is None:
        header = _find_header(rows, numeric, name)
    elif header_line == 0:
        header = None
    elif (given := next((row for row in rows if row.line == header_line), None)) is None:
        raise InputError(f"{name}, line {header_line}: this line is empty, so it can't be the header.")
    else:
        header = _as_header(given, numeric, _typical_width(live)) or given
    if header is None:
        start = next(i for i, row in enumerate(live) if any(map(_is_value, _at(row, numeric))))
        return Sections(None, None, live[start:])
    body = [row for row in live if row.line > header.line]
    if len(body) > 1 and _is_units(body[0], numeric) and not _shares_a_label(body[0], body[1:_SAMPLE_ROWS]):
        return Sections(header, body[0], body[1:])
    return Sections(header, None, body)


def _numeric_columns(rows: list[Row], name: str) -> list[int]:
    """The columns that hold numbers in most of the rows that hold any."""
    sample = rows if len(rows) <= 2 * _SAMPLE_ROWS else rows[:_SAMPLE_ROWS] + rows[-_SAMPLE_ROWS:]
    found = [columns for row in sample if (columns := [i for i, cell in enumerate(row.cells) if is_number(cell)])]
    if not found:
        what = "has no rows of numbers" if rows else "has no rows"
        raise InputError(f"{name} {what}. It should have a header, and then one row for each run.")
    found = found[len(found) // 3 :]  # settings above a short table must not outvote it
    counts = Counter(i for columns in found for i in columns)
    return sorted(i for i, count in counts.items() if 2 * count > len(found)) or found[-1]


def _typical_width(rows: list[Row]) -> int:
    return Counter(filled_width(row.cells) for row in rows[:-_SAMPLE_ROWS:-1]).most_common(1)[0][0]


def _at(row: Row, columns: list[int]) -> list[str]:
    return [row.cells[i] if i < len(row.cells) else "" for i in columns]


def _is_value(cell: str) -> bool:
    return is_number(cell) or (cell != "" and is_missing(cell))


def _find_header(rows: list[Row], numeric: list[int], name: str) -> Row | None:
    live = [row for row in rows if not row.comment]
    complete = (row for row in live if all(map(is_number, _at(row, numeric))))
    first = next(complete, None) or next(row for row in live if any(map(is_number, _at(row, numeric))))
    above = [row for row in rows if row.line < first.line][-_SAMPLE_ROWS:]
    width = _typical_width(live)
    headers = [header for row in above if (header := _as_header(row, numeric, width))]
    # Below names that are commented out there may be a plain row of units.
    plain = [row for row in headers if not row.comment]
    if plain and not (len(plain) == 1 and _is_units(plain[0], numeric) and _is_marked_units(plain[0])):
        headers = plain
    if not headers:
        _check_headerless([row for row in above if not row.comment], first, live, numeric, name)
        return None
    if with_level := [row for row in headers if any(map(is_level_heading, row.cells))]:
        return with_level[-1]
    has_units = len(headers) > 1 and headers[-2].line == headers[-1].line - 1 and _looks_like_units(headers[-1])
    return headers[-2 if has_units else -1]


def _as_header(row: Row, numeric: list[int], width: int) -> Row | None:
    """`row`, with names that hold spaces put back together, if it could name the numeric columns."""
    words = re.split(r"[,;\s]+", " ".join(row.cells).strip()) if row.comment else []
    if len(words) == width and (len(row.cells) == 1 or row.text):
        row = row._replace(cells=words)  # numpy.savetxt's header need not use the separator of its rows
    if row.text and len(row.cells) != width:
        for cells in (re.split(r"\s{2,}|\t", row.text.strip()), re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", row.text)):
            if len(cells) == width:
                row = row._replace(cells=cells)
                break
        else:
            if len(row.cells) != width - 1 or row.comment:
                return None
            row = row._replace(cells=["", *row.cells])  # R and pandas give the index no heading
    if row.comment and filled_width(row.cells) != width:
        return None
    cells = _at(row, numeric)
    named = [cell for cell in cells if cell]
    if any(map(is_number, named)) or all(map(is_missing, named)):
        return None
    return row if cells[-1] or 2 * len(named) > len(cells) + 1 else None


def _looks_like_units(row: Row) -> bool:
    return _is_marked_units(row) or all(UNIT.fullmatch(cell[:30]) for cell in row.cells if cell)


def _is_marked_units(row: Row) -> bool:
    return any(re.fullmatch(r"[(\[].*[)\]]|-", cell) for cell in row.cells)


def _is_units(row: Row, numeric: list[int]) -> bool:
    """Whether the row under the header holds units. A `1` or a dash is how a pure number's unit is written."""
    cells = [cell for cell in _at(row, numeric) if cell]
    words = [cell for cell in cells if not _is_value(cell)]
    if "1" in cells:
        return bool(words) and all(UNIT.fullmatch(cell[:30]) for cell in cells if cell != "1") and _no_data(cells)
    return not any(map(is_number, cells)) and (bool(words) or set(row.cells) - {""} == {"-"})


def _shares_a_label(row: Row, others: list[Row]) -> bool:
    """`low,pending,pending` is a run, as its level shows."""
    words = {(i, cell) for i, cell in enumerate(row.cells) if cell and not _is_value(cell)}
    return any(words.intersection(enumerate(other.cells)) for other in others if any(map(is_number, other.cells)))


def _no_data(cells: list[str]) -> bool:
    return all(cell == "1" or not is_number(cell) for cell in cells)


def _check_headerless(above: list[Row], first: Row, live: list[Row], numeric: list[int], name: str) -> None:
    """Refuses to read a table as headerless where that might drop its names or take them for data."""
    if above and filled_width(above[-1].cells) > 1 and not any(map(_is_value, above[-1].cells)):
        raise InputError(
            f"{name}, line {above[-1].line}: this looks like a header with {filled_width(above[-1].cells)} names, but "
            f"line {first.line} has {filled_width(first.cells)} cells. Give each column one name, quoting any name or "
            f"number that holds the separator. If the line is only a title, give {option('header_line', 0)}."
        )
    counting = first.cells == [str(i) for i in range(len(first.cells))] and len(numeric) > 1
    others = [row for row in live[:_SAMPLE_ROWS] if row is not first]
    if counting and others and not any(all(map(str.isdigit, row.cells)) for row in others):
        raise InputError(
            f"{name}, line {first.line}: it is unclear whether {', '.join(first.cells[:4])} are column names or "
            f"data. Give {option('header_line', first.line)} for names, or --header-line 0 for data."
        )

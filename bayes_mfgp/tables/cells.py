"""What the text of one cell means."""

from __future__ import annotations

import re

_MINUS_SIGNS = dict.fromkeys(map(ord, "\u2212\u2012\u2013\u2010\u2011"), ord("-"))
_FULL_WIDTH = {ord(character) + 0xFEE0: ord(character) for character in "0123456789+-.eE"}
_TO_ASCII = _MINUS_SIGNS | _FULL_WIDTH
_SPACED_THOUSANDS = "[ '\u2019\u00a0\u2009\u202f]"
SPREADSHEET_ERROR = r"#(?:N/A|NV|[A-Z][A-Z/0]+[!?])"
_MISSING = re.compile(
    rf"|[-+]?(?:nan(?:\(\w*\))?|inf|infinity|∞|1\.#\w+)|{SPREADSHEET_ERROR}|n/?a|n\.a\.|<na>|null|none|missing"
    r"|fail|failed|error|diverged|[-\u2013\u2014]+|\?|\*+|#+",
    re.IGNORECASE,
)
_EITHER_MARK = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SYMBOL = (
    r"(?:[GMkhcmuµμn]?(?:m|g|s|N|Pa|J|W|V|A|K|Hz|L|l|mol|bar|eV|rad|Ω)|°[CF]?|deg\w*|%|h|min|rpm|psi|ft|in|lbf?|C)"
)
UNIT = re.compile(rf"[(\[].*[)\]]|[-\u2013\u2014]|units?|(?:1|{_SYMBOL})(?:[-/*·^ 0-9²³]+{_SYMBOL}?){{0,4}}")
_CURRENCY_AND_REST = re.compile(r"([$€£¥]?)\s?(.*)", re.DOTALL)
_UNIT_AFTER = re.compile(r"\s?((?:(?:[^\W\d_]|[%‰°$€£¥℃])[\w%°/·*^()⁻-]{0,15})?)")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[{thousands}]|{_SPACED_THOUSANDS})[0-9]{{3}})+"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{decimal}]?[0-9])(?P<whole>{whole})?"
        rf"(?:{'[.]' if decimal == '.' else ',(?=[0-9])'}(?P<fraction>[0-9]*))?"
        # Fortran writes D for E, and drops the letter from an exponent of three digits.
        rf"(?:(?:[eEdD]|(?<=[0-9]{{3}})(?=[-+][1-3][0-9]{{2}}$))(?P<exponent>[-+]?[0-9]+))?"
    )


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def number(cell: str, decimal: str) -> float | None:
    """The value of `cell` when `decimal` is the decimal mark, or None."""
    found = _NUMBER[decimal].fullmatch(cell.translate(_TO_ASCII))
    if found is None or (found["exponent"] and found["fraction"] is None and not re.search("[eEdD]", cell)):
        return None
    whole = re.sub("[^0-9]", "", found["whole"] or "0")
    return float(f"{found['sign']}{whole}.{found['fraction'] or 0}e{found['exponent'] or 0}")


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def number_and_unit(cell: str) -> tuple[str, str] | None:
    """`("4.5", "mm")` for `4.5 mm`, and None for a bare number or a word."""
    if len(cell) > 60 or is_number(cell):
        return None
    # The longest number comes first, or the exponent of `1e5 Pa` would pass for part of the unit.
    for end in reversed([digit.end() for digit in re.finditer("[0-9]", cell)]):
        before, after = _CURRENCY_AND_REST.fullmatch(cell[:end]), _UNIT_AFTER.fullmatch(cell[end:])
        if before and after and is_number(before[2]):
            return before[2], before[1] + after[1]
    return None


def is_quantity(cell: str) -> bool:
    """Whether `cell` is a number with a well-known unit."""
    found = number_and_unit(cell)
    return found is not None and UNIT.fullmatch(found[1]) is not None


def is_missing(cell: str) -> bool:
    """Whether `cell` is empty, or one of the things that programs write for a failed run."""
    return _MISSING.fullmatch(cell) is not None


def is_ambiguous(cell: str) -> bool:
    """Whether `cell` is like `1,234`: a different number under each decimal mark."""
    return _EITHER_MARK.fullmatch(cell.translate(_TO_ASCII)) is not None


def decimal_mark(cell: str) -> str | None:
    """The only decimal mark under which `cell` is a number, if there is just one."""
    marks = [mark for mark in ".," if number(cell, mark) is not None]
    return marks[0] if len(marks) == 1 else None

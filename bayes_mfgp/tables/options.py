"""The choices that settle how an ambiguous file is read."""

from __future__ import annotations

import shlex
from dataclasses import dataclass

from bayes_mfgp.data.origin import SEPARATORS
from bayes_mfgp.errors import InputError

_SPELLED = {"comma": ",", "tab": "\t", "\\t": "\t", "semicolon": ";", "space": " "}


@dataclass(frozen=True)
class Format:
    """None means: work it out from the file."""

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_line: int | None = None
    sheet: str | int | None = None
    # What the caller wants of the file, which tells a format with several sheets or variables which to read.
    holds_all_levels: bool = False
    levels: tuple[str, ...] | None = None
    columns: tuple[str, ...] = ()
    only_labels: bool = False  # points for a fit whose inputs are all categories

    def __post_init__(self) -> None:
        if self.separator is not None:
            object.__setattr__(self, "separator", _SPELLED.get(str(self.separator), self.separator))
        if self.separator not in (None, *SEPARATORS):
            raise InputError(f"The separator must be ',', ';', '|', 'tab' or 'space', not {self.separator!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
        if self.header_line is not None and (type(self.header_line) is not int or self.header_line < 0):
            raise InputError(f"The header line counts from 1, with 0 for no header; it can't be {self.header_line!r}.")


def option(name: str, value: object = None) -> str:
    """An option for a message, spelled for the command line and for Python."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{flag} ({name}= in Python)"
    if value is True:
        return f"{flag} ({name}=True in Python)"
    typed = ",".join(value) if isinstance(value, list) else str(value)
    return f"{flag} {shlex.quote(typed)} ({name}={value!r} in Python)"

"""Text with a separator between its cells: CSV and its relatives."""

from __future__ import annotations

from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.separators import split_text
from bayes_mfgp.tables.source import File
from bayes_mfgp.tables.words import regular_separator


def recognises(file: File) -> bool:
    return True


def read(file: File) -> list[Page]:
    given = file.form.separator or (regular_separator(file.text) if file.form.only_labels else None)
    rows, separator = split_text(file.text, file.name, given)
    return [Page(rows, separator=separator)]

"""Text with a separator between its cells: CSV and its relatives."""

from __future__ import annotations

from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.separators import split_text
from bayes_mfgp.tables.source import File


def recognises(file: File) -> bool:
    return True


def read(file: File) -> list[Page]:
    rows, separator = split_text(file.text, file.name, file.form.separator)
    return [Page(rows, separator=separator)]

"""The file formats, one to a module. To add one, write its `recognises` and `read`, and put it in `FORMATS`."""

from __future__ import annotations

from typing import Protocol

from bayes_mfgp.tables.formats import fluent, matlab5, matlab73, npz, openfoam, parquet, tecplot, text, workbook
from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.source import File


class Reader(Protocol):
    def recognises(self, file: File) -> bool:
        """Judged by the content, since standard input has no name and many names mislead."""

    def read(self, file: File) -> list[Page]:
        """Raises nothing but InputError, runs nothing that the file holds, and checks sizes before it unpacks."""


# The first to recognise a file reads it. Binary formats come first, because `File.text` refuses them.
FORMATS: tuple[Reader, ...] = (npz, workbook, parquet, matlab73, matlab5, tecplot, fluent, openfoam, text)


def read_pages(file: File) -> list[Page]:
    return next(reader for reader in FORMATS if reader.recognises(file)).read(file)

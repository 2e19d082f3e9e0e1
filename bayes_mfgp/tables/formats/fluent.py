"""Fluent's report files, whose header is a list of quoted names in brackets."""

from __future__ import annotations

import re

from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.separators import split_text
from bayes_mfgp.tables.source import File

_HEADER = re.compile(r'^ *\(((?:[ \t]*"[^"\n]*"){2,})[ \t]*\)[ \t]*$', re.MULTILINE)
_QUOTED_TITLE = re.compile(r'^"[^"\n]*"(?: +"[^"\n]*")? *$', re.MULTILINE)


def recognises(file: File) -> bool:
    return file.may_be_solver_output and _HEADER.search(file.start) is not None


def read(file: File) -> list[Page]:
    # A restarted run writes its titles and its header again.
    rows, separator = split_text(_HEADER.sub(r"\1", _QUOTED_TITLE.sub("", file.text)), file.name, " ")
    return [Page(rows, separator=separator)]

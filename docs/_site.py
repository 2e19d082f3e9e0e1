"""Adapts the pages and the docstrings to MkDocs."""

import re
from typing import Any

import griffe


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The tests read the mark `notest` on a block of code, but it would end the block's highlighting."""
    return re.sub(r"^(```\w+) notest$", r"\1", markdown, flags=re.MULTILINE)


class Examples(griffe.Extension):
    """Griffe takes `>>>` for code only under the plural heading."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = re.sub(r"^Example:$", "Examples:", obj.docstring.value, flags=re.MULTILINE)

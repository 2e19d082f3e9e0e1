"""How the table behind a data set was laid out, so that new rows can be written to match it."""

from __future__ import annotations

import operator
from typing import Any, NamedTuple

from bayes_mfgp.errors import InputError

# In the order in which they win a tie. A space stands for any run of white space.
SEPARATORS = (",", "\t", ";", "|", " ")


class TableLayout(NamedTuple):
    """All of a table's column names, and the positions (from 0) of those that were used."""

    columns: tuple[str, ...]
    inputs: tuple[int, ...]
    output: int
    level: int | None
    separator: str
    decimal: str


def checked_layout(described: Any, inputs: int) -> TableLayout:
    """From `TableLayout._asdict` by way of a file, which may be damaged."""
    layout = TableLayout(**described)
    layout = layout._replace(columns=tuple(map(str, layout.columns)), inputs=tuple(layout.inputs))
    used = [*layout.inputs, layout.output, *([] if layout.level is None else [layout.level])]
    in_range = all(0 <= operator.index(i) < len(layout.columns) for i in used)
    marks = layout.separator in SEPARATORS and layout.decimal in (".", ",")
    if not (in_range and marks and len(layout.inputs) == inputs):
        raise InputError("The description of the data's table is damaged.")
    return layout

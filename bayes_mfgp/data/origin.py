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
    inputs: tuple[int | None, ...]  # None for one that a cheap level's own table lacks
    output: int
    level: int | None
    separator: str
    decimal: str


class LevelLayout(NamedTuple):
    """Of a level that has a table to itself. `label` is what its level column holds, if it has one."""

    table: TableLayout
    label: str


def checked_level_layouts(described: Any, inputs: int, levels: int) -> tuple[LevelLayout, ...]:
    if len(described) not in (0, levels) or not all(len(item) == 2 for item in described):
        raise InputError("The description of the data's tables is damaged.")
    return tuple(LevelLayout(checked_layout(layout, inputs), str(label)) for layout, label in described)


def checked_layout(described: Any, inputs: int) -> TableLayout:
    """From `TableLayout._asdict` by way of a file, which may be damaged."""
    layout = TableLayout(**described)
    layout = layout._replace(columns=tuple(map(str, layout.columns)), inputs=tuple(layout.inputs))
    used = [layout.output, *(i for i in (*layout.inputs, layout.level) if i is not None)]
    in_range = all(0 <= operator.index(i) < len(layout.columns) for i in used)
    marks = layout.separator in SEPARATORS and layout.decimal in (".", ",")
    if not (in_range and marks and len(layout.inputs) == inputs):
        raise InputError("The description of the data's table is damaged.")
    return layout

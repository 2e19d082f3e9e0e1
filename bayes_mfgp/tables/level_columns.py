"""Tables that give the output of each level a column of its own, such as `lift_panel` and `lift_rans`."""

from __future__ import annotations

import re
from collections.abc import Sequence

from bayes_mfgp.data.names import fold, is_level_heading
from bayes_mfgp.tables.columns import ColumnRequest, Roles, locate, named
from bayes_mfgp.tables.labels import levels_among, stem_and_label
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.table import Table


def output_columns(table: Table, choice: ColumnRequest, order: Sequence[str] | None) -> list[int]:
    """The columns that `order` names, unless it lists the labels of a level column."""
    if order is None or len(order) < 2 or not all(named(table, name) for name in order):
        return []
    labelled = choice.level is not None or any("fidelity" in fold(n) and is_level_heading(n) for n in table.names)
    return [] if labelled else [locate(table, name) for name in order]


def shared_name(names: Sequence[str]) -> str:
    """The words that all of `names` have: `lift` for `lift_panel` and `lift_rans`."""
    first, *others = (re.findall(r"[(\[][^)\]]*[)\]]|[^\s_-]+", name) for name in names)
    shared = [word for word in first if all(fold(word) in map(fold, words) for words in others)]
    joint = " " if " " in names[0] else "_"
    return joint.join(shared) if any(word[0] not in "([" for word in shared) else ""


def advice(table: Table, roles: Roles) -> str:
    """How to read a table that was taken for one level, if its columns may be levels. Else empty text."""
    output = table.names[roles.output]
    alike = [i for i in roles.inputs[1:] if shared_name([table.names[i], output])]
    columns = [*(alike or roles.inputs[1:][-1:]), roles.output]
    labels = {found[1]: i for i in columns if (found := stem_and_label(table.names[i], None))}
    gaps = {i: table.cells(i).count("") for i in columns}
    if len(labels) == len(columns) and (ranked := levels_among(list(labels), None)):
        columns = [labels[label] for label in ranked]
    elif len(columns) > 1 and max(gaps.values()) - min(gaps.values()) >= (1 if alike else len(table.rows) / 3):
        columns.sort(key=gaps.__getitem__)
    else:
        return ""
    names = [table.names[i] for i in columns]
    hint = f"If these columns are one output at several levels, list them, cheapest first: {option('levels', names)}."
    return hint if all(names) else ""

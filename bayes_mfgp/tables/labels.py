"""Putting the labels of a level column in order, cheapest first."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from bayes_mfgp.data import limits
from bayes_mfgp.data.names import fold, listing
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.cells import number
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.table import Table

_RANKS = {
    **dict.fromkeys(("low", "lo", "l", "lf", "lofi", "coarse", "cheap"), 0),
    **dict.fromkeys(("medium", "med", "mid", "middle", "m", "mf"), 1),
    **dict.fromkeys(("high", "hi", "h", "hf", "hifi", "fine", "dear", "expensive"), 2),
}


def word_rank(label: str) -> int | None:
    return _RANKS.get(re.sub(r"[-_ ]?fidelity$", "", fold(label)))


def group_rows(table: Table, column: int, decimal: str, order: Sequence[str] | None) -> dict[str, list[int]]:
    """Each level's name and rows, cheapest first."""
    cells = table.cells(column)
    keys = {cell: _key(cell, decimal) for cell in dict.fromkeys(cells)}
    groups: dict[str | float, list[int]] = {}
    for row, cell in enumerate(cells):
        groups.setdefault(keys[cell], []).append(row)
    where = f"{table.name}, column {column + 1} ({table.names[column]!r})"
    if len(groups) > limits.MAX_LEVELS:
        raise InputError(
            f"{where} has {len(groups):,} different labels, and the limit is {limits.MAX_LEVELS} levels. Merge the "
            f"closest ones. If the column is an input, name all the inputs with {option('inputs')}."
        )
    names = {
        key: cells[rows[0]] if isinstance(key, str) else repr(key + 0.0).removesuffix(".0")
        for key, rows in groups.items()
    }
    if order is not None:
        ranked = [_key(label, ".") for label in order]
        for key in groups.keys() - ranked:
            raise InputError(f"{table.place(groups[key][0], column)}: {names[key]!r} is not among {listing(order)}.")
        if len(ranked) != len(groups):
            raise InputError(f"{where} has the levels {listing(names.values())}, not {listing(order)}.")
    elif (known := _known_order(list(groups))) is not None:
        ranked = known
    else:
        guess = [label for label, _ in Counter({names[key]: len(rows) for key, rows in groups.items()}).most_common()]
        rarest = min(groups.values(), key=len)[0]
        raise InputError(
            f"{where}: the order of the levels {listing(guess)} is unknown (the rarest is on line "
            f"{table.rows[rarest].line}). List them, cheapest first, for example {option('levels', guess)}."
        )
    return {names[key]: groups[key] for key in ranked}


def rows_labelled(table: Table, column: int, decimal: str, name: str) -> list[int]:
    """The rows of the level that `group_rows` called `name`."""
    cells = table.cells(column)
    spellings = {cell for cell in set(cells) if _key(cell, decimal) in (fold(name), _key(name, "."))}
    return [row for row, cell in enumerate(cells) if cell in spellings]


def are_out_of_order(labels: Sequence[str]) -> bool:
    """Whether the labels have an evident order, and are not in it."""
    keys = [_key(label, ".") for label in labels]
    return _known_order(keys) not in (None, keys)


def _key(label: str, decimal: str) -> str | float:
    """One key for all spellings of a label: `1` and `1.0`, or `Low` and `low`."""
    value = number(label.strip(), decimal)
    return fold(label) if value is None else value


def _known_order(keys: list[str | float]) -> list[str | float] | None:
    if len(keys) == 1 or not any(isinstance(key, str) for key in keys):
        return sorted(keys)
    numbered = [re.fullmatch(r"(?:l|level|f|fidelity)[ _]?([0-9])", str(key)) for key in keys]
    for ranks in ([word_rank(str(key)) for key in keys], [found and int(found[1]) for found in numbered]):
        if None not in ranks and len(set(ranks)) == len(keys):
            return [key for _, key in sorted(zip(ranks, keys, strict=True))]
    return None

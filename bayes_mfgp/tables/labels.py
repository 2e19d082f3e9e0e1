"""The words that people use for levels, and their order, cheapest first."""

from __future__ import annotations

import re
from collections.abc import Sequence

from bayes_mfgp.data.names import fold, matches
from bayes_mfgp.tables.cells import number

_NUMBERED = re.compile(r"(?:l|level|f|fidelity)[ _]?([0-9])")
_RANKS = {
    **dict.fromkeys(("low", "lo", "l", "lf", "lofi", "coarse", "cheap"), 0),
    **dict.fromkeys(("medium", "med", "mid", "middle", "m", "mf"), 1),
    **dict.fromkeys(("high", "hi", "h", "hf", "hifi", "fine", "dear", "expensive"), 2),
}


def word_rank(label: str) -> int | None:
    return _RANKS.get(re.sub(r"[-_ ]?fidelity$", "", fold(label)))


def _is_known(label: str) -> bool:
    return word_rank(label) is not None or _NUMBERED.fullmatch(fold(label)) is not None


def levels_among(names: Sequence[str], order: Sequence[str] | None) -> list[str]:
    """Those of `names` that `order` lists, or else that are known words for levels, cheapest first. Two or none."""
    if order is not None:
        found = [names[i] for label in order for i in matches(label, names)[:1]]
        return found if len(set(found)) == len(order) > 1 else []
    known = {fold(name): name for name in names if _is_known(name)}
    return [known[str(key)] for key in known_order(list(known)) or ()] if len(known) > 1 else []


def stem_and_label(name: str, order: Sequence[str] | None) -> tuple[str, str] | None:
    """`("x", "low")` for `x_low`, `low_x` or `xlow`, where `order` lists `low` or it is a known word."""
    splits = [(name[: joint.start()], name[joint.end() :]) for joint in re.finditer("[-_ ]", name[:100])]
    joined = [(name[0], name[1:])] if name[:1] in tuple("xyXY") else []
    for stem, label in [("", name), *splits, *(pair[::-1] for pair in splits), *joined]:
        if _is_known(label) if order is None else matches(label, order):
            return stem, fold(label)
    return None


def are_out_of_order(labels: Sequence[str]) -> bool:
    """Whether the labels have an evident order, and are not in it."""
    keys = [label_key(label, ".") for label in labels]
    return known_order(keys) not in (None, keys)


def label_key(label: str, decimal: str) -> str | float:
    """One key for all spellings of a label: `1` and `1.0`, or `Low` and `low`."""
    value = number(label.strip(), decimal)
    return fold(label) if value is None else value


def known_order(keys: list[str | float]) -> list[str | float] | None:
    if len(keys) == 1 or not any(isinstance(key, str) for key in keys):
        return sorted(keys)
    numbered = [_NUMBERED.fullmatch(str(key)) for key in keys]
    for ranks in ([word_rank(str(key)) for key in keys], [found and int(found[1]) for found in numbered]):
        if None not in ranks and len(set(ranks)) == len(keys):
            return [key for _, key in sorted(zip(ranks, keys, strict=True))]
    return None

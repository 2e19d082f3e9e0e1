"""Linear constraints as text, such as "a + b + 2 c <= 1". The text is parsed, never evaluated."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import LinearConstraint

from bayes_mfgp.data.names import listing
from bayes_mfgp.errors import InputError

# Atomic, so that 1e-3 stays a number where an input is named e.
_NUMBER = r"(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
_RELATION = re.compile(r"\s*(<=|>=|==|[=<>≤≥])")


def parse_constraint(text: str, inputs: Sequence[str]) -> LinearConstraint:
    """A chain such as "0 <= a - b <= 1" gives a row for each comparison."""
    # Longest first, and before any operator, since a name may be "T/K" or "a-b".
    names = "|".join(re.escape(name) + r"(?!\w)" for name in sorted(inputs, key=len, reverse=True))
    term = re.compile(
        rf"\s*(?P<sign>[-+−]?)\s*(?:(?:(?P<before>{_NUMBER})\s*\*?\s*)??(?P<name>{names})"
        rf"(?:\s*(?P<operator>[*/])\s*(?P<after>{_NUMBER}))?|(?P<constant>{_NUMBER}))"
    )
    # Each side holds a coefficient for each input, and then its constant.
    sides, relations, position, is_first = [[0.0] * (len(inputs) + 1)], [], 0, True
    while is_first or text[position:].strip():
        if not is_first and (relation := _RELATION.match(text, position)):
            sides.append([0.0] * (len(inputs) + 1))
            relations.append(relation[1])
            position, is_first = relation.end(), True
        elif (found := term.match(text, position)) and (is_first or found["sign"]):
            sides[-1][inputs.index(found["name"]) if found["name"] else -1] += _factor(found)
            position, is_first = found.end(), False
        else:
            rest = text[position:].strip()
            raise _unreadable(text, inputs, f"it stops making sense at {rest[:30]!r}" if rest else "it ends too soon")
    if not relations:
        raise _unreadable(text, inputs, "it has no =, <= or >=")
    rows = np.array([[a - b for a, b in zip(*pair, strict=True)] for pair in pairwise(sides)])
    if not np.isfinite(rows).all():
        raise _unreadable(text, inputs, "a number in it is not finite")
    if not rows[:, :-1].any(axis=1).all():
        raise _unreadable(text, inputs, "it compares no input")
    lower = np.where([relation in ("<=", "<", "≤") for relation in relations], -np.inf, -rows[:, -1])
    upper = np.where([relation in (">=", ">", "≥") for relation in relations], np.inf, -rows[:, -1])
    return LinearConstraint(rows[:, :-1], lower, upper)


def equation_text(coefficients: np.ndarray, value: float, inputs: Sequence[str]) -> str:
    terms = [
        ("- " if factor < 0 else "+ ") + ("" if abs(factor) == 1 else f"{abs(factor):.6g} ") + name
        for factor, name in zip(coefficients, inputs, strict=True)
        if factor
    ]
    return f"{' '.join(terms).removeprefix('+ ')} = {value + 0.0:.6g}"


def _factor(term: re.Match[str]) -> float:
    factor, after = float(term["before"] or term["constant"] or 1), float(term["after"] or 1)
    if term["operator"] == "/":
        after = 1 / after if after else np.inf
    return factor * after * (1 if term["sign"] in ("", "+") else -1)


def _unreadable(text: str, inputs: Sequence[str], why: str) -> InputError:
    return InputError(
        f"Can't read the constraint {text[:80]!r}: {why}. It must be linear, as in 'a + 2 b <= 1', "
        f"in the inputs {listing(inputs)}."
    )

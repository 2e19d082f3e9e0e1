"""The caller's list of levels: its form, and the names that its frames and series carry."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bayes_mfgp.data import limits
from bayes_mfgp.data.arrays import cells, column_names, length
from bayes_mfgp.data.names import checked_names, default_inputs, listing, matches
from bayes_mfgp.errors import InputError


def listed_levels(levels: Any) -> list[Any]:
    if not isinstance(levels, Iterable) or isinstance(levels, str | bytes | Mapping) or hasattr(levels, "shape"):
        raise InputError(
            "Expected a list with one (x, y) per level, cheapest first: [(x_low, y_low), (x_high, y_high)]. "
            "To read a file, use Dataset.read."
        )
    given = list(levels)
    if not given:
        raise InputError("There are no levels. Give a list with one (x, y) per level, cheapest first.")
    limits.check_levels(len(given))
    return given


def check_level_form(level: Any, index: int) -> None:
    if not isinstance(level, tuple | list) or len(level) not in (2, 3):
        raise InputError(f"Level {index} must be (x, y) or (x, y, noise). For a single level, pass [(x, y)].")


def check_level_sizes(levels: list[Any]) -> None:
    for i, level in enumerate(levels):
        check_level_form(level, i)
        if length(level[0]) == 0:
            raise InputError(f"Level {i} has no rows. Leave it out.")
        limits.check_rows(length(level[0]), f"Level {i}", top=i == len(levels) - 1)


def names_of(
    levels: list[Any], inputs: Sequence[str] | None, output: str | None, level_names: Sequence[str] | None
) -> tuple[tuple[str, ...], str, tuple[str, ...]]:
    """The three as given and checked, or else their defaults."""
    input_names = _infer_inputs(levels) if inputs is None else checked_names(inputs, "inputs")
    if not input_names:
        raise InputError("There must be at least one input.")
    limits.check_inputs(len(input_names))
    output = _infer_output(levels, input_names) if output is None else str(output)
    checked_names([*input_names, output], "The list of inputs and the output")
    names = checked_names(range(len(levels)) if level_names is None else level_names, "level_names")
    if len(names) != len(levels):
        raise InputError(f"There are {len(levels)} levels, but {len(names)} level names.")
    return input_names, output, names


def _infer_inputs(levels: list[Any]) -> tuple[str, ...]:
    named = [names for level in levels if (names := column_names(level[0])) is not None]
    if named:
        # The cheapest level sets the order, unless it lacks some of the top level's inputs.
        top = column_names(levels[-1][0]) or []
        every = top if len(top) > len(named[0]) else named[0]
        if extra := {name for names in named for name in names if not matches(name, every)}:
            raise InputError(
                f"Only some levels have {listing(sorted(extra))}. Columns are matched by name: rename them, "
                "or choose the shared ones with inputs=[...]."
            )
        return checked_names(every, "x")
    x = levels[0][0]
    shape = x.shape if hasattr(x, "shape") else cells(x, "Level 0, x").shape
    limits.check_inputs(width := shape[1] if len(shape) > 1 else 1)
    return default_inputs(width)


def _infer_output(levels: list[Any], inputs: tuple[str, ...]) -> str:
    candidates = [*(column_names(levels[-1][1]) or [])[:1], "y", "output"]
    return next((name for name in candidates if name.strip() and name not in inputs), "response")

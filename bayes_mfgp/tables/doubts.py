"""Warnings where a default choice of columns is followed, but may well be wrong."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.names import fold, listing
from bayes_mfgp.errors import warn
from bayes_mfgp.tables.cells import number
from bayes_mfgp.tables.columns import Roles
from bayes_mfgp.tables.options import option
from bayes_mfgp.tables.table import Table


def question_level_column(table: Table, column: int, groups: dict[str, list[int]]) -> None:
    """`level` may be that of water. Fidelities count up or are shares of 1, and the highest has the fewest rows."""
    values = [value for label in groups if (value := number(label, ".")) is not None]
    if "fidelity" in fold(table.names[column]) or not table.has_header or not 1 < len(values) == len(groups):
        return
    sizes = [len(rows) for rows in groups.values()]
    counts = values[0] in (0, 1) and all(np.diff(values) == 1)
    if sizes[-1] >= sizes[0] or not (counts or (values[0] >= 0 and values[-1] == 1)):
        warn(
            f"{table.column(column)} is taken for the level of fidelity, with the values {listing(groups)}. If it is "
            f"an input, give {option('level_column', 'none')}. To confirm it, give --level-column {column + 1}."
        )


def question_inputs(table: Table, roles: Roles, levels: Sequence[Level]) -> None:
    """With no inputs named, other results of the runs pass for inputs."""
    if after := [i for i in roles.inputs if min(roles.inputs) < roles.output < i]:
        suspects, why = after, "they follow the output"
    else:
        found = {i for cheap, expensive in pairwise(levels) for i in _results_among(cheap.x, expensive.x)}
        suspects, why = [roles.inputs[i] for i in sorted(found)], "they differ between the levels at the same run"
    if suspects := [i for i in suspects if i not in roles.categories]:
        warn(
            f"{table.name}: some columns are used as inputs, but look like results, because {why}: "
            f"{listing(table.names[i] or i + 1 for i in suspects)}. Name the inputs with {option('inputs')}."
        )


def _results_among(cheap: np.ndarray, expensive: np.ndarray) -> list[int]:
    """The columns that the leading ones determine within a level, and that are alike but unequal across levels."""
    found: list[int] = []
    runs = np.zeros(len(cheap) + len(expensive), int)
    for leading in range(1, cheap.shape[1]):
        _, values = np.unique(np.concatenate([cheap[:, leading - 1], expensive[:, leading - 1]]), return_inverse=True)
        _, runs = np.unique(runs * len(runs) + values, return_inverse=True)
        own = runs[: len(cheap)], runs[len(cheap) :]
        _, in_cheap, in_expensive = np.intersect1d(*own, return_indices=True)
        if not len(in_cheap):
            break
        found = [
            i
            for i in range(leading, cheap.shape[1])
            if _alike_but_unequal(cheap[in_cheap, i], expensive[in_expensive, i], cheap[:, i].std())
            and _determines(own[0], cheap[:, i])
            and _determines(own[1], expensive[:, i])
        ] or found
    return found


def _determines(runs: np.ndarray, values: np.ndarray) -> bool:
    by_run = np.empty(runs.max() + 1)
    by_run[runs] = values
    return bool((by_run[runs] == values).all())


def _alike_but_unequal(cheap: np.ndarray, expensive: np.ndarray, spread: float) -> bool:
    # An input that one file rounds to fewer digits differs too, but by far less.
    if len(cheap) < 2 or (np.abs(cheap - expensive) > 2e-3 * spread).mean() <= 0.5:
        return False
    if np.abs(cheap - expensive).max() < 0.6 * spread:
        return True
    if len(cheap) < 4 or min(cheap.std(), expensive.std()) == 0:
        return False
    return bool(np.mean((cheap - cheap.mean()) / cheap.std() * (expensive - expensive.mean()) / expensive.std()) > 0.9)

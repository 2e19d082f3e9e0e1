"""What a data set's floats stand for: the labels of its categories, the inputs that a level lacks, and its meshes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.data.arguments import finite_numbers
from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.labels import Label, as_label
from bayes_mfgp.errors import InputError

Labels = tuple[tuple[Label, ...] | None, ...]


class Codebook(NamedTuple):
    labels: Labels  # per input, in the order of their codes; None for a number
    lacking: tuple[tuple[int, ...], ...]  # per level, the inputs that it lacks
    mesh: tuple[float, ...] | None = None

    def having(self, column: int) -> list[int]:
        """The levels that have an input."""
        return [level for level, lacks in enumerate(self.lacking) if column not in lacks]

    def shown(self, rows: Level, level: int) -> Level:
        """A level's rows as the user knows them."""
        x = rows.x.copy()
        x[:, list(self.lacking[level])] = np.nan
        x = with_labels(x, self.labels)
        x.flags.writeable = False
        return rows._replace(x=x)


def categories(labels: Labels) -> dict[int, tuple[Label, ...]]:
    return {column: own for column, own in enumerate(labels) if own is not None}


def with_labels(x: np.ndarray, labels: Labels) -> np.ndarray:
    """`(..., d)` floats as an object array with a label for each code, if there are categories. NaN stays."""
    if not any(labels):
        return x
    shown = x.astype(object)
    for column, own in categories(labels).items():
        codes = np.nan_to_num(x[..., column], nan=len(own))
        shown[..., column] = np.array([*own, np.nan], object)[np.rint(codes).astype(int)]
    return shown


def checked_mesh(mesh: Any, levels: int) -> tuple[float, ...] | None:
    if mesh is None:
        return None
    sizes = finite_numbers(mesh, "mesh")
    if levels < 2:
        raise InputError("A mesh size tells nothing with one level. Give runs on two meshes or more, or leave it out.")
    if sizes.shape != (levels,):
        raise InputError(f"mesh needs one size for each level, coarsest first: {levels} in all, not {sizes.tolist()}.")
    if (sizes <= 0).any() or (np.diff(sizes) >= 0).any():
        raise InputError(
            f"The mesh sizes must be above zero and fall from each level to the next, but they are {sizes.tolist()}. "
            "Give the size of a cell or a time step, not their number."
        )
    return tuple(sizes.tolist())


def checked_codebook(described: Any, levels: Sequence[Level]) -> Codebook:
    """From `Codebook._asdict` by way of a file, which may be damaged."""
    width, lists = levels[0].x.shape[1], (list, tuple)
    labels, lacking = described["labels"], described["lacking"]
    if not isinstance(labels, lists) or len(labels) != width:
        raise InputError("The list of the inputs' labels is damaged.")
    for column, own in categories(tuple(labels)).items():
        plain = isinstance(own, lists) and all(label is not None and as_label(label) == label for label in own)
        if not plain or not len(own) == len(set(own)) <= limits.MAX_LABELS:
            raise InputError("The labels of a category are damaged.")
        if not all(np.isin(level.x[:, column], range(len(own))).all() for level in levels):
            raise InputError("A row of a category holds a code that has no label.")
    valid = all(
        isinstance(own, lists) and all(type(j) is int and 0 <= j < width for j in own) and len(set(own)) < width
        for own in lacking
    )
    if not valid or len(lacking) != len(levels) or lacking[-1]:
        raise InputError("The list of the inputs that each level lacks is damaged.")
    return Codebook(
        tuple(None if own is None else tuple(own) for own in labels),
        tuple(map(tuple, lacking)),
        checked_mesh(described["mesh"], len(levels)),
    )

"""The two forms of a data set: the user's, with labels and gaps, and the coded one, which is all finite floats.

A label's code is its position in `labels_of`. Every function here takes either form.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayes_mfgp.data.arrays import Level, as_level, as_points
from bayes_mfgp.data.codebook import Labels, categories, with_labels
from bayes_mfgp.data.mixed import point_readers
from bayes_mfgp.data.observations import Kind, Observations, in_form
from bayes_mfgp.data.settling import typical_value


def coded(data: Kind) -> Kind:
    """The same object, if there is nothing to code."""
    return in_form(data, coded=True)


def decoded(data: Kind) -> Kind:
    return in_form(data, coded=False)


def labels_of(data: Observations) -> Labels:
    """Per input, its labels in the order of their codes, or None for a number."""
    return data._codebook.labels


def missing_inputs(data: Observations) -> np.ndarray:
    """(levels, d) whether a level lacks an input. The coded form has values there that only fill the gap."""
    return np.array([np.isin(np.arange(len(data.inputs)), lacks) for lacks in data._codebook.lacking])


def mesh_of(data: Observations) -> tuple[float, ...] | None:
    return data._codebook.mesh


def encode(data: Observations, x: Any, level: int = -1) -> np.ndarray:
    """The user's points as `(n, d)` floats. An input that `level` lacks may be left out, and is ignored if given."""
    lacks = data._codebook.lacking[data.level_index(level)]
    points = as_points(x, data.inputs, readers=point_readers(labels_of(data), lacks))
    for column in lacks:
        points[:, column] = typical_value([rows.x for rows in data._numbers], column, data._codebook)
    return points


def encode_rows(data: Observations, x: Any, y: Any, level: int, where: str) -> Level:
    """As `encode`, for points with their outputs."""
    readers = point_readers(labels_of(data), data._codebook.lacking[data.level_index(level)])
    rows = as_level((x, y), data.inputs, data.output, where, readers)
    return rows._replace(x=encode(data, decode(data, rows.x), level))


def decode(data: Observations, x: np.ndarray) -> np.ndarray:
    """`(..., d)` floats as an object array with labels, if there are categories."""
    return with_labels(np.asarray(x, float), labels_of(data))


def whole_codes(data: Observations, x: np.ndarray) -> np.ndarray:
    """`(..., d)` floats, with each category at its nearest label."""
    x = np.array(x, float)
    for column, labels in categories(labels_of(data)).items():
        x[..., column] = np.clip(np.rint(x[..., column]), 0, len(labels) - 1)
    return x


def coded_rows(data: Observations, kept: Sequence[np.ndarray]) -> Observations:
    """The coded form of some rows of each level. The codes, the filled values and the meshes stay as they are."""
    levels = [
        [part if part is None else part[rows] for part in own] for own, rows in zip(data._numbers, kept, strict=True)
    ]
    subset = Observations(levels, inputs=data.inputs, output=data.output, level_names=data.level_names)
    vars(subset).update(_codebook=data._codebook)
    return subset

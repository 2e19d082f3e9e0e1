"""The scales that the user named, checked against the data, and which are left for the search to choose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.data.names import listing, matches
from bayes_mfgp.data.observations import Observations, place_of
from bayes_mfgp.data.scaling import Scales, row_order
from bayes_mfgp.data.transforms import LINEAR, Scale, ends_of
from bayes_mfgp.errors import InputError
from bayes_mfgp.model.settings import Settings


class GivenScales(NamedTuple):
    scales: Scales
    open_inputs: np.ndarray  # (d,) bool
    open_output: bool


def given_scales(settings: Settings, data: Observations, kept: Sequence[np.ndarray]) -> GivenScales:
    """`kept` marks the rows that are no placeholders, in `row_order`."""
    columns, labels = [*data.inputs, data.output], labels_of(data)
    asked: list[Any] = [LINEAR if settings.scales == "linear" else "auto"] * len(columns)
    for name, scale in () if isinstance(settings.scales, str) else settings.scales:
        if len(found := matches(name, columns)) != 1:
            raise InputError(f"scales names {name!r}, which is no column of the data. They are {listing(columns, 51)}.")
        if found[0] < len(labels) and labels[found[0]] and scale not in ("auto", LINEAR):
            raise InputError(f"scales names {name!r}, which is a category and so has no scale.")
        asked[found[0]] = scale
    *inputs, output = (LINEAR if scale == "auto" else scale for scale in asked)
    for level, rows in enumerate(data.levels):
        counted = kept[level][np.argsort(row_order(data, level))]
        for column, scale in enumerate(inputs):
            _check(data, level, data.inputs[column], scale, rows.x[:, column], np.ones(len(counted), bool))
        _check(data, level, data.output, output, rows.y, counted)
    is_open = np.array([scale == "auto" and not settings.has_own_units for scale in asked])
    return GivenScales(
        Scales(tuple(inputs), (output,) * len(data.levels)),
        is_open[:-1] & [own is None for own in labels],
        bool(is_open[-1]),
    )


def _check(data: Observations, level: int, name: str, scale: Scale, values: np.ndarray, counted: np.ndarray) -> None:
    lower, upper = ends_of(scale)
    for row in np.flatnonzero(((values < lower) | (values > upper)) & counted)[:1].tolist():
        place = place_of(data, level, row) or f"Level {level}, row {row}"
        what = (
            "a log scale takes no negative value" if scale == "log" else f"its scale runs from {lower:g} to {upper:g}"
        )
        raise InputError(
            f"{place}: {name!r} is {values[row]:g}, but {what}. Correct that row, or choose another scale."
        )

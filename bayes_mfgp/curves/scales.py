"""The scales of the inputs and of the curves' values, which all the numbers of a curve share."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.data.curves import CurveObservations
from bayes_mfgp.data.names import listing, matches
from bayes_mfgp.data.scaling import input_scaling
from bayes_mfgp.data.transforms import LINEAR, Scale, holds
from bayes_mfgp.errors import InputError
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.search.choices.scales import WIDE_INPUT, WIDE_OUTPUT
from bayes_mfgp.search.penalties import crowded_inputs


def allowed_scales(settings: Settings, data: CurveObservations, values: np.ndarray) -> list[list[Scale]]:
    """For each input and then the output, the scales to try: the first unless another is better."""
    names, x = [*data.inputs, data.output], np.concatenate([level.x for level in data._numbers])
    asked = dict.fromkeys(names, "linear" if settings.scales == "linear" or settings.has_own_units else "auto")
    for name, scale in () if isinstance(settings.scales, str) else settings.scales:
        if len(found := matches(name, names)) != 1:
            raise InputError(f"scales names {name!r}, which is no column of the data. They are {listing(names, 51)}.")
        asked[names[found[0]]] = scale  # type: ignore[assignment]
    allowed: list[list[Scale]] = []
    for name, column, labels in zip(names, [*x.T, values], [*labels_of(data), None], strict=True):
        if asked[name] == "auto":
            is_wide = 0 < (WIDE_OUTPUT if name == data.output else WIDE_INPUT) * column.min() < column.max()
            is_wide = is_wide and (name == data.output or crowded_inputs(column))
            allowed.append([LINEAR, "log"] if is_wide and not labels else [LINEAR])
        elif asked[name] != LINEAR and (labels or not holds(asked[name], column)):  # type: ignore[arg-type]
            fault = "is a category" if labels else f"runs from {column.min():g} to {column.max():g}"
            raise InputError(f"{name!r} {fault}, so it can't have the scale {asked[name]!r}. Choose another.")
        else:
            allowed.append([asked[name]])  # type: ignore[list-item]
    return allowed


def unit_inputs(data: CurveObservations, scales: list[Scale]) -> list[np.ndarray]:
    """Per level, the inputs from −1 to 1 on their scales, with a column for each label of a category."""
    x = np.concatenate([level.x for level in data._numbers])
    centre, half_range, transforms = input_scaling(x, scales)
    columns = [
        1.0 * (own[:, None] == np.arange(len(labels)))
        if labels
        else (transforms[j].forward(own) - centre[j]) / half_range[j]
        for j, (own, labels) in enumerate(zip(x.T, labels_of(data), strict=True))
    ]
    return np.split(np.column_stack(columns), np.cumsum(data.sizes)[:-1])

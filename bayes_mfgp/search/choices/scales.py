"""The logarithm of an input that spans decades, and the logarithm or logit of the output."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from bayes_mfgp.data.scaling import Scales
from bayes_mfgp.data.transforms import LINEAR, Scale, holds
from bayes_mfgp.search.breaks import without_break
from bayes_mfgp.search.penalties import crowded_inputs
from bayes_mfgp.search.structure_fit import StructureFit

FEWEST_ROWS = 5
# Over a smaller ratio of largest to smallest, a logarithm is too nearly straight to matter.
WIDE_INPUT, WIDE_OUTPUT = 10.0, 4.0
EVEN_INPUTS_TRIED = 2
SHARES = ((0.0, 1.0), (0.0, 100.0))
# An output is a share only if it comes this near to the upper end. Otherwise a logarithm serves, and claims less.
NEARLY_WHOLE = 0.9


def input_scales(fit: StructureFit) -> Iterator[StructureFit]:
    """Each input alone, and together those that gained."""
    # A gate's weights belong to the scales that they were fitted on.
    if fit.slots("gate", own=False) or len(fit.model.y) < FEWEST_ROWS:
        return
    gained = []
    for column in _inputs_to_try(fit):
        yield (option := _toggled(fit, [column]))
        gained += [column] * (option.rough_score > fit.rough_score)
    if len(gained) > 1:
        yield _toggled(fit, gained)


def output_scales(fit: StructureFit) -> Iterator[StructureFit]:
    """One kind of scale for every level whose values allow it, as the top level's must."""
    if not fit.pilot.open_output or len(np.unique(fit.model.y)) < FEWEST_ROWS:
        return
    parts = zip(fit.pilot.levels, fit.structure.levels, fit.pilot.other_y, strict=True)
    values = [np.r_[rows.y[own.kept], others] for rows, own, others in parts]
    options = [(LINEAR,) * len(values)]
    if any(map(_is_wide_output, values)):
        options.append(tuple(_first_that_holds(["log"], y) for y in values))
    shares = tuple(_first_that_holds(SHARES, y) for y in values)
    if any(
        isinstance(ends, tuple) and y.max() > NEARLY_WHOLE * ends[1] for ends, y in zip(shares, values, strict=True)
    ):
        options.append(shares)
    for number, option in enumerate(options):
        if option != fit.structure.scales.outputs and (number == 0 or LINEAR not in (option[-1], option[fit.level])):
            yield _rescaled(fit, fit.structure.scales._replace(outputs=option))


def _inputs_to_try(fit: StructureFit) -> list[int]:
    """Those that are crowded at their low end and, at the cheapest level, the evenly spread ones that matter most."""
    extremes, crowded = fit.pilot.x_extremes, crowded_inputs(fit.pilot.levels[0].x)
    smallest = np.where(extremes[0] > 0, extremes[0], extremes[1])
    wide = fit.pilot.open_inputs & (extremes[0] >= 0) & (extremes[-1] > WIDE_INPUT * smallest) & (smallest > 0)
    by_relevance = np.argsort(fit.last.values[fit.last.name("length_scale")])
    even = [column for column in by_relevance if wide[column] and not crowded[column] and extremes[0, column] > 0]
    return [*np.flatnonzero(wide & crowded).tolist(), *(even[:EVEN_INPUTS_TRIED] if fit.level == 0 else ())]


def _toggled(fit: StructureFit, columns: list[int]) -> StructureFit:
    inputs = list(fit.structure.scales.inputs)
    for column in columns:
        inputs[column] = "log" if inputs[column] == LINEAR else LINEAR
    return _rescaled(fit, fit.structure.scales._replace(inputs=tuple(inputs)))


def _rescaled(fit: StructureFit, scales: Scales) -> StructureFit:
    """Without this level's gates, which may only have stood in for the scale. They get another turn."""
    structure = fit.structure
    for slot in reversed(fit.slots("gate", own=True)):
        structure = without_break(structure, slot)
    return fit.refit(replace(structure, scales=scales), fit.last.mode.vector, fit.model.start(amplitude=0.5))


def _is_wide_output(y: np.ndarray) -> bool:
    return bool(y.min() >= 0 and y.max() > WIDE_OUTPUT * y.min())


def _first_that_holds(scales: Iterable[Scale], y: np.ndarray) -> Scale:
    return next((scale for scale in scales if holds(scale, y)), LINEAR)

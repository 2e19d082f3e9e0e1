"""The logarithm of an input that spans decades, and the logarithm or logit of the output."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from bayes_mfgp.data.scaling import Scales
from bayes_mfgp.data.transforms import LINEAR, Scale, holds
from bayes_mfgp.model.structure import Status
from bayes_mfgp.search.breaks import without_break
from bayes_mfgp.search.penalties import crowded_inputs
from bayes_mfgp.search.placeholders import are_scattered
from bayes_mfgp.search.splits import Residuals
from bayes_mfgp.search.structure_fit import StructureFit

FEWEST_ROWS = 5
# Over a smaller ratio of largest to smallest, a logarithm is too nearly straight to matter.
WIDE_INPUT, WIDE_OUTPUT = 10.0, 4.0
# So few rows within one decade are too weak a reason to rule out negative values.
FEW_ROWS = 20
SURELY_POSITIVE = 50.0
EVEN_INPUTS_TRIED = 2
SHARES = ((0.0, 1.0), (0.0, 100.0))
# An output is a share only if it comes this near to the upper end. Otherwise a logarithm serves, and claims less.
NEARLY_WHOLE = 0.9
# Rows are noisy if that is this share of what the others leave unexplained. Otherwise a scale must cut the error.
NOISY, MOST_ERROR_RATIO = 0.25, 0.9


def input_scales(fit: StructureFit) -> Iterator[StructureFit]:
    """Each input alone, and together those that gained."""
    # A gate's weights belong to the scales that they were fitted on.
    if fit.slots("gate", own=False) or len(fit.model.y) < FEWEST_ROWS:
        return
    gained = []
    for column in _inputs_to_try(fit):
        yield (option := toggled(fit, [column]))
        gained += [column] * (option.rough_score > fit.rough_score)
    if len(gained) > 1:
        yield toggled(fit, gained)


def output_scales(fit: StructureFit) -> Iterator[StructureFit]:
    """One kind of scale for every level whose values allow it, as the top level's must."""
    if not fit.pilot.open_output or len(np.unique(fit.model.y)) < FEWEST_ROWS:
        return
    parts = zip(fit.pilot.levels, fit.structure.levels, fit.pilot.other_y, strict=True)
    values = [np.r_[rows.y[own.kept], others] for rows, own, others in parts]
    if values[-1].max() < SURELY_POSITIVE * values[-1].min():  # an odd top row may be right, so it must stay possible
        top, status = fit.pilot.levels[-1].y, fit.structure.levels[-1].status
        values[-1] = np.r_[values[-1], top[(status == Status.OUTLIER) & (top != 0)]]
    options = [(LINEAR,) * len(values)]
    if any(map(_is_wide_output, values)):
        options.append(tuple(_first_that_holds(["log"], y) for y in values))
    shares = tuple(_first_that_holds(SHARES, y) for y in values)
    if any(
        isinstance(ends, tuple) and y.max() > NEARLY_WHOLE * ends[1] for ends, y in zip(shares, values, strict=True)
    ):
        options.append(shares)
    for number, option in enumerate(options):
        if fit.pilot.one_scale and len(set(option)) > 1:
            continue
        if option != fit.structure.scales.outputs and (number == 0 or LINEAR not in (option[-1], option[fit.level])):
            yield from (own for own in _with_outputs(fit, option) if number == 0 or _predicts_better(own, fit))


def _with_outputs(fit: StructureFit, outputs: tuple[Scale, ...]) -> Iterator[StructureFit]:
    scales = fit.structure.scales._replace(outputs=outputs)
    yield _rescaled(fit, scales)
    if outputs[-1] != LINEAR and (status := _without_zeros(fit)) is not None:
        yield fit.refit(replace(fit.structure, scales=scales).with_level(fit.level, status=status))
    if outputs[-1] == "log" and not fit.slots("gate", own=False):
        # A power law is straight only once both sides are logarithms.
        wide, crowded = _wide_inputs(fit), crowded_inputs(fit.pilot.levels[0].x)
        for logged in (wide & crowded, wide & (crowded | (fit.pilot.x_extremes[0] > 0))):
            inputs = tuple("log" if is_logged else own for is_logged, own in zip(logged, scales.inputs, strict=True))
            if inputs != scales.inputs:
                yield _rescaled(fit, scales._replace(inputs=inputs))


def _predicts_better(option: StructureFit, fit: StructureFit) -> bool:
    """Without noise, the evidence also pays for precision in values next to nothing, at the large ones' cost."""
    first = option.levels[0]
    if (
        np.median(first.predictive.noise_variance * np.diagonal(Residuals(first.predictive, first.model.y).precision))
        > NOISY
    ):
        return True
    ratios = [_left_out_error(option, level) / _left_out_error(fit, level) for level in range(len(fit.levels))]
    return bool(np.average(np.log(ratios), weights=[len(own.model.y) for own in fit.levels]) < np.log(MOST_ERROR_RATIO))


def _left_out_error(fit: StructureFit, level: int) -> float:
    """The mean absolute one, in the user's units."""
    own, y = fit.levels[level], fit.levels[level].model.y
    residuals = Residuals(own.predictive, y)
    guess = y - residuals.weights / np.diagonal(residuals.precision)
    return float(np.abs(fit.scaling.unscaled_y(guess, level) - fit.scaling.unscaled_y(y, level)).mean()) + 1e-300


def _without_zeros(fit: StructureFit) -> np.ndarray | None:
    """Beside values that span decades, a zero for a failed run stands out only once the scale has changed."""
    own = fit.structure.levels[fit.level]
    zeros = (fit.pilot.levels[fit.level].y == 0) & own.kept
    if fit.pilot.settings.outliers and (zeros.sum() == 1 or are_scattered(fit.model.x, zeros[own.kept])):
        return np.where(zeros, np.int8(Status.OUTLIER), own.status)
    return None


def _inputs_to_try(fit: StructureFit) -> list[int]:
    """Those that are crowded at their low end and, at the cheapest level, the evenly spread ones that matter most."""
    extremes, crowded, wide = fit.pilot.x_extremes, crowded_inputs(fit.pilot.levels[0].x), _wide_inputs(fit)
    by_relevance = np.argsort(fit.last.lengths)
    even = [column for column in by_relevance if wide[column] and not crowded[column] and extremes[0, column] > 0]
    return [*np.flatnonzero(wide & crowded).tolist(), *(even[:EVEN_INPUTS_TRIED] if fit.level == 0 else ())]


def _wide_inputs(fit: StructureFit) -> np.ndarray:
    extremes = fit.pilot.x_extremes
    smallest = np.where(extremes[0] > 0, extremes[0], extremes[1])
    return fit.pilot.open_inputs & (extremes[0] >= 0) & (extremes[-1] > WIDE_INPUT * smallest) & (smallest > 0)


def toggled(fit: StructureFit, columns: list[int]) -> StructureFit:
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
    return bool(y.min() >= 0 and y.max() > (WIDE_OUTPUT if len(y) > FEW_ROWS else WIDE_INPUT) * y.min())


def _first_that_holds(scales: Iterable[Scale], y: np.ndarray) -> Scale:
    return next((scale for scale in scales if holds(scale, y)), LINEAR)

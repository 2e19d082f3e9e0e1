"""The prior over structures: what each part must gain in evidence, in nats, on top of its own Occam factor."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayes_mfgp.data.arrays import Level
from bayes_mfgp.model.structure import Status, Structure

# A false jump does more harm than a missed small one.
LEAST_FRONT, ROWS_PER_NAT = 3.0, 4
# All that a front costs once another output of the same runs has shown it.
SHARED_FRONT = 2.0
# A gate is also a warp of the inputs, which helps a little on most noise-free data and slows NUTS a lot.
LEAST_GATE = 15.0
# Where both fit, a front is the safer choice: a gate that no row resolves gives NUTS a posterior of cliffs.
GATE_MARGIN = 3.0
LINK, CURVE, SOURCE, TIED = 3.0, 1.0, 1.0, 2.0
# The optimiser can bend many positions to a few rows, by more than a normal approximation charges it for.
POSITION = 0.5
UNEVEN_NOISE, EVEN_ABOVE_UNEVEN = 6.0, 2.0
OUTPUT_SCALE = 3.0
# Rows that are spread evenly in an input say that whoever chose them thought in its own units.
LOG_INPUT, LOG_OF_EVEN_INPUT = 2.0, 10.0
# An input is crowded if half of its rows lie in this share of its range, at the low end.
CROWDED = 0.2
OUTLIER = 2.0  # on top of the logarithm of the number of rows


def penalty(structure: Structure, levels: Sequence[Level]) -> float:
    """Of the first `levels`."""
    total = sum(break_penalty(item.kind, levels[item.first_level]) for item in structure.breaks)
    for number, (own, rows) in enumerate(zip(structure.levels, levels, strict=False)):
        total += LINK * own.link + CURVE * own.curve + SOURCE * len(own.sources)
        total += POSITION * sum(structure.labels[column] for column in own.placed)
        if number and structure.levels[number - 1].uneven_noise:
            total += EVEN_ABOVE_UNEVEN * (not own.uneven_noise)
        else:
            total += UNEVEN_NOISE * own.uneven_noise
        total += outliers_penalty(int((own.status == Status.OUTLIER).sum()), len(rows.y))
    total += TIED * any(own.tied for own in structure.levels)
    total += OUTPUT_SCALE * any(scale != "linear" for scale in structure.scales.outputs)
    for scale, crowded in zip(structure.scales.inputs, crowded_inputs(levels[0].x), strict=True):
        total += (scale != "linear") * (LOG_INPUT if crowded else LOG_OF_EVEN_INPUT)
    return float(total)


def break_penalty(kind: str, rows: Level) -> float:
    """A front's grows with the rows, as does what a false one can gain from mending a kernel's misfit."""
    count, inputs = rows.x.shape
    front = min(LEAST_FRONT + count / ROWS_PER_NAT, 10 + 2 * inputs)
    return front if kind == "front" else max(LEAST_GATE, front + GATE_MARGIN)


def outliers_penalty(count: int, rows: int) -> float:
    """Each bad run makes another less surprising."""
    return float(np.sum(OUTLIER + np.log(rows / np.arange(1, count + 1))))


def crowded_inputs(x: np.ndarray) -> np.ndarray:
    return np.median(x, axis=0) - x.min(0) < CROWDED * np.ptp(x, axis=0)

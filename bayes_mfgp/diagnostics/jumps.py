"""Where a fit's fronts and gates lie, and how far the output moves across them, in the user's units."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bayes_mfgp.data.codebook import categories
from bayes_mfgp.data.coding import labels_of, whole_codes
from bayes_mfgp.decisions.surface import likelier_sides, side_chances
from bayes_mfgp.diagnostics.points import (
    DRAWS,
    across_data,
    along,
    in_unit_box,
    is_category,
    thinned,
    varying_inputs,
)

if TYPE_CHECKING:
    from bayes_mfgp.posterior.posterior import Posterior

CROSSINGS = 32
BISECTIONS = 16
TAIL = 0.025
# Below this share of the output's range the two sides all but meet: the front is a bend, not a jump.
KINK_SHARE = 0.03

# Points (n, d) -> how far across each is, from 0 to 1: a front's chance of side 1, or a gate's value.
Across = Callable[[np.ndarray], np.ndarray]


class Jump(NamedTuple):
    kind: Literal["jump", "kink", "gate"]
    number: int  # among the fronts, or among the gates
    points: np.ndarray  # (k, d) halfway across it at the top level; one point when only one input varies
    sizes: np.ndarray  # (k,) the change of the top level across it; with one input, from left to right
    columns: list[int]  # the inputs that decide the side, the strongest first
    interval: tuple[float, float] | None  # with one input, a 95% interval for a front's place, or a gate's extent


def find_jumps(posterior: Posterior) -> list[Jump]:
    """One for each front or gate that crosses the data; with one input, one for each place where it does."""
    data, structure = posterior.data, posterior.structure
    x, varying = across_data(data), varying_inputs(data)
    jumps, on_a_line = [], is_on_a_line(posterior)
    for is_gate, breaks in ((False, structure.fronts), (True, structure.gates)):
        for index in range(len(breaks)):
            if not (chance := 1.0 if is_gate else chance_of(posterior, index)):
                continue
            across = partial(_gate if is_gate else _front, posterior, index)
            for off, on in (
                _segments_on_a_line(posterior, across) if on_a_line else _segments(posterior, across, is_gate)
            ):
                start, middle, end = _crossings(posterior, across, off, on)
                if is_gate:
                    sizes = posterior.mean(end, draws=DRAWS) - posterior.mean(start, draws=DRAWS)
                    jump = Jump("gate", index, middle, sizes, varying, None)
                else:
                    sizes = _between_sides(posterior, index, middle) / chance
                    is_kink = np.quantile(np.abs(sizes), 0.9) < KINK_SHARE * np.ptp(posterior.mean(x, draws=DRAWS))
                    jump = Jump("kink" if is_kink else "jump", index, middle, sizes, varying, None)
                if not on_a_line:
                    jumps.append(jump._replace(columns=_deciding_inputs(posterior, across)))
                    continue
                lower, upper = sorted([start[0, varying[0]].item(), end[0, varying[0]].item()])
                interval = (lower, upper) if is_gate or posterior.method == "nuts" else None
                jumps.append(jump._replace(sizes=sizes * np.sign(on - off)[0, varying[0]], interval=interval))
    return jumps


def is_on_a_line(posterior: Posterior) -> bool:
    """Whether only one input varies, and that is a number."""
    varying = varying_inputs(posterior.data)
    return len(varying) == 1 and not is_category(posterior, varying[0])


def first_level_of(posterior: Posterior, jump: Jump) -> int:
    """A level that stops at the foot of a gate has only a smooth rise, though it may be what placed the gate."""
    if jump.kind != "gate":
        return posterior.structure.fronts[jump.number].first_level
    levels, first = posterior.counted.levels, posterior.structure.gates[jump.number].first_level
    for level in range(first, len(levels)):
        values = _gate(posterior, jump.number, levels[level].x[thinned(len(levels[level].x), 1024)])
        if values.min() < 0.5 < values.max():
            return level
    return first


def chance_of(posterior: Posterior, front: int) -> float:
    return posterior.chance_of("front") if front == len(posterior.structure.fronts) - 1 else 1.0


def how_far_across(posterior: Posterior, jump: Jump, x: np.ndarray) -> np.ndarray:
    return (_gate if jump.kind == "gate" else _front)(posterior, jump.number, x)


def _front(posterior: Posterior, index: int, x: np.ndarray) -> np.ndarray:
    return side_chances(posterior, x, draws=DRAWS)[:, index]


def _gate(posterior: Posterior, index: int, x: np.ndarray) -> np.ndarray:
    """Gates are the last features, centred on zero. One draw, since a gate and its negative fit equally well."""
    return posterior.features(x, draws=1)[0, :, index - len(posterior.structure.gates)] + 0.5


def _segments_on_a_line(posterior: Posterior, across: Across) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each crossing, the surest point on side 0 and on side 1 of it, each of shape (1, d)."""
    line = along(posterior, posterior.data.bounds[:, 0], varying_inputs(posterior.data)[0], 512)
    value = across(line)
    runs = np.split(np.arange(len(line)), np.flatnonzero(np.diff(value > 0.5)) + 1)
    surest = [run[np.argmax(np.abs(value[run] - 0.5))] for run in runs]
    ends = [sorted(pair, key=lambda row: value[row]) for pair in pairwise(surest)]
    return [(line[[off]], line[[on]]) for off, on in ends]


def _segments(posterior: Posterior, across: Across, is_gate: bool) -> list[tuple[np.ndarray, np.ndarray]]:
    """The closest pairs of rows on opposite sides, as two (k, d) arrays. For a gate, pairs that span all of it."""
    x = across_data(posterior.data)
    value = across(x)
    if not value.min() < 0.5 < value.max():
        return []
    below, above = (max(TAIL, value.min()), min(1 - TAIL, value.max())) if is_gate else (0.5, 0.5)
    off, on = x[value <= below], x[value >= above]
    distance = cdist(in_unit_box(posterior, off), in_unit_box(posterior, on))
    if columns := list(categories(labels_of(posterior.data))):
        # Nothing lies between two labels, so pairs that share theirs place the crossing best.
        distance += x.shape[1] * (cdist(off[:, columns], on[:, columns], "hamming") > 0)
        if (alike := distance.min(axis=1) < x.shape[1]).any():
            off, distance = off[alike], distance[alike]
    nearest = np.argsort(distance.min(axis=1))[:CROSSINGS]
    return [(off[nearest], on[distance[nearest].argmin(axis=1)])]


def _crossings(posterior: Posterior, across: Across, off: np.ndarray, on: np.ndarray) -> np.ndarray:
    """(3, k, d): where the change starts, is half done and ends, on each segment from `off` to `on`."""
    at = np.repeat([TAIL, 0.5, 1 - TAIL], len(off))
    start, end = np.tile(off, (3, 1)), np.tile(on, (3, 1))
    for _ in range(BISECTIONS):
        middle = (start + end) / 2
        past = (across(whole_codes(posterior.data, middle)) > at)[:, None]
        start, end = np.where(past, start, middle), np.where(past, middle, end)
    # Where the label changes, the midpoint would round to either side.
    columns, middle = list(categories(labels_of(posterior.data))), (start + end) / 2
    middle[:, columns] = np.where(at[:, None] < 0.5, start, end)[:, columns]
    return whole_codes(posterior.data, middle).reshape(3, *off.shape)


def _between_sides(posterior: Posterior, front: int, x: np.ndarray) -> np.ndarray:
    """Side 1 minus side 0 at each point, which stays on its likelier side of every other front."""
    sides = np.tile(likelier_sides(posterior, x, draws=DRAWS), (2, 1))
    sides[:, front] = np.repeat([0, 1], len(x))
    before, after = posterior.branch(np.tile(x, (2, 1)), sides, draws=DRAWS)[0].mean(axis=0).reshape(2, -1)
    return after - before


def _deciding_inputs(posterior: Posterior, across: Across) -> list[int]:
    """The inputs whose sweep changes the side at least a third as often as the strongest one's does."""
    columns, x, steps = varying_inputs(posterior.data), across_data(posterior.data, 96), 5
    sweeps = np.concatenate([along(posterior, point, column, steps) for column in columns for point in x])
    change = np.ptp(across(sweeps).reshape(len(columns), len(x), steps), axis=2).mean(axis=1)
    return [columns[index] for index in np.argsort(-change) if change[index] >= change.max() / 3]

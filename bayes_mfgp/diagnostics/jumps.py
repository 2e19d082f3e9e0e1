"""Where a fit's fronts lie and how far the output moves across them, in the user's units."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bayes_mfgp.decisions.surface import likelier_sides, side_chances
from bayes_mfgp.diagnostics.diagnosis import Finding
from bayes_mfgp.diagnostics.points import DRAWS, across_data, along, in_unit_box, most_central, varying_inputs
from bayes_mfgp.diagnostics.wording import input_value, level_label, listed, located

if TYPE_CHECKING:
    from bayes_mfgp.posterior.posterior import Posterior

CROSSINGS = 48
BISECTIONS = 16
# Below this share of the output's range the two sides all but meet: the front is a bend, not a jump.
KINK_SHARE = 0.03


class Jump(NamedTuple):
    front: int
    points: np.ndarray  # (k, d) on the top level's front; one point when only one input varies
    sizes: np.ndarray  # (k,) the change of the top level across it; with one input, from left to right
    kink: bool
    columns: list[int]  # the inputs that decide the side, the strongest first
    interval: tuple[float, float] | None  # with one input, a 95% interval for the place


def find_jumps(posterior: Posterior) -> list[Jump]:
    """One jump per front that crosses the data; with one input, one per place where a front does."""
    if not posterior.structure.fronts:
        return []
    x = across_data(posterior.data)
    span = np.ptp(posterior.mean(x, draws=DRAWS))
    varying = varying_inputs(posterior.data)
    jumps = []
    for front in range(len(posterior.structure.fronts)):
        if len(varying) == 1:
            jumps += _on_a_line(posterior, front, along(posterior.data, x[0], varying[0], 512), varying[0], span)
        else:
            jumps += _among_points(posterior, front, x, span)
    return jumps


def jump_findings(posterior: Posterior) -> list[Finding]:
    findings = [Finding("note", "jump", describe(posterior, jump)) for jump in find_jumps(posterior)]
    if posterior.structure.gates:
        message = f"{posterior.data.output} changes steeply, but without a break, in part of the inputs' range."
        findings.append(Finding("note", "jump", message))
    return findings


def describe(posterior: Posterior, jump: Jump) -> str:
    data = posterior.data
    centre = jump.points[most_central(data, jump.points)]
    point = ", ".join(input_value(data, column, centre[column]) for column in jump.columns)
    if len(varying_inputs(data)) == 1:
        size, place = f"{jump.sizes[0]:+.3g}", f"at {point}"
        if jump.interval:
            lower, upper = (located(end, np.ptp(data.bounds[jump.columns[0]])) for end in jump.interval)
            place += f" (95% interval {lower} to {upper})" if lower != upper else ""
    else:
        least, most = (f"{size:.3g}" for size in np.quantile(np.abs(jump.sizes), [0.1, 0.9]))
        size = least if least == most else f"{least} to {most}"
        names = listed([data.inputs[column] for column in jump.columns])
        place = f"across a front that is set mainly by {names} and passes through {point}"
    if jump.kink:
        text = (
            f"{data.output} bends sharply {place}. The two sides differ by only {size} there: a kink, or a small jump."
        )
    else:
        text = (
            f"{data.output} jumps by about {size} {place}. A change too steep for the rows to resolve looks the same."
        )
    if first := posterior.structure.fronts[jump.front].first_level:
        text += f" It appears only from {level_label(data, first)} upwards."
    return text


def _probability(posterior: Posterior, front: int, x: np.ndarray) -> np.ndarray:
    return side_chances(posterior, x, draws=DRAWS)[:, front]


def _crossing(posterior: Posterior, front: int, start: np.ndarray, end: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Where the probability of side 1 rises through `at` on each segment from `start` to `end`."""
    for _ in range(BISECTIONS):
        middle = (start + end) / 2
        past = (_probability(posterior, front, middle) > at)[:, None]
        start, end = np.where(past, start, middle), np.where(past, middle, end)
    return (start + end) / 2


def _sizes(posterior: Posterior, front: int, x: np.ndarray) -> np.ndarray:
    """Side 1 minus side 0 at each point, which stays on its likelier side of every other front."""
    sides = np.tile(likelier_sides(posterior, x, draws=DRAWS), (2, 1))
    sides[:, front] = np.repeat([0, 1], len(x))
    before, after = posterior.branch(np.tile(x, (2, 1)), sides, draws=DRAWS)[0].mean(axis=0).reshape(2, -1)
    return after - before


def _on_a_line(posterior: Posterior, front: int, line: np.ndarray, column: int, span: float) -> list[Jump]:
    probability = _probability(posterior, front, line)
    jumps = []
    runs = np.split(np.arange(len(line)), np.flatnonzero(np.diff(probability > 0.5)) + 1)
    for left, right in pairwise(runs):
        rising = probability[right[0]] > 0.5
        off, on = (left, right) if rising else (right, left)
        # The surest point on each side brackets both ends of the interval, as well as its middle.
        start, end = line[off[np.argmin(probability[off])]], line[on[np.argmax(probability[on])]]
        at = np.array([0.5, 0.025, 0.975])
        crossings = _crossing(posterior, front, np.tile(start, (3, 1)), np.tile(end, (3, 1)), at)
        size = _sizes(posterior, front, crossings[:1]) * (1 if rising else -1)
        lower, upper = np.sort(crossings[1:, column]).tolist()
        interval = (lower, upper) if posterior.method == "nuts" else None
        jumps.append(Jump(front, crossings[:1], size, _is_kink(size, span), [column], interval))
    return jumps


def _among_points(posterior: Posterior, front: int, x: np.ndarray, span: float) -> list[Jump]:
    side = _probability(posterior, front, x) > 0.5
    if side.all() or not side.any():
        return []
    off, on = x[~side], x[side]
    distance = cdist(in_unit_box(posterior.data, off), in_unit_box(posterior.data, on))
    nearest = np.argsort(distance.min(axis=1))[:CROSSINGS]
    points = _crossing(posterior, front, off[nearest], on[distance[nearest].argmin(axis=1)], np.array(0.5))
    sizes = _sizes(posterior, front, points)
    return [Jump(front, points, sizes, _is_kink(sizes, span), _deciding_inputs(posterior, front, x[:64]), None)]


def _deciding_inputs(posterior: Posterior, front: int, x: np.ndarray) -> list[int]:
    """The inputs whose sweep from each of `x` changes the side at least a third as much as the strongest one's."""
    columns, steps = varying_inputs(posterior.data), 5
    sweeps = np.concatenate([along(posterior.data, point, column, steps) for column in columns for point in x])
    change = np.ptp(_probability(posterior, front, sweeps).reshape(len(columns), len(x), steps), axis=2).mean(axis=1)
    return [columns[index] for index in np.argsort(-change) if change[index] >= change.max() / 3]


def _is_kink(sizes: np.ndarray, span: float) -> bool:
    return bool(np.quantile(np.abs(sizes), 0.9) < KINK_SHARE * span)

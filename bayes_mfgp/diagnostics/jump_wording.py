"""A front or a gate in words. With several inputs it is a line or a surface, which no one point can stand for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.data.rounding import rough, rounded
from bayes_mfgp.diagnostics.diagnosis import Finding
from bayes_mfgp.diagnostics.jumps import Jump, chance_of, first_level_of, how_far_across, is_on_a_line
from bayes_mfgp.diagnostics.points import along, in_unit_box, is_category, most_central, varying_inputs
from bayes_mfgp.diagnostics.wording import level_label, listed, signed, value_or_label

if TYPE_CHECKING:
    from bayes_mfgp.posterior.posterior import Posterior

# Shares of an input's range: how well rows are taken to place a front, and how far it may stray and be called straight.
DOUBT, STRAIGHT = 0.04, 0.06
PICTURE = 'See its picture in the report, under "Jumps and features".'


def jump_finding(posterior: Posterior, jump: Jump) -> Finding:
    return Finding("note", "jump", describe(posterior, jump), PICTURE * (len(varying_inputs(posterior.data)) > 1))


def describe(posterior: Posterior, jump: Jump) -> str:
    size, place = _size(posterior, jump), _place(posterior, jump)
    text = {
        "jump": f"jumps by about {size} {place}. A change too steep for the rows to resolve looks the same.",
        "kink": f"bends sharply {place}. The two sides differ by only {size} there: a kink, or a small jump.",
        "gate": f"changes by about {size} {place}. The model treats this as steep but continuous.",
    }[jump.kind]
    if first := first_level_of(posterior, jump):
        text += f" It appears only from {level_label(posterior.data, first)} upwards."
    if jump.kind != "gate" and (chance := chance_of(posterior, jump.number)) < 1:
        text += f" It may not be there at all: the rows give it a chance of {chance:.0%}, and the bands allow for both."
    return f"{posterior.data.output} {text}"


def in_brief(posterior: Posterior, jump: Jump) -> str:
    size = _size(posterior, jump)
    what = {"jump": f"a jump of {size}", "kink": "a kink", "gate": f"a steep change of {size}"}[jump.kind]
    doubtful = "perhaps " * (jump.kind != "gate" and chance_of(posterior, jump.number) < 1)
    if is_on_a_line(posterior):
        return f"{doubtful}{what} near {_point(posterior, jump.points[0], jump.columns)}"
    return f"{doubtful}{what}, set mainly by {_names(posterior, jump)}"


def _size(posterior: Posterior, jump: Jump) -> str:
    if is_on_a_line(posterior):
        return signed(jump.sizes[0])
    least, most = np.quantile(np.abs(jump.sizes), [0.1, 0.9])
    return rough((least + most) / 2) if least > 0.85 * most else f"{rough(least)} to {rough(most)}"


def _place(posterior: Posterior, jump: Jump) -> str:
    if is_on_a_line(posterior):
        return _on_a_line(posterior, jump)
    numbers = [column for column in jump.columns if not is_category(posterior, column)]
    if not numbers:
        return _between_labels(posterior, jump)
    noun, varying = "zone" if jump.kind == "gate" else "front", varying_inputs(posterior.data)
    is_level = np.ptp(in_unit_box(posterior, jump.points)[:, numbers[0]]) < STRAIGHT
    if len(varying) == 2 and not is_level and not any(is_category(posterior, column) for column in varying):
        return _in_a_plane(posterior, jump.points, varying, noun)
    column, ordered = numbers[0], jump.points[np.argsort(jump.points[:, numbers[0]])]
    if is_level and len(jump.columns) == 1:
        return f"across a {noun} near {_point(posterior, ordered[len(ordered) // 2], [column])}"
    return (
        f"across a {noun} that is set mainly by {_names(posterior, jump)}. It was seen from "
        f"{_point(posterior, ordered[0], [column])} to {_value(posterior, ordered[-1], column)}, "
        "as its place depends on the other inputs"
    )


def _on_a_line(posterior: Posterior, jump: Jump) -> str:
    word, column = "around" if jump.kind == "gate" else "at", jump.columns[0]
    if not jump.interval or not (doubt := np.ptp(jump.interval) / 2):
        return f"{word} {_point(posterior, jump.points[0], [column])}"
    middle, lower, upper = (rounded(value, doubt) for value in (jump.points[0, column], *jump.interval))
    extent = "from" if jump.kind == "gate" else "95% interval"
    return f"{word} {posterior.data.inputs[column]} = {middle} ({extent} {lower} to {upper})"


def _in_a_plane(posterior: Posterior, points: np.ndarray, columns: list[int], noun: str) -> str:
    """By its two points that are furthest apart, and if it bends, the one furthest from the line between them."""
    unit = in_unit_box(posterior, points)[:, columns]
    ends = np.unravel_index(cdist(unit, unit).argmax(), (len(unit),) * 2)
    first, last = sorted(map(int, ends), key=lambda row: unit[row, 0])
    chord = unit[last] - unit[first]
    off = np.abs((unit - unit[first]) @ [chord[1], -chord[0]]) / np.linalg.norm(chord)
    bend = [int(off.argmax())] if off.max() > STRAIGHT else []
    shape, rows = "curved" if bend else "nearly straight", [first, *bend, last]
    return f"across a {shape} {noun} through {listed([f'({_point(posterior, points[row], columns)})' for row in rows])}"


def _between_labels(posterior: Posterior, jump: Jump) -> str:
    data, column, centre = posterior.data, jump.columns[0], jump.points[most_central(posterior, jump.points)]
    line = along(posterior, centre, column, len(labels_of(data)[column] or ()))
    is_on = how_far_across(posterior, jump, line) > 0.5
    fewer = min(line[is_on, column], line[~is_on, column], key=len)
    if len(jump.columns) > 1 or not len(fewer):
        return f"between some labels of {_names(posterior, jump)}, as next to {_point(posterior, centre, jump.columns)}"
    labels = " or ".join(value_or_label(data, column, code) for code in fewer)
    return f"between {data.inputs[column]} = {labels} and its other labels"


def _names(posterior: Posterior, jump: Jump) -> str:
    return listed([posterior.data.inputs[column] for column in jump.columns])


def _point(posterior: Posterior, x: np.ndarray, columns: list[int]) -> str:
    return ", ".join(f"{posterior.data.inputs[column]} = {_value(posterior, x, column)}" for column in columns)


def _value(posterior: Posterior, x: np.ndarray, column: int) -> str:
    if is_category(posterior, column):
        return value_or_label(posterior.data, column, x[column])
    # A scaled input spans 2. The slope makes the doubt relative where the scale is logarithmic.
    return rounded(x[column], 2 * DOUBT * posterior.scaling.x_slope(x[None])[0, column])

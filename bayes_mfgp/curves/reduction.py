"""From the curves of a data set to a few numbers for each run, and the description that leads back."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from bayes_mfgp.curves import basis
from bayes_mfgp.curves.alignment import Alignment
from bayes_mfgp.curves.bad_runs import bad_runs
from bayes_mfgp.curves.choosing import EACH_CHANGE, Choice, choose_landmarks, is_better_with
from bayes_mfgp.curves.description import Axis, Description
from bayes_mfgp.curves.quick import RHO_SPREAD, leading
from bayes_mfgp.curves.runs import Runs, Trace, noise_of
from bayes_mfgp.curves.scales import allowed_scales, unit_inputs
from bayes_mfgp.curves.tracks import Tracks, find_tracks
from bayes_mfgp.data.curves import CurveObservations
from bayes_mfgp.data.transforms import Scale, Transform, transform_for
from bayes_mfgp.errors import InputError
from bayes_mfgp.model.settings import Settings

FEWEST_RUNS, FINE_POINTS, REST_SHAPES = 3, 800, 12
# There are modes enough once they leave this share of the held-out error, or little more than all of them would.
NEGLIGIBLE, NEARLY_ALL = 0.1, 1.1
# Of the curves' spread. A stretch where every run so far is the same may yet differ a little in the next.
LEAST_REST = 1e-3
# Two landmarks move together if their gap varies this much less than their places.
TOGETHER = 0.5
# The ratio of the largest value to the smallest, above which they are said to span decades.
DECADES = 20.0


class Reduction(NamedTuple):
    description: Description
    numbers: list[np.ndarray]  # per level, (runs, numbers); NaN for a landmark that a run lacks, and in a run set aside
    input_scales: list[Scale]
    rho_spread: float  # the numbers of each level follow those below with a ρ of 1, give or take this


class _Option(NamedTuple):
    choice: Choice
    transform: Transform
    tracked_on: Transform  # the scale on which the landmarks were found


def _cost(option: _Option, is_wide: bool) -> float:
    """Values that span decades are likelier to want a logarithm than not, and the others less likely."""
    return option.choice.error * EACH_CHANGE ** (option.transform.is_linear != is_wide)


def reduce(settings: Settings, data: CurveObservations) -> Reduction:
    axis = Axis.of(data.grids[-1], min(grid.min() for grid in data.grids))
    z = np.sort(axis.z(data.grids[-1]))
    u = np.interp(np.linspace(0, len(z) - 1, (len(z) - 1) * -(-FINE_POINTS // len(z)) + 1), np.arange(len(z)), z)
    _check_levels(data)

    def runs_of(scales: list[Scale], transform: Transform, rows: list[np.ndarray]) -> list[Runs]:
        return [
            Runs(x[own], [Trace(axis.z(curves[run].grid), transform.forward(curves[run].values)) for run in own])
            for x, curves, own in zip(unit_inputs(data, scales), data._curves, rows, strict=True)
        ]

    rows, scales = [np.arange(size) for size in data.sizes], list[Scale](["linear"] * len(data.inputs))
    if settings.outliers:
        rows = [np.flatnonzero(~_bad(runs, z)) for runs in runs_of(scales, Transform(), rows)]
    values = np.concatenate([curves[run].values for curves, own in zip(data._curves, rows, strict=True) for run in own])
    *inputs, outputs = allowed_scales(settings, data, values)
    scales, transforms = [own[0] for own in inputs], [transform_for(scale, values) for scale in outputs]
    for column in (j for j, own in enumerate(inputs) if len(own) > 1):
        other = [*scales[:column], inputs[column][1], *scales[column + 1 :]]
        if is_better_with(unit_inputs(data, other)[0][rows[0]], runs_of(scales, transforms[-1], rows)[0], z):
            scales = other

    def options(tracked_on: Transform, fitted_on: list[Transform]) -> Iterator[_Option]:
        levels = runs_of(scales, tracked_on, rows)
        tracks = find_tracks(levels) if settings.jumps else [Tracks(*np.zeros((3, len(runs), 0))) for runs in levels]
        for own in fitted_on:
            yield _Option(choose_landmarks(runs_of(scales, own, rows), tracks, u, own), own, tracked_on)

    # A logarithm may suit the plateaus, and yet hide which flank of a smeared curve is which.
    tracked = transforms if settings.jumps else transforms[:1]
    tried = [option for k, own in enumerate(tracked) for option in options(own, transforms[k:])]
    choice, transform, tracked_on = min(tried, key=partial(_cost, is_wide=values.max() > DECADES * values.min()))

    alignment = Alignment(runs_of(scales, transform, rows), choice.tracks, choice.style, u)
    description, numbers, rho_spread = _described(alignment, choice, axis, transform, tracked_on)
    whole = [np.full((size, len(description.names)), np.nan) for size in data.sizes]
    for table, own, found in zip(whole, rows, numbers, strict=True):
        table[own] = found
    return Reduction(description, whole, scales, rho_spread)


def _bad(runs: Runs, z: np.ndarray) -> np.ndarray:
    """Among values that span decades the largest always lie far out, so those must be odd as logarithms too."""
    bad = bad_runs(runs, z)
    if bad.any() and min(y.min() for _, y in runs.traces) > 0:
        bad &= bad_runs(Runs(runs.x, [own._replace(y=np.log(own.y)) for own in runs.traces]), z)
    return bad


def _check_levels(data: CurveObservations) -> None:
    top = data.grids[-1]
    for name, size, grid in zip(data.level_names, data.sizes, data.grids, strict=True):
        if size < FEWEST_RUNS:
            raise InputError(
                f"Level {name!r} has {size} of the {FEWEST_RUNS} curves that a level needs to show how they vary. "
                f"Add runs, or fit {data.along} as one more input."
            )
        if grid.max() <= top.min() or top.max() <= grid.min():
            raise InputError(f"The grid of level {name!r} does not overlap the top level's. Give both in one unit.")


def _described(
    alignment: Alignment, choice: Choice, axis: Axis, transform: Transform, tracked_on: Transform
) -> tuple[Description, list[np.ndarray], float]:
    curves, u = alignment.curves, alignment.u
    rests = alignment.rests()
    sizes, error = (
        np.abs(rests).mean((1, 2)),
        choice.error if transform.is_linear else alignment.errors(Transform()).mean(),
    )
    count = 1 + int(np.argmax(sizes <= max(NEGLIGIBLE * error, NEARLY_ALL * sizes[-1])))
    modes = basis.localised(alignment.modes(curves[-1], count))
    # Curves that are all the same still need a number, to carry the doubt that the next one will be.
    modes = modes * np.sqrt(len(u)) if len(modes) else np.ones((1, len(u)))
    centres = np.array([own.mean(0) for own in curves])
    coefficients = [(own - centre) @ modes.T / len(u) for own, centre in zip(curves, centres, strict=True)]

    gains, doubt = np.ones(len(curves)), 0.0
    for level in range(len(curves) - 1):
        gain, spread = basis.gain_between(alignment.at_top(level) @ modes.T / len(u), coefficients[-1])
        gains[level] = np.copysign(max(abs(gain), spread), gain) or 1.0
        doubt = max(doubt, spread / abs(gains[level]))
    left = [own - c - k @ modes for own, c, k in zip(curves[:-1], centres, coefficients, strict=False)]
    noise = np.array([noise_of(runs.traces) for runs in alignment.levels])
    rest, shapes = zip(*map(_rest, [*left, rests[count - 1]], noise, curves), strict=True)

    places, chained = _place_numbers(alignment)
    top = alignment.tracks[-1]
    heights = np.array([np.nanmedian(own) for own in top.height.T])
    heights *= tracked_on.slope(tracked_on.forward(transform.inverse(np.interp(alignment.warp.home, u, centres[-1]))))
    widths, errors = np.array([np.nanmedian(own) for own in top.width.T]), np.array([choice.plain_error, choice.error])
    description = Description(
        axis,
        transform,
        alignment.warp,
        chained,
        u,
        modes,
        centres,
        gains,
        np.array(rest),
        np.array(shapes),
        noise,
        heights,
        widths,
        errors,
    )
    numbers = [np.c_[own, gain * k] for own, gain, k in zip(places, gains, coefficients, strict=True)]
    return description, numbers, float(np.hypot(RHO_SPREAD, doubt))


def _rest(residuals: np.ndarray, noise: float, curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The size (points,) of what the modes leave out, beside the noise, and shapes (k, points) to draw it from."""
    own = np.mean(residuals**2, axis=0)
    # A few runs all come near zero at some places by chance.
    whole = np.maximum(own, scipy.ndimage.gaussian_filter1d(own, len(own) / 100, mode="nearest"))
    least = LEAST_REST * (np.sqrt(curves.var(0).mean()) or np.abs(curves).max() * LEAST_REST or 1.0)
    size = np.sqrt(np.maximum(whole - noise**2, whole / len(residuals)) + least**2)
    sizes, modes = leading(residuals / np.sqrt(len(residuals)), REST_SHAPES)
    shapes = np.zeros((REST_SHAPES, len(own)))
    shapes[: len(modes)] = sizes[:, None] * modes * size / np.sqrt(whole + least**2)
    return size, shapes


def _place_numbers(alignment: Alignment) -> tuple[list[np.ndarray], np.ndarray]:
    """Two landmarks that move together, as the sides of a peak do, must not be drawn apart. So their gap is fitted."""
    places = [
        np.where(own, tracks.place, np.nan) for own, tracks in zip(alignment.follows, alignment.tracks, strict=True)
    ]
    top, chained = alignment.places[-1], np.zeros(places[-1].shape[1], bool)
    for j in range(1, len(chained)):
        alike = all((np.isnan(own[:, j]) == np.isnan(own[:, j - 1])).all() for own in places)
        chained[j] = alike and np.std(top[:, j] - top[:, j - 1]) < TOGETHER * np.std(top[:, j])
    return [np.where(chained, np.diff(own, axis=1, prepend=0), own) for own in places], chained

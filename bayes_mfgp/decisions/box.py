"""The part of the input space that a decision looks at."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from bayes_mfgp.data.arguments import finite_numbers
from bayes_mfgp.data.transforms import Transform, holds
from bayes_mfgp.errors import InputError

Bounds = ArrayLike | Mapping[str, Sequence[float]] | None
Fixed = Mapping[str, float] | None


class Box(NamedTuple):
    """Searches run in the unit cube of the free inputs, on their scales. An input is held where its ends are equal."""

    inputs: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray
    transforms: tuple[Transform, ...]

    @property
    def free(self) -> np.ndarray:
        return np.flatnonzero(self.upper > self.lower)

    def points(self, unit: np.ndarray) -> np.ndarray:
        """(n, free inputs) in the unit cube -> (n, all inputs) in the user's units."""
        x = np.tile(self.lower, (len(unit), 1))
        for j, share in zip(self.free, unit.T, strict=True):
            low, high = self._ends(j)
            x[:, j] = self.transforms[j].inverse((1 - share) * low + share * high)
            x[share == 0, j], x[share == 1, j] = self.lower[j], self.upper[j]  # whatever the rounding
        return x

    def unit(self, x: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [(self.transforms[j].forward(x[:, j]) - self._ends(j)[0]) / np.ptp(self._ends(j)) for j in self.free]
        )

    def widths(self, x: np.ndarray) -> np.ndarray:
        """(n, free inputs) the user's units per side of the cube, at `x`."""
        transforms = ((j, self.transforms[j]) for j in self.free)
        return np.column_stack([own.slope(own.forward(x[:, j])) * np.ptp(self._ends(j)) for j, own in transforms])

    def _ends(self, column: int) -> np.ndarray:
        return self.transforms[column].forward(np.array([self.lower[column], self.upper[column]]))

    def holds(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(((x >= self.lower) & (x <= self.upper)).all(axis=1))

    def design(self, least: int, rng: np.random.Generator) -> np.ndarray:
        """Sobol points in the unit cube: `least`, rounded up to a power of two."""
        return qmc.Sobol(len(self.free), rng=rng).random_base2((least - 1).bit_length())

    def describe(self, x: np.ndarray) -> str:
        return ", ".join(f"{self.inputs[j]} = {self.rounded(j, x[j])}" for j in self.free)

    def rounded(self, column: int, value: float) -> str:
        """Four digits, and more for an input such as a timestamp, whose range is small beside its size."""
        width = self.upper[column] - self.lower[column]
        return f"{value:.{4 + int(np.log10(max(abs(value) / width, 1.0)))}g}"


def choose_box(
    inputs: tuple[str, ...],
    covered: np.ndarray,
    bounds: Bounds = None,
    fixed: Fixed = None,
    transforms: Sequence[Transform] = (),
) -> Box:
    """Starts from `covered`, the (d, 2) range of the data, and applies the caller's bounds and held inputs.

    The cube follows the inputs' `transforms`, as far as those hold the bounds.
    """
    ends = np.array(covered, float)
    for name, pair in _bounds_by_name(inputs, bounds).items():
        column = _column(inputs, name, "bounds")
        pair = finite_numbers(pair, f"The bounds of {name!r}")
        if pair.shape != (2,):
            raise InputError(f"The bounds of {name!r} must be a pair (lower, upper), not {pair.tolist()}.")
        is_constant_column = pair[0] == pair[1] and (pair == ends[column]).all()
        if pair[0] >= pair[1] and not is_constant_column:
            raise InputError(
                f"The bounds of {name!r} are empty: the lower end, {pair[0]:g}, must be below the upper, {pair[1]:g}. "
                "To hold an input at one value, name it in `fixed`."
            )
        ends[column] = pair

    if fixed is not None and not isinstance(fixed, Mapping):
        raise InputError(f"fixed must map names of inputs to values, as in {{{inputs[0]!r}: 0.5}}.")
    for name, value in (fixed or {}).items():
        held = finite_numbers(value, f"The fixed value of {name!r}")
        if held.shape != ():
            raise InputError(f"The fixed value of {name!r} must be one number, not {held.tolist()}.")
        column = _column(inputs, name, "fixed")
        if name in _bounds_by_name(inputs, bounds) and not ends[column, 0] <= held <= ends[column, 1]:
            raise InputError(f"{name!r} is fixed at {held:g}, which is outside its bounds, {ends[column].tolist()}.")
        ends[column] = held

    for name, (lower, upper) in zip(inputs, ends, strict=True):
        if lower > upper:
            raise InputError(f"The fits' data have no range of {name!r} in common. Give bounds for it.")
    own = (
        t if holds(t.scale, pair) else Transform()
        for t, pair in zip(transforms or [Transform()] * len(inputs), ends, strict=True)
    )
    box = Box(inputs, ends[:, 0], ends[:, 1], tuple(own))
    if not box.free.size:
        raise InputError("No input is free to vary: each is fixed, or constant in the data. Free one, or give bounds.")
    return box


def _bounds_by_name(inputs: tuple[str, ...], bounds: Bounds) -> Mapping[str, ArrayLike]:
    if bounds is None:
        return {}
    if isinstance(bounds, Mapping):
        return bounds
    pairs = np.atleast_2d(finite_numbers(bounds, "bounds"))
    if pairs.shape != (len(inputs), 2):
        raise InputError(
            f"bounds needs one (lower, upper) pair for each input ({', '.join(inputs)}), or a dict of pairs by name; "
            f"it has shape {np.shape(bounds)}."
        )
    return dict(zip(inputs, pairs, strict=True))


def _column(inputs: tuple[str, ...], name: str, argument: str) -> int:
    if name not in inputs:
        raise InputError(f"{argument} names {name!r}, which is not an input. The inputs are: {', '.join(inputs)}.")
    return inputs.index(name)

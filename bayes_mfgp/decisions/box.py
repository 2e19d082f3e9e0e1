"""The part of the input space that a decision looks at."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from bayes_mfgp.data.arguments import finite_numbers
from bayes_mfgp.data.arrays import floats
from bayes_mfgp.data.codebook import Labels, categories, with_labels
from bayes_mfgp.data.labels import Label, code_of, not_a_label
from bayes_mfgp.data.transforms import Transform, holds
from bayes_mfgp.errors import InputError

Bounds = ArrayLike | Mapping[str, Sequence[Label]] | None
Fixed = Mapping[str, Label] | None


class Box(NamedTuple):
    """Searches run in the unit cube of the free inputs, on their scales. An input is held where its ends are equal.

    A category's side of the cube is cut into equal cells, one for each of its `choices`. Points hold codes.
    """

    inputs: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray
    transforms: tuple[Transform, ...]
    labels: Labels
    choices: Mapping[int, np.ndarray]  # by category, the codes that are allowed, ascending

    @property
    def free(self) -> np.ndarray:
        return np.flatnonzero(self.upper > self.lower)

    @property
    def cells(self) -> np.ndarray:
        """For each side of the cube, the number of its cells; 0 for a number."""
        return np.array([len(self.choices.get(j, ())) for j in self.free])

    def snapped(self, unit: np.ndarray) -> np.ndarray:
        """With each category in the middle of its cell, so that equal points are equal in the cube too."""
        cells = np.maximum(self.cells, 1)
        return np.where(self.cells > 0, (np.clip(np.floor(unit * cells), 0, cells - 1) + 0.5) / cells, unit)

    def combinations(self, unit: np.ndarray) -> np.ndarray:
        """(n,) a number that the points share if they have the same labels."""
        return np.unique(np.where(self.cells > 0, self.snapped(unit), 0), axis=0, return_inverse=True)[1].ravel()

    def points(self, unit: np.ndarray) -> np.ndarray:
        """(n, free inputs) in the unit cube -> (n, all inputs) in the user's units."""
        x = np.tile(self.lower, (len(unit), 1))
        for j, share in zip(self.free, self.snapped(unit).T, strict=True):
            if j in self.choices:
                x[:, j] = self.choices[j][(share * len(self.choices[j])).astype(int)]
                continue
            low, high = self._ends(j)
            x[:, j] = self.transforms[j].inverse((1 - share) * low + share * high)
            x[share == 0, j], x[share == 1, j] = self.lower[j], self.upper[j]  # whatever the rounding
        return x

    def unit(self, x: np.ndarray) -> np.ndarray:
        def share(j: int) -> np.ndarray:
            if j in self.choices:
                return (np.searchsorted(self.choices[j], x[:, j]) + 0.5) / len(self.choices[j])
            return (self.transforms[j].forward(x[:, j]) - self._ends(j)[0]) / np.ptp(self._ends(j))

        return np.column_stack([share(j) for j in self.free])

    def widths(self, x: np.ndarray) -> np.ndarray:
        """(n, free inputs) the user's units per side of the cube, at `x`; 0 for a category."""
        transforms = ((j, self.transforms[j]) for j in self.free)
        widths = np.column_stack([own.slope(own.forward(x[:, j])) * np.ptp(self._ends(j)) for j, own in transforms])
        return np.where(self.cells > 0, 0.0, widths)

    def shown(self, x: np.ndarray) -> np.ndarray:
        """A point as the user gets it: read-only, and with its labels."""
        point = with_labels(np.array(x, float), self.labels)
        point.flags.writeable = False
        return point

    def _ends(self, column: int) -> np.ndarray:
        return self.transforms[column].forward(np.array([self.lower[column], self.upper[column]]))

    def holds(self, x: np.ndarray) -> np.ndarray:
        inside = (x >= self.lower) & (x <= self.upper)
        for j, codes in self.choices.items():
            inside[:, j] = np.isin(x[:, j], codes)
        return np.asarray(inside.all(axis=1))

    def design(self, least: int, rng: np.random.Generator) -> np.ndarray:
        """Sobol points in the unit cube: `least`, rounded up to a power of two."""
        return self.snapped(qmc.Sobol(len(self.free), rng=rng).random_base2((least - 1).bit_length()))

    def describe(self, x: np.ndarray) -> str:
        return ", ".join(f"{self.inputs[j]} = {self.rounded(j, x[j])}" for j in self.free)

    def rounded(self, column: int, value: float) -> str:
        """Four digits, and more for an input such as a timestamp, whose range is small beside its size."""
        if labels := self.labels[column]:
            return str(labels[int(value)])
        width = self.upper[column] - self.lower[column]
        return f"{value:.{4 + int(np.log10(max(abs(value) / width, 1.0)))}g}"


def choose_box(
    inputs: tuple[str, ...],
    covered: np.ndarray,
    bounds: Bounds = None,
    fixed: Fixed = None,
    transforms: Sequence[Transform] = (),
    labels: Labels = (),
    choices: Mapping[int, np.ndarray] | None = None,
) -> Box:
    """Starts from `covered`, the (d, 2) range of the data, and applies the caller's bounds and held inputs.

    The cube follows the inputs' `transforms`, as far as those hold the bounds. A category may take all its `labels`,
    unless `choices` lists fewer codes.
    """
    ends, labels = np.array(covered, float), labels or (None,) * len(inputs)
    known = {
        j: {own[code]: code for code in (choices or {}).get(j, range(len(own)))}
        for j, own in categories(labels).items()
    }
    allowed = {j: np.array(list(own.values())) for j, own in known.items()}
    given = _bounds_by_name(inputs, bounds, labels)
    for name, pair in given.items():
        column = _column(inputs, name, "bounds")
        if column in known:
            allowed[column] = _codes(pair, known[column], f"The bounds of {name!r}")
            continue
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
        if (column := _column(inputs, name, "fixed")) in known:
            if (code := _codes([value], known[column], f"The fixed value of {name!r}"))[0] not in allowed[column]:
                raise InputError(f"{name!r} is fixed at {value!r}, which is not among the labels in its bounds.")
            allowed[column] = code
            continue
        held = finite_numbers(value, f"The fixed value of {name!r}")
        if held.shape != ():
            raise InputError(f"The fixed value of {name!r} must be one number, not {held.tolist()}.")
        if name in given and not ends[column, 0] <= held <= ends[column, 1]:
            raise InputError(f"{name!r} is fixed at {held:g}, which is outside its bounds, {ends[column].tolist()}.")
        ends[column] = held

    for column, codes in allowed.items():
        ends[column] = codes[[0, -1]]
    for name, (lower, upper) in zip(inputs, ends, strict=True):
        if lower > upper:
            raise InputError(f"The fits' data have no range of {name!r} in common. Give bounds for it.")
    own = (
        t if holds(t.scale, pair) else Transform()
        for t, pair in zip(transforms or [Transform()] * len(inputs), ends, strict=True)
    )
    box = Box(inputs, ends[:, 0], ends[:, 1], tuple(own), labels, allowed)
    if not box.free.size:
        raise InputError("No input is free to vary: each is fixed, or constant in the data. Free one, or give bounds.")
    return box


def _codes(given: Any, known: Mapping[Label, int], what: str) -> np.ndarray:
    labels, codes = list(known), set()
    for value in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if (position := code_of(value, labels)) is None:
            raise InputError(f"{what}: {not_a_label(value, labels)}")
        codes.add(known[labels[position]])
    if not codes:
        raise InputError(f"{what} are empty. List the labels that it may take.")
    return np.array(sorted(codes))


def _bounds_by_name(inputs: tuple[str, ...], bounds: Bounds, labels: Labels) -> Mapping[str, Any]:
    if bounds is None:
        return {}
    if isinstance(bounds, Mapping):
        return bounds
    pairs = np.atleast_2d((floats if any(labels) else finite_numbers)(bounds, "bounds"))
    if pairs.shape != (len(inputs), 2):
        raise InputError(
            f"bounds needs one (lower, upper) pair for each input ({', '.join(inputs)}), or a dict of pairs by name; "
            f"it has shape {np.shape(bounds)}."
        )
    for column in categories(labels):
        if not np.isnan(pairs[column]).all():
            raise InputError(
                f"{inputs[column]!r} is a category, and has no ends. Give a dict, and list its labels there."
            )
    return {name: pair for name, pair, own in zip(inputs, pairs, labels, strict=True) if own is None}


def _column(inputs: tuple[str, ...], name: str, argument: str) -> int:
    if name not in inputs:
        raise InputError(f"{argument} names {name!r}, which is not an input. The inputs are: {', '.join(inputs)}.")
    return inputs.index(name)

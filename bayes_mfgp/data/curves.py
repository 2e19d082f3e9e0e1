"""Runs that each give a curve: values along a grid, which may differ from level to level and from run to run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.data.arguments import finite_numbers
from bayes_mfgp.data.arrays import floats, length
from bayes_mfgp.data.compound import Compound, check_values, one_output, stand_in
from bayes_mfgp.data.names import checked_names
from bayes_mfgp.data.observations import Observations
from bayes_mfgp.errors import InputError

FEWEST_POINTS = 2
REPEATED_PLACE = (
    "A curve has one value at each place. For the two sides of a body, add a category that names the side, or go along "
    "the arc length."
)


class Curve(NamedTuple):
    """One run, at places that ascend."""

    grid: np.ndarray
    values: np.ndarray

    def on(self, grid: np.ndarray) -> np.ndarray:
        """NaN beyond its ends."""
        return np.interp(grid, *self, left=np.nan, right=np.nan)


class CurveObservations(Compound):
    """Each level's `y` is (n, points) on its entry of `grids`. A run with a grid of its own is interpolated there."""

    along: str
    grids: tuple[np.ndarray, ...]
    _curves: tuple[list[Curve], ...]  # as they were given, which is how they are fitted

    @classmethod
    def of(cls, runs: Observations, along: str, curves: Sequence[list[Curve]], grids: Sequence[Any] = ()) -> Self:
        checked_names([*runs.inputs, runs.output, along], "The list of the inputs, the output and the grid")
        limits.check_curve_values(sum(len(curve.grid) for own in curves for curve in own))
        grids = tuple(
            common_grid(own) if (g := grids[t] if grids else None) is None else g for t, own in enumerate(curves)
        )
        limits.check_curve_values(sum(len(own) * len(grid) for own, grid in zip(curves, grids, strict=True)))
        data = object.__new__(cls)
        values = [np.array([curve.on(grid) for curve in own]) for own, grid in zip(curves, grids, strict=True)]
        data._adopt(runs, values, [None] * len(values))
        for grid in grids:
            grid.flags.writeable = False
        vars(data).update(along=along, grids=grids, _curves=tuple(curves))
        return data

    @classmethod
    def from_arrays(cls, given: list[Any], grids: Any, output: Any, kind: type[Observations], **options: Any) -> Self:
        if isinstance(grids, str | dict) or length(grids) != len(given) or not hasattr(grids, "__len__"):
            raise InputError(f"grids needs one grid for each level, {len(given)} in all, as in grids=[s_low, s_high].")
        if not isinstance(output, str | None):
            raise InputError("Curves have one output. Give its name as text, and fit any other on its own.")
        levels = zip(given, grids, strict=True)
        curves = [as_curves(level, grid, f"Level {t}") for t, (level, grid) in enumerate(levels)]
        runs = kind(list(map(stand_in, given)), output=output, **options)
        along = next(name for name in ("s", "grid", "place on the grid") if name not in (*runs.inputs, runs.output))
        own = [grid if (grid := floats(item, "grids")).ndim == 1 else None for item in grids]
        return cls.of(runs, along, curves, own)

    @property
    def notes(self) -> tuple[str, ...]:
        """Plain sentences on anything in the data that deserves a second look."""
        found, top = list(super().notes), self.grids[-1]
        for name, grid in zip(self.level_names, self.grids[:-1], strict=False):
            if min(grid.max(), top.max()) - max(grid.min(), top.min()) < 0.9 * np.ptp(top):
                found.append(
                    f"Level {name!r} runs from {grid.min():g} to {grid.max():g} along {self.along}, and the top level "
                    f"from {top.min():g} to {top.max():g}. It is no guide to the rest."
                )
        return tuple(found)

    def at(self, place: float) -> Any:
        """A data set of one output: each run's value at this place on the grid, for the calls that take one number."""
        if (where := finite_numbers(place, "place")).shape != ():
            raise InputError(f"place must be one number, not {place!r:.60}.")
        values = [np.array([curve.on(where) for curve in own]) for own in self._curves]
        if np.isnan(values[-1]).all():
            raise InputError(f"No curve of the top level reaches {self.along} = {place:g}.")
        return one_output(self._runs, self.output, values, [None] * len(values))

    def extend(self, more: Observations | Sequence[Sequence[Any] | None]) -> Self:
        """A new data set with these runs and then those of `more`. A list gives its curves on each level's grid."""
        if isinstance(more, CurveObservations):
            runs, new = (
                self._runs.extend(more._runs),
                [[] if t is None else more._curves[t] for t in self._level_order(more)],
            )
        elif isinstance(more, Observations):
            raise InputError("The new rows are not curves. Give grids= with arrays, or along= with a file.")
        else:
            given = self._additions(more)
            new = [
                as_curves(own, self.grids[t], f"New rows of level {t}") if own else [] for t, own in enumerate(given)
            ]
            runs = self._runs.extend([level and stand_in(level) for level in given])
        grids = [
            grid if all(grid.min() <= curve.grid[0] and curve.grid[-1] <= grid.max() for curve in own) else None
            for grid, own in zip(self.grids, new, strict=True)
        ]
        return self.of(runs, self.along, [old + own for old, own in zip(self._curves, new, strict=True)], grids)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (self._runs, self.along, self._curves, self.grids)

    def __repr__(self) -> str:
        names = f"inputs={self.inputs}, output={self.output!r}, along={self.along!r}"
        return f"Dataset({names}, sizes={self.sizes}, points={tuple(map(len, self.grids))})"


def as_curves(level: Sequence[Any], grid: Any, where: str) -> list[Curve]:
    """From `(x, curves)`, on a `grid` that is (points,), or (n, points) with a row for each run."""
    if len(level) == 3 and level[2] is not None:
        raise InputError(f"{where}: the noise of curves is learned from their scatter. Leave it out.")
    values, places = floats(level[1], f"{where}, curves"), floats(grid, f"{where}, grid")
    if values.ndim != 2 or places.shape not in (values.shape[1:], values.shape):
        raise InputError(
            f"{where}: the curves have shape {values.shape} and their grid {places.shape}. They must be (n, points) "
            "and (points,), with a row for each run."
        )
    check_values(values, f"{where}, curves")
    if not (np.abs(places if places.ndim == 1 else places[~np.isnan(values)]) <= limits.MAX_MAGNITUDE).all():
        raise InputError(f"{where}: the grid must hold finite numbers only.")
    rows = zip(np.broadcast_to(places, values.shape), values, strict=True)
    return [curve_of(*own, f"{where}, row {row}") for row, own in enumerate(rows)]


def curve_of(grid: np.ndarray, values: np.ndarray, where: str, advice: str = "Remove that run.") -> Curve:
    """Without the points whose value is NaN."""
    given = np.flatnonzero(~np.isnan(values))
    if len(given) < FEWEST_POINTS:
        raise InputError(f"{where}: a curve needs {FEWEST_POINTS} values or more, and this has {len(given)}. {advice}")
    given = given[np.argsort(grid[given], kind="stable")]
    for place in grid[given][1:][np.diff(grid[given]) == 0][:1]:
        raise InputError(f"{where}: the grid has {place:g} twice. {REPEATED_PLACE}")
    return Curve(grid[given], values[given])


def common_grid(curves: Sequence[Curve]) -> np.ndarray:
    """All the places of the runs if they mostly share them. Else as many as the finest run has, as dense as theirs."""
    every, most = np.concatenate([curve.grid for curve in curves]), max(len(curve.grid) for curve in curves)
    distinct = np.unique(every)
    return distinct if len(distinct) <= 1.5 * most else np.unique(np.quantile(every, np.linspace(0, 1, most)))

"""A fit of curves."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bayes_mfgp.api.compound_fit import CompoundFit
from bayes_mfgp.api.compound_runs import fit_curves
from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.api.fit import Fit, Model
from bayes_mfgp.compound.curve_validation import leave_runs_out, score_curves
from bayes_mfgp.compound.curves import CurvesPosterior
from bayes_mfgp.data.arguments import finite_numbers
from bayes_mfgp.data.arrays import floats
from bayes_mfgp.data.coding import encode_rows
from bayes_mfgp.data.compound import stand_in
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.posterior.loo import LeaveOneOut
from bayes_mfgp.posterior.prediction import Prediction
from bayes_mfgp.posterior.scoring import Score

# The share of the top level's grid by which another may overhang it, as the centres of coarser or finer cells do.
OVERHANG = 0.01


class CurvesFit(CompoundFit[Model]):
    """Its arrays end in an axis for the points of the top level's grid, or of `grid=`."""

    _whole: CurvesPosterior

    def predict(
        self,
        x: Any,
        level: int = -1,
        noise: bool = False,
        *,
        mesh: float | None = None,
        progress: bool | None = None,
        grid: Any = None,
    ) -> Prediction:
        """As for one output. The mean is (n, points), and quantiles are (k, n, points).

        Near a shock the mean is smeared by the doubt about its place, and the band spans both sides.
        """
        self._points(x, level)
        return self._whole.predict(x, self._level(level, mesh), noise, self._grid(grid))

    def sample(
        self,
        x: Any,
        n: int,
        seed: int = 0,
        *,
        level: int = -1,
        noise: bool = False,
        mesh: float | None = None,
        grid: Any = None,
    ) -> np.ndarray:
        """(n, len(x), points) joint draws. Each is a plausible curve, with its shocks as sharp as the runs'."""
        n, seed = self._draws_asked(x, n, seed, level)
        return self._whole.sample(x, n, seed, self._level(level, mesh), noise, self._grid(grid))

    def gradient(self, x: Any, level: int = -1, *, grid: Any = None) -> np.ndarray:
        """(n, points, d) the slope of the predictive mean along each input; 0 for a category."""
        self._points(x, level)
        return self._whole.gradient(x, self._level(level), self._grid(grid))

    def update(
        self,
        data: Dataset | Sequence[Sequence[Any] | None],
        *,
        seed: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Fit[Model]:
        """A new fit on the old runs and those of `data`, by the same method. The curves are lined up afresh."""
        old, seed = self._whole, self._posterior.seed if seed is None else seed
        whole = fit_curves(old.settings, old.data.extend(data), seed, self._nuts(), executor, progress)
        return CurvesFit(whole, self._model)

    def loo(self) -> LeaveOneOut:
        """Leaves out each whole run of the top level. Arrays are (n, points), and `.elpd` adds up single points."""
        return leave_runs_out(self._whole)

    def score(self, x: Any, y: Any, *, level: int = -1, progress: bool | None = None, grid: Any = None) -> Score:
        """Over all the points of the curves `y`, (n, points), that are not NaN."""
        values = floats(y, "The curves to score")
        encode_rows(self.data, *stand_in((x, y)), level, "The curves to score")
        return score_curves(self.predict(x, level, noise=True, grid=grid), values)

    def export(self, path: str | PathLike[str]) -> Path:
        """An ONNX file holds one number, not a curve."""
        raise self._not_one_number("An ONNX file")

    def __getitem__(self, output: str | int) -> Fit[Model]:
        raise self._not_one_number("Choosing an output")

    def _not_one_number(self, what: str) -> InputError:
        return InputError(
            f"{what} does not apply to a fit of curves. Work out the number that you care about for each run, such as "
            "its peak or its integral, and fit that. In Python, fit.data.at(place) gives the data of one point of the "
            "curves, and fit.sample gives curves to study as you like."
        )

    def _level(self, level: int, mesh: float | None = None) -> int:
        if mesh is not None:
            raise self._not_one_number("A prediction at a mesh size")
        return self.data.level_index(level)

    def _grid(self, grid: Any) -> np.ndarray:
        data, axis = self._whole.data, self._whole.description.axis
        if grid is None:
            return data.grids[-1]
        if (places := np.atleast_1d(finite_numbers(grid, "grid"))).ndim != 1 or not len(places):
            raise InputError(f"grid must be a list of places along {data.along}, but it has shape {places.shape}.")
        low, high = axis.places(np.array([-OVERHANG, 1 + OVERHANG]))
        for place in places[(places < low) | (places > high)][:1]:
            raise InputError(
                f"The top level's curves run from {axis.low:g} to {axis.high:g} along {data.along}, so nothing is "
                f"known at {place:g}. Keep the grid within those ends."
            )
        if 2 * len(data.grids[-1]) < max(map(len, data.grids)) and not np.isin(places, data.grids[-1]).all():
            warn(
                f"The top level has only {len(data.grids[-1])} points along {data.along}. Between them its curves are "
                "interpolated, and the bands leave out any detail that they miss."
            )
        return places

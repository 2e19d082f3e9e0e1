"""A fit of several outputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from copy import copy
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bayes_mfgp.api.compound_fit import CompoundFit
from bayes_mfgp.api.compound_runs import fit_outputs
from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.api.fit import Fit, Model
from bayes_mfgp.compound.outputs import OutputsPosterior
from bayes_mfgp.compound.tables import OutputsLeaveOneOut, OutputsPrediction, OutputsScore
from bayes_mfgp.data.coding import decode, encode, encode_rows
from bayes_mfgp.data.compound import stand_in
from bayes_mfgp.data.names import listing
from bayes_mfgp.data.outputs import as_outputs, output_index
from bayes_mfgp.errors import InputError
from bayes_mfgp.posterior.loo import LeaveOneOut
from bayes_mfgp.posterior.prediction import Prediction
from bayes_mfgp.posterior.scoring import Score


class OutputsFit(CompoundFit[Model]):
    """Its arrays end in an axis for the outputs. `fit["drag"]` is an ordinary fit of one of them."""

    _whole: OutputsPosterior

    @cached_property
    def _fits(self) -> list[Fit[Model]]:
        fits = [Fit(part, copy(self._model)) for part in self._whole.parts]
        for fit in fits:  # a scale that is named for another output would stop this model from fitting its own data
            vars(fit.model).update(_settings=fit._posterior.settings)
        return fits

    def __getitem__(self, output: str | int) -> Fit[Model]:
        return self._fits[output_index(self._whole.data.outputs, output)]

    def predict(
        self, x: Any, level: int = -1, noise: bool = False, *, mesh: float | None = None, progress: bool | None = None
    ) -> Prediction:
        """As for one output. The mean is (n, outputs), and quantiles are (k, n, outputs)."""
        parts = [fit.predict(x, own, noise, mesh=mesh, progress=progress) for fit, own in self._at(level)]
        return OutputsPrediction(self._whole.data.outputs, parts)

    def sample(
        self, x: Any, n: int, seed: int = 0, *, level: int = -1, noise: bool = False, mesh: float | None = None
    ) -> np.ndarray:
        """(n, len(x), outputs) joint draws. In each, the outputs are on one side of a front that they share."""
        sizes = [fit._mesh(mesh, own) for fit, own in self._at(level)]
        n, seed = self._draws_asked(x, n, seed, level)
        return self._whole.sample(x, n, seed, self.data.level_index(level), noise, sizes[0])

    def gradient(self, x: Any, level: int = -1) -> np.ndarray:
        """(n, outputs, d) the slope of the predictive mean."""
        return np.stack([fit.gradient(x, own) for fit, own in self._at(level)], axis=1)

    def update(
        self,
        data: Dataset | Sequence[Sequence[Any] | None],
        *,
        seed: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Fit[Model]:
        """A new fit on the old rows and those of `data`, by the same method."""
        old, seed = self._whole, self._posterior.seed if seed is None else seed
        whole = fit_outputs(old.settings, old.data.extend(data), seed, self._nuts(), executor, progress, old.parts)
        return OutputsFit(whole, self._model)

    def loo(self) -> LeaveOneOut:
        """Arrays are (n, outputs), and `.rmse` has an entry for each output."""
        return OutputsLeaveOneOut.of(np.isfinite(self.data.levels[-1].y), [fit.loo() for fit in self._fits])

    def score(self, x: Any, y: Any, *, level: int = -1, progress: bool | None = None) -> Score:
        """`.rmse` and `.crps` have an entry for each output. `y` may have NaN where one was not measured."""
        values = as_outputs(y, self._whole.data.outputs, "The rows to score, y")
        encode_rows(self.data, *stand_in((x, y)), level, "The rows to score")
        points, given = decode(self.data, encode(self.data, x, level)), np.isfinite(values).T
        for name in np.array(self._whole.data.outputs)[~given.any(1)]:
            raise InputError(f'The rows to score have no {name}. Score the other outputs alone, as fit["name"].score.')
        scores = [
            fit.score(points[rows], column[rows], level=own, progress=progress)
            for (fit, own), rows, column in zip(self._at(level), given, values.T, strict=True)
        ]
        rmse, crps, elpd, coverage = np.array([[own.rmse, own.crps, own.elpd, own.coverage] for own in scores]).T
        return OutputsScore(rmse, crps, float(elpd.sum()), float(np.average(coverage, weights=given.sum(1))))

    def export(self, path: str | PathLike[str]) -> Path:
        """An ONNX file holds one output: use `fit["drag"].export`."""
        raise self._not_one_number("An ONNX file")

    def _not_one_number(self, what: str) -> InputError:
        names = self._whole.data.outputs
        return InputError(
            f"{what} takes one output, and this fit has {listing(names)}. Choose one, as in fit.nc:{names[0]} on the "
            f"command line, or fit[{names[0]!r}] in Python."
        )

    def _at(self, level: int) -> Iterator[tuple[Fit[Model], int]]:
        name = self.data.level_names[self.data.level_index(level)]
        for fit in self._fits:
            if name not in fit.data.level_names:
                raise InputError(
                    f"Level {name!r} has no values of {fit.data.output}. Ask each of the other outputs on its own, "
                    'as in fit["name"] or fit.nc:name.'
                )
            yield fit, fit.data.level_names.index(name)

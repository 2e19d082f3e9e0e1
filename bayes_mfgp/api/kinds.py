"""The kind of fit that goes with each kind of data."""

from __future__ import annotations

from concurrent.futures import Executor

from bayes_mfgp.api import compound_runs, runs
from bayes_mfgp.api.curves_fit import CurvesFit
from bayes_mfgp.api.dataset import CurvesDataset, Dataset, OutputsDataset
from bayes_mfgp.api.fit import Fit, Model
from bayes_mfgp.api.outputs_fit import OutputsFit
from bayes_mfgp.inference.nuts import NutsSettings
from bayes_mfgp.model.settings import Settings


def fit_any(
    model: Model,
    settings: Settings,
    data: Dataset,
    seed: int,
    nuts: NutsSettings | None,
    executor: Executor | None,
    progress: bool | None,
) -> Fit[Model]:
    if isinstance(data, OutputsDataset):
        return OutputsFit(compound_runs.fit_outputs(settings, data, seed, nuts, executor, progress), model)
    if isinstance(data, CurvesDataset):
        return CurvesFit(compound_runs.fit_curves(settings, data, seed, nuts, executor, progress), model)
    return Fit(runs.fit(settings, data, seed, nuts, executor, progress), model)

"""`load`: a fit from its saved file."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike

from bayes_mfgp.api.curves_fit import CurvesFit
from bayes_mfgp.api.dataset import CurvesDataset, Dataset, OutputsDataset
from bayes_mfgp.api.fit import Fit
from bayes_mfgp.api.model import DeepMFGP, model_with
from bayes_mfgp.api.outputs_fit import OutputsFit
from bayes_mfgp.compound.outputs import OutputsPosterior
from bayes_mfgp.data.observations import Observations, from_metadata, to_metadata
from bayes_mfgp.gp.kernels import Kernel
from bayes_mfgp.model.priors import Priors
from bayes_mfgp.model.settings import FeatureMap
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.storage import saving


def load(
    path: str | PathLike[str],
    *,
    kernel: Kernel | None = None,
    features: FeatureMap | None = None,
    priors: Priors | None = None,
) -> Fit[DeepMFGP]:
    """Opens a file that `Fit.save` wrote. It gives the same predictions as the fit that was saved.

    A file holds no code. If the model had a `kernel` or `features` of your own, or `priors` of an uncommon family,
    `save` said so, and you pass the same ones here. A damaged or foreign file raises `InputError`.

    Example:
        >>> mf.load(fit.save("fit.nc")).data.sizes == fit.data.sizes
        True
    """
    found = saving.load(path, kernel=kernel, features=features, priors=priors)
    if isinstance(found, Posterior):
        return fit_of(_with_dataset(found))
    if isinstance(found, OutputsPosterior):
        return OutputsFit(_with_datasets(found), model_with(found.settings))
    numbers, old = _with_datasets(found.numbers), found.data
    data = CurvesDataset.of(numbers.data._runs, old.along, old._curves, old.grids)
    return CurvesFit(replace(found, data=data, numbers=numbers), model_with(found.settings))


def _as_dataset(data: Observations) -> Dataset:
    return from_metadata(data._numbers, to_metadata(data), Dataset)


def _with_dataset(posterior: Posterior) -> Posterior:
    return replace(posterior, data=_as_dataset(posterior.data))


def _with_datasets(whole: OutputsPosterior) -> OutputsPosterior:
    old = whole.data
    data = OutputsDataset.of(_as_dataset(old._runs), old.outputs, old._values, [level.noise for level in old.levels])
    return replace(whole, data=data, parts=tuple(map(_with_dataset, whole.parts)))


def fit_of(posterior: Posterior) -> Fit[DeepMFGP]:
    return Fit(posterior, model_with(posterior.settings))

"""`load`: a fit from its saved file."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike

from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.api.fit import Fit
from bayes_mfgp.api.model import DeepMFGP, model_with
from bayes_mfgp.data.observations import from_metadata, to_metadata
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
    posterior = saving.load(path, kernel=kernel, features=features, priors=priors)
    data = from_metadata(posterior.data.levels, to_metadata(posterior.data), Dataset)
    return fit_of(replace(posterior, data=data))


def fit_of(posterior: Posterior) -> Fit[DeepMFGP]:
    return Fit(posterior, model_with(posterior.settings))

"""Bayesian multi-fidelity Gaussian-process surrogates for responses that jump.

Only the names in `__all__` are public. They are imported on first use, so that the command line starts quickly.
The types of results (`Fit`, `Prediction`, `Diagnosis` and so on) serve annotations; only the package makes them.
"""

from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from bayes_mfgp.errors import DataWarning, FitError, InputError
from bayes_mfgp.runtime import forks as _forks

if TYPE_CHECKING:
    from bayes_mfgp.api.dataset import Dataset
    from bayes_mfgp.api.decisions import invert, sensitivity, suggest
    from bayes_mfgp.api.fit import Fit
    from bayes_mfgp.api.loading import load
    from bayes_mfgp.api.model import DeepMFGP
    from bayes_mfgp.api.regressor import MultiFidelityRegressor
    from bayes_mfgp.api.studies import calibrate, design, optimize, propagate
    from bayes_mfgp.decisions.calibrate import Calibration
    from bayes_mfgp.decisions.invert import Solution, Solutions
    from bayes_mfgp.decisions.optimize import Optimum
    from bayes_mfgp.decisions.propagate import Estimate, Propagation
    from bayes_mfgp.decisions.sensitivity import Sensitivity
    from bayes_mfgp.decisions.suggest import Run, Runs
    from bayes_mfgp.diagnostics.diagnosis import Diagnosis, Finding, Suspect
    from bayes_mfgp.model.feature_maps import GaussianProcessMap, Network
    from bayes_mfgp.model.priors import Priors
    from bayes_mfgp.posterior.loo import LeaveOneOut
    from bayes_mfgp.posterior.prediction import Prediction
    from bayes_mfgp.posterior.scoring import Score

_forks.watch()

__version__ = version("bayes-mfgp")
__all__ = [
    "Calibration",
    "DataWarning",
    "Dataset",
    "DeepMFGP",
    "Diagnosis",
    "Estimate",
    "Finding",
    "Fit",
    "FitError",
    "GaussianProcessMap",
    "InputError",
    "LeaveOneOut",
    "MultiFidelityRegressor",
    "Network",
    "Optimum",
    "Prediction",
    "Priors",
    "Propagation",
    "Run",
    "Runs",
    "Score",
    "Sensitivity",
    "Solution",
    "Solutions",
    "Suspect",
    "calibrate",
    "design",
    "invert",
    "load",
    "optimize",
    "propagate",
    "sensitivity",
    "suggest",
]
if find_spec("sklearn") is None:  # an extra, without which a star import must still work
    __all__.remove("MultiFidelityRegressor")

_HOMES = {
    "Calibration": "decisions.calibrate",
    "Dataset": "api.dataset",
    "DeepMFGP": "api.model",
    "Diagnosis": "diagnostics.diagnosis",
    "Estimate": "decisions.propagate",
    "Finding": "diagnostics.diagnosis",
    "Fit": "api.fit",
    "GaussianProcessMap": "model.feature_maps",
    "LeaveOneOut": "posterior.loo",
    "MultiFidelityRegressor": "api.regressor",
    "Network": "model.feature_maps",
    "Optimum": "decisions.optimize",
    "Prediction": "posterior.prediction",
    "Priors": "model.priors",
    "Propagation": "decisions.propagate",
    "Run": "decisions.suggest",
    "Runs": "decisions.suggest",
    "Score": "posterior.scoring",
    "Sensitivity": "decisions.sensitivity",
    "Solution": "decisions.invert",
    "Solutions": "decisions.invert",
    "Suspect": "diagnostics.diagnosis",
    "calibrate": "api.studies",
    "design": "api.studies",
    "invert": "api.decisions",
    "load": "api.loading",
    "optimize": "api.studies",
    "propagate": "api.studies",
    "sensitivity": "api.decisions",
    "suggest": "api.decisions",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

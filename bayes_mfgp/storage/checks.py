"""Whether the draws in a file belong to the model that was rebuilt from it."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.data.coding import whole_codes
from bayes_mfgp.errors import FitError, InputError
from bayes_mfgp.inference.density import Density
from bayes_mfgp.model.program import program
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.storage.container import Arrays, Variable, damaged
from bayes_mfgp.storage.fields import numbers
from bayes_mfgp.storage.settings import OWN_CODE

CHECK_POINTS = 32
# Rounding differs between machines. These are shares of the predictive spread, and of the output's.
TOLERANCE, ROUNDING = 1e-3, 1e-6


def check_sites(posterior: Posterior, own: list[str]) -> None:
    """The program must have exactly the saved sites, in their shapes. This traces it, but compiles nothing."""
    try:
        with np.errstate(over="raise"):
            scaled = posterior.scaled
        expected = dict(Density(program, posterior.spec, scaled).potential.shapes)
    except Exception as error:  # the caller's own code may raise anything
        cause = f"the model does not run ({type(error).__name__}: {error!s:.200})"
        raise _mismatch(own, cause) from error
    saved = {name: values.shape[2:] for name, values in posterior.sites.items()}
    for name in (*expected, *saved):
        if expected.get(name) != saved.get(name):
            raise _mismatch(own, f"the shape of the parameter {name!r:.80} is inconsistent with the model")


def reference_predictions(posterior: Posterior) -> Arrays:
    """At points all over the data's box. Outside it, a feature map may not be defined."""
    low, high = posterior.data.bounds.T
    x = whole_codes(posterior.data, low + (high - low) * np.random.default_rng(0).random((CHECK_POINTS, len(low))))
    mean, std = _predictions(posterior, x)
    return {
        "check_x": Variable(("check_point", "input"), x),
        "check_mean": Variable(("level", "check_point"), mean),
        "check_std": Variable(("level", "check_point"), std),
    }


def check_predictions(posterior: Posterior, arrays: Arrays, own: list[str]) -> None:
    x = numbers(arrays, "check_x", (CHECK_POINTS, len(posterior.data.inputs)))
    shape = len(posterior.data.levels), CHECK_POINTS
    saved = np.stack([numbers(arrays, name, shape) for name in ("check_mean", "check_std")])
    try:
        found = _predictions(posterior, x)
    except FitError as error:
        raise _mismatch(own, "the predictions are not finite") from error
    allowed = TOLERANCE * saved[1] + ROUNDING * (posterior.scaling.y_scale * posterior.scaling.y_slope)[:, None]
    if (np.abs(found - saved) > allowed).any():
        raise _mismatch(own, "the predictions differ from those that were saved with it")


def _predictions(posterior: Posterior, x: np.ndarray) -> np.ndarray:
    """(2, levels, n) the mean and the standard deviation under one draw."""
    levels = range(len(posterior.data.levels))
    return np.stack([posterior.mixture(x, level, draws=1).moments() for level in levels], axis=1)


def _mismatch(own: list[str], cause: str) -> InputError:
    if not own:
        return damaged(cause)
    what = " and ".join(OWN_CODE[name] for name in own)
    return InputError(f"With {what} as passed to load, {cause}. Pass the very same that the model was fitted with.")

"""Modes of a density, and the normal approximation around one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from bayes_mfgp.errors import FitError
from bayes_mfgp.inference.density import Density
from bayes_mfgp.runtime.threads import checkpoint, side_by_side

# No default prior is wider than this in its unconstrained coordinate, so neither is a posterior.
WIDEST = 3.0
DIFFERENCE_STEP = 1e-3
PATIENCE = 4
ALL_STARTS_FAILED = (
    "Every start of the optimiser failed: the model gives the data no finite probability there. "
    "If you replaced the kernel, the feature map or a prior, check it for NaN; a kernel must be positive definite."
)


class Mode(NamedTuple):
    vector: np.ndarray
    potential: float


def descend(
    density: Density,
    start: np.ndarray,
    iterations: int = 200,
    tolerance: float = 2e-3,
    bounds: scipy.optimize.Bounds | None = None,
    axes: np.ndarray | None = None,
) -> Mode:
    """L-BFGS, until steps gain under `tolerance` nats each. `axes`, a root of the inverse Hessian, speeds it up."""
    best = Mode(start, np.inf)
    history: list[float] = []

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best
        checkpoint()
        vector = point.copy() if axes is None else start + axes @ point
        value, gradient = density(vector)
        if value < best.potential:
            best = Mode(vector, value)
        if not np.isfinite(value):  # the line search backs away from a large value, but gives up at infinity
            value = min(best.potential, 1e300) + 1e3
        return value, gradient if axes is None else gradient @ axes

    def stop_when_flat(_: np.ndarray) -> None:
        history.append(best.potential)
        if len(history) > PATIENCE and history[-PATIENCE - 1] - history[-1] < PATIENCE * tolerance:
            raise StopIteration

    first = start if axes is None else np.zeros(len(start))
    options = {"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 0.0, "gtol": tolerance, "maxcor": 20}
    scipy.optimize.minimize(
        objective, first, jac=True, method="L-BFGS-B", bounds=bounds, callback=stop_when_flat, options=options
    )
    return best


def find_modes(density: Density, starts: list[np.ndarray], axes: np.ndarray | None = None) -> list[Mode]:
    """Best first, without the starts that failed."""
    iterations, tolerance = (200, 2e-3) if axes is None else (60, 2e-2)
    modes = side_by_side(lambda start: descend(density, start, iterations, tolerance, axes=axes), starts)
    if not (found := [mode for mode in modes if np.isfinite(mode.potential)]):
        raise FitError(ALL_STARTS_FAILED)
    return sorted(found, key=lambda mode: mode.potential)


class Laplace(NamedTuple):
    """The normal approximation around a mode."""

    log_evidence: float
    root: np.ndarray  # the symmetric root of the covariance


def laplace(density: Density, vector: np.ndarray) -> Laplace:
    """Differences of the gradient spare a second compilation."""
    potential, gradient = density(vector)
    columns = np.array([density(vector + step)[1] - gradient for step in DIFFERENCE_STEP * np.eye(len(vector))])
    values, vectors = np.linalg.eigh((columns + columns.T) / (2 * DIFFERENCE_STEP))
    values = np.maximum(np.abs(values), WIDEST**-2)
    return Laplace(-potential - 0.5 * float(np.log(values / (2 * np.pi)).sum()), vectors / np.sqrt(values) @ vectors.T)

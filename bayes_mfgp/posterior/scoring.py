"""How well a fit predicts rows that it has not seen."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bayes_mfgp.posterior.loo import BAND
from bayes_mfgp.posterior.prediction import Prediction

# CRPS is twice the pinball loss, averaged over probabilities. These lie closer together in the tails.
ANGLES = np.pi * (np.arange(64) + 0.5) / 64
PROBABILITIES, WEIGHTS = (1 - np.cos(ANGLES)) / 2, np.sin(ANGLES) / np.sin(ANGLES).sum()


@dataclass(frozen=True)
class Score:
    """What `fit.score` returns. Each row is taken for a new observation, noise included.

    Attributes:
        rmse: The root mean square error of the predictive mean, in the output's units.
        crps: The mean continuous ranked probability score, in the output's units. It is the mean absolute error of a
            prediction that has no doubt, and punishes bands that are too wide as well as too narrow.
        elpd: The sum over rows of the log predictive density. Higher is better, among fits scored on the same rows.
        coverage: The share of rows, from 0 to 1, that lie inside their 95% band.

    Example:
        >>> fit.score([0.25], [-0.21]).rmse < 0.1
        True
    """

    rmse: float
    crps: float
    elpd: float
    coverage: float

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values for JSON."""
        return asdict(self)


def score(prediction: Prediction, y: np.ndarray) -> Score:
    quantiles = prediction.quantile(np.r_[PROBABILITIES, (1 - BAND) / 2, (1 + BAND) / 2])
    return score_of(y, prediction.mean, quantiles, prediction.log_prob(y))


def score_of(y: np.ndarray, mean: np.ndarray, quantiles: np.ndarray, log_density: np.ndarray) -> Score:
    """`quantiles` are at PROBABILITIES, and then at the two ends of the band."""
    error, (lower, upper) = y - quantiles[:-2], quantiles[-2:]
    return Score(
        rmse=float(np.sqrt(np.mean((y - mean) ** 2))),
        crps=float(2 * WEIGHTS @ (error * (PROBABILITIES[:, None] - (error < 0))).mean(1)),
        elpd=float(log_density.sum()),
        coverage=float(np.mean((lower <= y) & (y <= upper))),
    )

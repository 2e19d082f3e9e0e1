"""Leave-one-out validation over the top level's rows, with no refitting."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import log_softmax, logsumexp

if TYPE_CHECKING:
    from bayes_mfgp.posterior.mixture import Predictive
    from bayes_mfgp.posterior.posterior import Posterior

BAND = 0.95
FEWEST_SMOOTHED = 25  # ArviZ fits its tail to a fifth of the draws, and needs five.
MAX_PARETO_K = 0.7


@dataclass(frozen=True, eq=False, repr=False)
class LeaveOneOut:
    """How well each row of the top level is predicted from all the other rows.

    Arrays are read-only, of shape (n,), in the order of the top level's rows and in the output's units.

    Attributes:
        elpd: The sum over rows of the log predictive density. Higher is better, among fits to the same rows.
        observed: The value that was left out.
        mean: Its prediction.
        lower: The lower end of the 95% band for it, noise included.
        upper: The upper end of that band.
        pareto_k: Above min(1 - 1 / log10(S), 0.7), for S draws in all, a row sways the fit so much that its figures
            are rough. Infinite where the draws are too few to tell. None for a MAP fit, whose parameters stay as they
            were fitted to all the rows.

    Example:
        >>> loo = fit.loo()
        >>> loo.mean.shape == data.levels[-1].y.shape
        True
        >>> loo.rmse < data.levels[-1].y.std().item()
        True
    """

    elpd: float
    observed: np.ndarray
    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    pareto_k: np.ndarray | None

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(values := getattr(self, field.name), np.ndarray):
                values.setflags(write=False)

    @property
    def rmse(self) -> float:
        """The root mean square of `mean - observed`, in the output's units."""
        return float(np.sqrt(np.mean((self.mean - self.observed) ** 2)))

    @property
    def coverage(self) -> float:
        """The share of rows, from 0 to 1, that lie inside their 95% band."""
        return float(np.mean((self.lower <= self.observed) & (self.observed <= self.upper)))

    def __repr__(self) -> str:
        scores = f"rmse={self.rmse:.3g}, coverage={self.coverage:.2f}, elpd={self.elpd:.1f}"
        return f"LeaveOneOut(rows={len(self.observed)}, {scores})"


def leave_one_out(posterior: Posterior) -> LeaveOneOut:
    log_likelihood = _by_draw(posterior)
    log_weights, pareto_k = _weights_of(posterior)
    mixture = _reweighted(posterior.left_out, log_weights)
    lower, upper = mixture.quantile(np.array([1 - BAND, 1 + BAND]) / 2)
    return LeaveOneOut(
        elpd=float(logsumexp(log_weights + log_likelihood, axis=0).sum()),
        observed=posterior.data.levels[-1].y,
        mean=mixture.moments()[0],
        lower=lower,
        upper=upper,
        pareto_k=None if posterior.method == "map" else pareto_k.copy(),
    )


def left_out_ranks(posterior: Posterior) -> np.ndarray:
    """The probability, per top row, of a value below the one left out. Uniform on (0, 1) when the bands are right."""
    return left_out_distribution(posterior).cdf(posterior.data.levels[-1].y)


def left_out_distribution(posterior: Posterior) -> Predictive:
    return _reweighted(posterior.left_out, _weights_of(posterior)[0])


_WEIGHTS: WeakKeyDictionary[Posterior, tuple[np.ndarray, np.ndarray]] = WeakKeyDictionary()


def _weights_of(posterior: Posterior) -> tuple[np.ndarray, np.ndarray]:
    """A report asks for them five times."""
    if posterior not in _WEIGHTS:
        _WEIGHTS[posterior] = importance_weights(_by_draw(posterior), relative_efficiency(posterior))
    return _WEIGHTS[posterior]


def pareto_k_limit(draws: int) -> float:
    """The largest k at which this many draws, over all chains, give a reliable estimate. It is ArviZ's `good_k`."""
    return min(1 - 1 / float(np.log10(draws)), MAX_PARETO_K) if draws > 1 else MAX_PARETO_K


def relative_efficiency(posterior: Posterior) -> float:
    """Effective draws per draw, as ArviZ's `loo` takes it: the mean over the parameters, and 1 for a single chain."""
    chains, draws = posterior.shape
    if chains == 1 or chains * draws < FEWEST_SMOOTHED:
        return 1.0

    from arviz_stats.base import array_stats

    columns = np.dstack([values.reshape(chains, draws, -1) for _, values in posterior.parameters()[0].values()])
    with np.errstate(all="ignore"):
        sizes = array_stats.ess(columns, chain_axis=0, draw_axis=1, method="mean")
    sizes = sizes[np.isfinite(sizes)]  # Chains of under four draws have none.
    return float(sizes.mean()) / (chains * draws) if sizes.size else 1.0


def importance_weights(log_likelihood: np.ndarray, efficiency: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Normalised log weights (draws, n) that take each row's pull out of the draws, and each row's Pareto k."""
    log_weights = log_softmax(-log_likelihood, axis=0)
    pareto_k = np.full(log_likelihood.shape[1], np.inf)
    if len(log_likelihood) < FEWEST_SMOOTHED:
        return log_weights, pareto_k

    from arviz_stats.base import array_stats

    for row, values in enumerate(log_likelihood.T):
        try:
            with np.errstate(all="ignore"):
                smoothed, k = array_stats.psislw(values, r_eff=efficiency)
        except ValueError:  # The draws in the tail are all the same, so the plain weights stand.
            continue
        if np.isfinite(k) and np.isfinite(smoothed).all():
            log_weights[:, row], pareto_k[row] = smoothed, k
    return log_weights, pareto_k


def _by_draw(posterior: Posterior) -> np.ndarray:
    return posterior.log_likelihood.reshape(-1, posterior.data.sizes[-1])


def _reweighted(predictive: Predictive, log_weights: np.ndarray) -> Predictive:
    weight = predictive.mixture.weight * np.exp(log_weights)[:, None, :]
    return predictive._replace(mixture=predictive.mixture._replace(weight=weight / weight.sum(axis=(0, 1))))

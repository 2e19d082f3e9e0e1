"""The gain of a run when the goal is the top level's minimum or maximum."""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp
from scipy.stats import norm

from bayes_mfgp.decisions.belief import belief_about_values
from bayes_mfgp.decisions.region import Region
from bayes_mfgp.decisions.surface import surface
from bayes_mfgp.posterior.posterior import Posterior

DRAWS = 64
SCREEN_POINTS = 1024
SPREAD_CANDIDATES = 256
PEAKS = 8
ZOOM_WIDTHS = (0.2, 0.07, 0.02, 0.005, 0.001)
ZOOM_POINTS = 32
# By how much a row may miss a constraint, as a share of its range, for having been rounded.
ROUNDED_ROWS = 0.005


class Improvement:
    """Expected improvement on the best run, times the share of the top level's variance there that a run removes.

    A cheap run wins while it can still tell much about the top level; after that only an expensive one gains.
    """

    def __init__(self, posterior: Posterior, region: Region, goal: str, rng: np.random.Generator) -> None:
        sign = 1.0 if goal == "maximize" else -1.0
        box, screen = region.box, region.design(SCREEN_POINTS, rng)
        best = _best_so_far(posterior, region, screen, sign)

        def score(unit: np.ndarray) -> np.ndarray:
            found = log_expected_improvement(posterior, box.points(unit), best, sign)
            return np.where(region.admits(unit), found, -np.inf)

        screened = score(screen)
        ranked = np.argsort(-screened)
        peaks, heights = screen[ranked[:PEAKS]], screened[ranked[:PEAKS]]
        for width in ZOOM_WIDTHS:
            steps = width * rng.standard_normal((ZOOM_POINTS, *peaks.shape))
            steps[0] = 0
            cloud = region.nearest((peaks + steps).reshape(-1, peaks.shape[1]))
            cloud, scores = cloud.reshape(steps.shape), score(cloud).reshape(steps.shape[:2])
            peaks, heights = cloud[scores.argmax(axis=0), np.arange(len(peaks))], scores.max(axis=0)

        kept = np.union1d(ranked[: SPREAD_CANDIDATES // 2], np.arange(min(SPREAD_CANDIDATES, len(screen))))
        places, count = np.vstack([peaks, screen[kept]]), len(posterior.data.levels)
        self.unit, self.levels = np.tile(places, (count, 1)), np.repeat(np.arange(count), len(places))
        self._top = np.tile(np.arange(len(places)), count) + (count - 1) * len(places)
        self._belief = belief_about_values(posterior, box.points(self.unit), self.levels)
        # A fit that is sure of its optimum expects nothing anywhere; the floor keeps the candidates in order.
        log_gain = np.r_[heights, screened[kept]]
        improvement = np.exp(log_gain) + 1e-100 / (1 + log_gain.max() - log_gain)
        self._worth = np.tile(improvement, count) / np.maximum(self._belief.variance[self._top], 1e-200)

    def gains(self) -> np.ndarray:
        return self._worth * self._belief.explained(self._top, np.arange(len(self.unit)))

    def assume_run(self, index: int) -> None:
        self._belief.assume_run(index)


def log_expected_improvement(posterior: Posterior, x: np.ndarray, best: float, sign: float) -> np.ndarray:
    """log E[max(0, sign * f(x) - best)] over draws and sides. In logs, the search has a slope far from any peak.

    On a changed scale it is the improvement on that scale, times the output's slope at the best value.
    """
    (weight, mean, variance), transform = posterior.distribution(x, draws=DRAWS)
    record = transform.forward(np.array(sign * best))
    std = np.sqrt(np.maximum(variance, 1e-200))
    z = sign * (mean - record) / std
    near, far = np.maximum(z, -20), np.clip(z, -1e100, -20)
    log_unit_gain = np.where(z > -20, np.log(norm.pdf(near) + near * norm.cdf(near)), norm.logpdf(far) - np.log(far**2))
    return logsumexp(log_unit_gain + np.log(std * transform.slope(record)), b=weight, axis=(0, 1))


def _best_so_far(posterior: Posterior, region: Region, screen: np.ndarray, sign: float) -> float:
    """The fit's value at the best top-level run in the box, so that lucky noise sets no record."""
    x, y, _ = posterior.counted.levels[-1]
    box, inside = region.box, region.box.holds(x)
    if inside.any():
        inside[inside] = region.obeyed(x[inside], ROUNDED_ROWS)
    if not inside.any():
        return float(np.median(sign * surface(posterior, box.points(screen), DRAWS)[0]))
    weight, mean, _ = posterior.mixture(x[inside], draws=DRAWS)
    # A run next to a jump is on the side that agrees with what it returned.
    side = np.where(weight > 0, np.abs(mean - y[inside]), np.inf).argmin(axis=1, keepdims=True)
    return float(np.max(sign * np.take_along_axis(mean, side, axis=1).mean(axis=0)))

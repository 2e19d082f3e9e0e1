"""The scale on which a column is modelled: as given, its logarithm, or the logit of a share."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np

# A pair is the two ends of a share.
Scale = Literal["linear", "log"] | tuple[float, float]
LINEAR: Scale = "linear"

# The trapezoid rule, which for a sigmoid of a wide normal variable needs fewer nodes than Gauss and Hermite's.
NODES = np.linspace(-6.5, 6.5, 53)
WEIGHTS = np.exp(-0.5 * NODES**2) / np.exp(-0.5 * NODES**2).sum()
# Far from the data a logarithm can be so uncertain that its exponential, squared, would overflow.
LARGEST_LOG = 300.0
# An input's scale stays curved until this much nearer to an end than any row is.
INPUT_REACH = 1e-3


class Transform(NamedTuple):
    """z = forward(y). Within `margin` of an end it goes on as a straight line, so that the end itself is finite.

    The methods take NumPy arrays; `forward` and `inverse` take JAX's too.
    """

    scale: Scale = "linear"
    margin: float = 0.0

    @property
    def is_linear(self) -> bool:
        return self.scale == "linear"

    def forward(self, y: Any) -> Any:
        if self.is_linear:
            return y
        xp, (lower, upper) = y.__array_namespace__(), ends_of(self.scale)
        inside = xp.clip(y, lower + self.margin, upper - self.margin)
        z = xp.log(inside - lower) - (0.0 if self.scale == "log" else xp.log(upper - inside))
        return z + (y - inside) / self._slope_at_margin if self.margin else z

    def inverse(self, z: Any) -> Any:
        """Never beyond the ends."""
        if self.is_linear:
            return z
        xp, (lower, upper) = z.__array_namespace__(), ends_of(self.scale)
        inside = xp.clip(z, *self._curved_range)
        y = xp.exp(inside) if self.scale == "log" else lower + (upper - lower) / (1 + xp.exp(-inside))
        return xp.clip(y + (z - inside) * self._slope_at_margin, lower, upper)

    def slope(self, z: np.ndarray) -> np.ndarray:
        """dy/dz of the inverse of `forward`."""
        if self.is_linear:
            return np.ones_like(z)
        inside, (lower, upper) = np.clip(z, *self._curved_range), ends_of(self.scale)
        return np.exp(inside) if self.scale == "log" else (upper - lower) / (2 + 2 * np.cosh(inside))

    def admits(self, y: np.ndarray) -> np.ndarray:
        lower, upper = ends_of(self.scale)
        return (lower <= y) & (y <= upper) if self.margin else (lower < y) & (y < upper)

    def moments(self, mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of y, where z is normal."""
        if self.is_linear:
            return mean, variance
        if self.scale == "log" and not self.margin:
            log_mean = mean + variance / 2
            log_variance = 2 * log_mean + variance + np.log(-np.expm1(-np.maximum(variance, 1e-300)))
            return np.exp(np.minimum(log_mean, LARGEST_LOG)), np.exp(np.minimum(log_variance, 2 * LARGEST_LOG))
        # Measured from the median, so that a narrow distribution loses no digits.
        median, sd = self.inverse(mean), np.sqrt(variance)
        first, second = np.zeros((2, *median.shape))
        for node, weight in zip(NODES, WEIGHTS, strict=True):
            offset = self.inverse(mean + node * sd) - median
            first, second = first + weight * offset, second + weight * offset**2
        return median + first, np.maximum(second - first**2, np.finfo(float).tiny)

    def mean_slopes(self, mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of y's mean by z's mean and by z's variance."""
        if self.is_linear:
            return np.ones_like(mean), np.zeros_like(mean)
        if self.scale == "log" and not self.margin:
            return (own := self.moments(mean, variance)[0]), own / 2
        (lower, upper), sd = ends_of(self.scale), np.sqrt(variance)
        by_mean, by_sd = np.zeros((2, *mean.shape))
        for node, weight in zip(NODES, WEIGHTS, strict=True):
            y = self.inverse(z := mean + node * sd)
            slope = weight * self.slope(z) * ((lower < y) & (y < upper))
            by_mean, by_sd = by_mean + slope, by_sd + node * slope
        return by_mean, by_sd / (2 * sd)

    @property
    def _slope_at_margin(self) -> float:
        lower, upper = ends_of(self.scale)
        return self.margin * (1 - self.margin / (upper - lower))

    @property
    def _curved_range(self) -> tuple[float, float]:
        lower, upper = ends_of(self.scale)
        if not self.margin:
            # A share goes no nearer to its ends than rounding can tell from them.
            reach = LARGEST_LOG if self.scale == "log" else -np.log(2e-16 * max(-lower, upper) / (upper - lower))
            return -reach, reach
        if self.scale == "log":
            return float(np.log(self.margin)), LARGEST_LOG
        reach = float(np.log((upper - lower) / self.margin - 1))
        return -reach, reach


def ends_of(scale: Scale) -> tuple[float, float]:
    return (-np.inf, np.inf) if scale == "linear" else (0.0, np.inf) if scale == "log" else scale


def holds(scale: Scale, values: np.ndarray) -> bool:
    lower, upper = ends_of(scale)
    return bool(lower <= values.min() and values.max() <= upper)


def transform_for(scale: Scale, values: np.ndarray, is_input: bool = False) -> Transform:
    """A value at an end is taken to be one that was rounded there: just past the nearest value that was not."""
    if scale == "linear":
        return Transform()
    lower, upper = ends_of(scale)
    gaps = np.minimum(values - lower, upper - values)
    nearest = float(min(gaps[gaps > 0].min(initial=np.inf), (upper - lower) / 100))
    nearest = nearest if np.isfinite(nearest) else 1.0
    # A fit must answer at any input, so an input's scale always goes on past its ends.
    margin = nearest if gaps.min() <= 0 else INPUT_REACH * nearest if is_input else 0.0
    if margin and np.isfinite(upper):  # a smaller one would be lost in rounding
        margin = max(margin, 1e-12 * max(abs(lower), abs(upper)))
    return Transform(scale, margin)

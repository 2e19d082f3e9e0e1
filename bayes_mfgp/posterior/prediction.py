"""What `fit.predict` returns."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np

from bayes_mfgp.data.arrays import floats
from bayes_mfgp.errors import InputError
from bayes_mfgp.posterior.mixture import Predictive
from bayes_mfgp.runtime.progress import Advance, progress_bar
from bayes_mfgp.runtime.threads import one_blas_thread, side_by_side

# With few draws a chunk can be larger, and less of its last batch is padding.
CHUNK, QUICK_CHUNK = 1024, 4096
KEPT_BYTES = 400e6

Need = Literal["mean", "spread", "density"]


class Prediction:
    """The predictive distribution at n points, in the output's units.

    It is a mixture over the posterior's draws and over the sides of any jump. Near a jump it has two humps, so take
    bands from `interval` and not from the mean and the standard deviation.

    Example:
        >>> p = fit.predict([0.2, 0.7])
        >>> lower, upper = p.interval(0.95)
        >>> bool(np.all((lower < p.mean) & (p.mean < upper)))
        True
    """

    __slots__ = ("_is_quick", "_kept", "_mean", "_predictive_at", "_progress", "_size", "_std")

    def __init__(
        self, predictive_at: Callable[[slice, Need], Predictive], size: int, progress: bool | None, is_quick: bool
    ) -> None:
        """Unless it `is_quick`, the need makes no difference to what `predictive_at` gives."""
        self._predictive_at, self._size, self._is_quick = predictive_at, size, is_quick
        self._progress = progress if progress is not None or size > 4 * CHUNK else False
        self._kept: dict[int, Predictive] = {}
        self._std: np.ndarray | None = None
        if is_quick and size > CHUNK:
            self._mean = self._moments("mean")[0]
        else:
            self._mean, self._std = self._moments("spread")

    @property
    def mean(self) -> np.ndarray:
        """(n,) the mean at each point."""
        return self._mean

    @property
    def std(self) -> np.ndarray:
        """(n,) the standard deviation at each point."""
        if self._std is None:
            self._std = self._moments("spread")[1]
        return self._std

    def _moments(self, need: Need) -> np.ndarray:
        moments = self._over_chunks("Predicting", lambda predictive, _: np.array(predictive.moments()), need)
        moments.flags.writeable = False
        return moments

    def quantile(self, probabilities: Any) -> np.ndarray:
        """(k, n) for k probabilities strictly between 0 and 1, or (n,) for a single number.

        Example:
            >>> fit.predict([0.2, 0.4, 0.7]).quantile([0.1, 0.9]).shape
            (2, 3)
        """
        wanted = _probabilities(probabilities)
        found = self._over_chunks("Finding quantiles", lambda predictive, _: predictive.quantile(wanted.ravel()))
        return found.reshape(*wanted.shape, self._size)

    def interval(self, probability: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper ends, each (n,), of the central band that holds `probability`.

        Example:
            >>> lower, upper = fit.predict([0.2, 0.7]).interval(0.9)
        """
        if (held := _probabilities(probability)).ndim:
            raise InputError("interval takes one probability, such as 0.95. For several, use quantile.")
        lower, upper = self.quantile([(1 - held) / 2, (1 + held) / 2])
        return lower, upper

    def log_prob(self, y: Any) -> np.ndarray:
        """(n,) the log density of `y` (n,), per unit of the output.

        Example:
            >>> fit.predict([0.2, 0.7], noise=True).log_prob([-0.6, 5.4]).shape
            (2,)
        """
        values = floats(y, "y")
        if values.shape not in {(), (self._size,), (self._size, 1)} or not np.isfinite(values).all():
            raise InputError(f"y must be {self._size} finite numbers, one for each point; its shape is {values.shape}.")
        values = np.broadcast_to(values.ravel(), self._size)
        return self._over_chunks("Scoring", lambda predictive, rows: predictive.log_prob(values[rows]), "density")

    def _over_chunks(
        self, label: str, answer: Callable[[Predictive, slice], np.ndarray], need: Need = "spread"
    ) -> np.ndarray:
        """Mixtures are kept up to a budget, and past it worked out again when they are next needed."""
        chunk = QUICK_CHUNK if self._is_quick else CHUNK
        kept = self._kept if need == "spread" or not self._is_quick else None

        def one(first: int, advance: Advance = lambda steps: None) -> np.ndarray:
            rows = slice(first, first + chunk)
            predictive = (kept or {}).get(first) or self._predictive_at(rows, need)
            size = (first + chunk) * 3 * 8 * predictive.mixture.mean[..., 0].size
            if kept is not None and size <= KEPT_BYTES:
                kept[first] = predictive
            found = answer(predictive, rows)
            advance(found.shape[-1])
            return found

        if self._size == 1 and not self._progress:  # setting up threads would take longer than the answer
            return one(0)
        with one_blas_thread(), progress_bar(label, self._size, self._progress) as advance:
            return np.concatenate(side_by_side(partial(one, advance=advance), range(0, self._size, chunk)), axis=-1)

    def __len__(self) -> int:
        return self._size

    def __repr__(self) -> str:
        mean, std = (np.array2string(v, precision=4, threshold=6, separator=", ") for v in (self.mean, self.std))
        return f"Prediction(mean={mean}, std={std})"


def _probabilities(values: Any) -> np.ndarray:
    found = floats(values, "the probabilities")
    if not found.size or not np.all((found > 0) & (found < 1)):
        raise InputError(f"Probabilities must lie strictly between 0 and 1, such as 0.95; got {values!r}.")
    return found

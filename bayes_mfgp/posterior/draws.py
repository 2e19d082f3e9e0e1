"""The draws of a fit, each ready to predict. All in scaled units."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import jax
import numpy as np
from scipy.special import expit

from bayes_mfgp.model import evaluation
from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.evaluation import Draw
from bayes_mfgp.model.fronts import front_logits
from bayes_mfgp.model.program import Conditioned
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.posterior.parameters import noise_of
from bayes_mfgp.runtime.batches import SMALL_BATCH, finite, in_batches, pad
from bayes_mfgp.runtime.threads import checkpoint

# A mixture over this many draws has a Monte Carlo error of about a sixteenth of the spread between draws.
MOST_DRAWS, FEWEST_DRAWS = 256, 16
FACTOR_BYTES = 400e6


class Draws:
    """Holds the factorisations of the draws that predictions use, so that later calls reuse them."""

    def __init__(self, spec: Specification, data: ModelData, sites: dict[str, np.ndarray], held: int) -> None:
        self.spec, self.data, self.held = spec, jax.device_put(data), held
        self.front_scales = data.front_scales
        self._even_noise = [noise_of(sites, rows, level).ravel() for level, rows in enumerate(data.levels)]
        self.sites = {name: values.reshape(-1, *values.shape[2:]) for name, values in sites.items()}
        self.count = len(next(iter(self.sites.values())))
        sizes = [len(rows.y if rows.inducing is None else rows.inducing) for rows in data.levels]
        each = 8 * sum(size * (size + 2 * sum(sizes[:t])) for t, size in enumerate(sizes) if t >= held)
        self._used = _evenly(np.arange(self.count), int(np.clip(FACTOR_BYTES // each, FEWEST_DRAWS, MOST_DRAWS)))
        self._used_front_sites = self._front_sites(self._used)
        self._kept: dict[int, Draw] = {}

    def thinned(self, draws: int | None) -> np.ndarray:
        """The numbers of at most `draws` of the draws that predictions use."""
        return self._used if draws is None else _evenly(self._used, draws)

    def get(self, number: int, keep: bool = True) -> Draw:
        checkpoint()
        if (draw := self._kept.get(number)) is None:
            draw = evaluation.condition(self.spec, self.data, self.values(number), self.shared)
            if keep:
                self._kept[number] = draw
        return draw

    def values(self, number: int) -> dict[str, Any]:
        return {name: values[number] for name, values in self.sites.items()}

    @cached_property
    def shared(self) -> Conditioned | None:
        if not self.held:
            return None
        levels, noise = evaluation.condition(self.spec, self.data, self.values(0)).conditioned
        return Conditioned(levels[: self.held], noise[: self.held])

    def _front_sites(self, numbers: np.ndarray) -> dict[str, np.ndarray]:
        return {name: values[numbers] for name, values in self.sites.items() if name.startswith("front_")}

    def logits(self, numbers: np.ndarray, x: np.ndarray, level: int) -> np.ndarray:
        """(draws, fronts, n) log odds of each front's far side."""
        values = self._used_front_sites if numbers is self._used else self._front_sites(numbers)
        found = front_logits(self.spec, values, self.front_scales, x, level)
        return np.array(found).swapaxes(0, 1) if found else np.zeros((len(numbers), 0, len(x)))

    def logit_slopes(self, numbers: np.ndarray, x: np.ndarray) -> np.ndarray:
        """(draws, n, fronts, d). A shift is a constant, so the level does not matter."""
        (slopes,) = in_batches(lambda batch: [(evaluation.front_basis_slopes(batch),)], x)
        weights = [self.sites[f"front_weights_{j}"][numbers] * scales for j, scales in enumerate(self.front_scales)]
        return np.einsum("fkt,ntd->knfd", weights, slopes[0])

    def likelier_sides(self, x: np.ndarray, level: int) -> np.ndarray:
        """(n, fronts)."""
        return (expit(self.logits(self._used, x, level)).mean(0) > 0.5).T.astype(float)

    def moments(self, draws: list[Draw], x: np.ndarray, sides: np.ndarray, level: int) -> list[np.ndarray]:
        """The mean and the variance, each (draws, n)."""

        def above_shared_levels(*batch: Any) -> list[Any]:
            if not self.held:
                return [evaluation.moments(self.spec, draw, *batch) for draw in draws]
            points = evaluation.ascend(self.spec, self.held, draws[0], *batch)
            return [evaluation.moments_from(self.spec, draw, points) for draw in draws]

        return in_batches(above_shared_levels, x, sides, np.full(len(x), level))

    def noise(self, numbers: np.ndarray, x: np.ndarray, sides: np.ndarray, level: int) -> np.ndarray:
        """(draws, n) the variance of a new observation."""
        if self.spec.levels[level].uneven_noise:
            return self.each(evaluation.noise_variance, numbers, x, np.asarray(sides, float), level)[0]
        return np.broadcast_to(self._even_noise[level][numbers, None] ** 2, (len(numbers), len(x)))

    def each(
        self, function: Any, numbers: np.ndarray, x: np.ndarray, sides: np.ndarray, level: int
    ) -> list[np.ndarray]:
        """The results of one of `evaluation`'s pointwise functions, each (draws, n, ...)."""
        calls = [partial(function, self.spec, self.get(number)) for number in numbers]
        return in_batches(lambda *batch: [call(*batch) for call in calls], x, sides, np.full(len(x), level))

    def joint(
        self, number: int, x: np.ndarray, sides: np.ndarray, levels: np.ndarray, function: Any = evaluation.joint
    ) -> tuple[np.ndarray, np.ndarray]:
        n = len(x)
        size = max(SMALL_BATCH, 1 << (n - 1).bit_length())
        padded = (pad(array, size) for array in (x, sides, levels))
        mean, covariance = function(self.spec, self.get(number), *padded)
        return finite(np.asarray(mean)[:n]), finite(np.asarray(covariance)[:n, :n])


def _evenly(numbers: np.ndarray, most: int) -> np.ndarray:
    most = min(most, len(numbers))
    return numbers[(2 * np.arange(most) + 1) * len(numbers) // (2 * most)]

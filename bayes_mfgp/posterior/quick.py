"""The top level's predictions from a few weighted draws. In scaled units.

The fronts share no parameter with the Gaussian process, and their draws are cheap, so all of those still count.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import jax
import numpy as np

from bayes_mfgp.model import evaluation
from bayes_mfgp.posterior.branches import MIXED_FRONTS, RARE, mean_branches
from bayes_mfgp.posterior.draws import Draws
from bayes_mfgp.posterior.few_draws import FewDraws
from bayes_mfgp.posterior.mixture import Mixture
from bayes_mfgp.runtime.batches import finite, in_batches


class QuickDraws:
    def __init__(self, draws: Draws, few: FewDraws) -> None:
        self.draws, self.numbers, self.weights = draws, *few
        self.top = len(draws.spec.levels) - 1
        self._mean_calls: dict[int, list[Any]] = {}  # by the size of the batch

    def mixture(self, x: np.ndarray, noise: bool, with_variance: bool = True) -> Mixture:
        """A branch of negligible weight at a point is not worked out there, and gets none."""
        sides, chance = mean_branches(self.draws.logits(self.draws.thinned(None), x, self.top))
        weight = self.weights[:, None, None] * np.where(needed := chance > RARE, chance, 0.0)
        if len(x) == 1 and not self.draws.held:
            mean, variance, scatter = finite(np.asarray(self._at_one_point(x.repeat(len(sides), 0), sides[:, 0])))
            return Mixture(weight, mean[..., None], (variance + noise * scatter)[..., None])
        points = np.broadcast_to(x, (len(sides), *x.shape))[needed], sides[needed]
        mean, variance = self._moments(*points) if with_variance else self._means(*points)
        if noise and with_variance:
            variance = variance + self.draws.noise(self.numbers, *points, self.top)
        place = np.cumsum(needed).reshape(needed.shape) - 1
        place = np.where(needed, place, place[chance.argmax(0), np.arange(len(x))])
        return Mixture(weight, mean[:, place], variance[:, place])

    def _moments(self, x: np.ndarray, sides: np.ndarray) -> list[np.ndarray]:
        return self.draws.moments(self._ready, x, sides, self.top)

    def _means(self, x: np.ndarray, sides: np.ndarray) -> list[np.ndarray]:
        """With ones in the variances' place."""
        if self.draws.held:  # most of the work is then shared between the draws anyway
            return self._moments(x, sides)

        def each(*batch: Any) -> list[Any]:
            if (size := len(batch[0])) not in self._mean_calls:
                calls = (evaluation.mean_alone.bound(self.draws.spec, draw, *batch, free=3) for draw in self._ready)
                self._mean_calls[size] = list(calls)
            return [call(*batch) for call in self._mean_calls[size]]

        (mean,) = in_batches(each, x, sides, np.full(len(x), self.top))
        return [mean, np.ones_like(mean)]

    @cached_property
    def _ready(self) -> list[evaluation.Draw]:
        own = map(self.draws.get, self.numbers)
        return list(own) if self.draws.held else [evaluation.for_many_points(self.draws.spec, draw) for draw in own]

    @cached_property
    def _at_one_point(self) -> Any:
        """All the draws in one call, since for one point a call costs more than its arithmetic."""
        stacked, rows = jax.tree.map(lambda *each: np.stack(each), *self._ready), self.draws.data.levels[-1]
        branches = 2 ** min(rows.sides.shape[1], MIXED_FRONTS)
        shapes = (np.zeros((branches, own.shape[1])) for own in (rows.x, rows.sides))
        return evaluation.top_moments_of_each.bound(self.draws.spec, stacked, *shapes, free=2)

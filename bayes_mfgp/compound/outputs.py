"""The posteriors of several outputs of the same runs, and draws that keep them on one side of each shared front."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.compound.selection import fronts_of, is_same
from bayes_mfgp.data.coding import encode
from bayes_mfgp.data.outputs import OutputObservations
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.search.shared import SharedFront


class Leader(NamedTuple):
    """Of the outputs that share a front, the one with the most rows to place it."""

    output: int
    front: int
    is_flipped: bool  # whether the one that follows calls the other side the far one


@dataclass(frozen=True, eq=False, repr=False)
class OutputsPosterior:
    data: OutputObservations
    settings: Settings
    parts: tuple[Posterior, ...]

    def level_of(self, output: int, level: int) -> int:
        """An output's own number for a level of the whole data set. If it lacks that, for the next one up."""
        names = self.parts[output].data.level_names
        return next(names.index(name) for name in self.data.level_names[level:] if name in names)

    def points(self, output: int, x: Any, level: int) -> np.ndarray:
        """Each output has its own codes for the labels."""
        return encode(self.parts[output].data, x, self.level_of(output, level))

    @cached_property
    def leaders(self) -> list[list[Leader]]:
        """For each front of each output."""
        fronts = [fronts_of(self.data, j, part.structure) for j, part in enumerate(self.parts)]
        every = [(j, k, front) for j, own in enumerate(fronts) for k, front in enumerate(own)]
        every.sort(key=lambda item: -np.concatenate(item[2].known).sum())

        def leader(output: int, number: int, own: SharedFront) -> Leader:
            j, k, front = next(item for item in every if item[:2] == (output, number) or is_same(item[2], own))
            both = np.concatenate(front.known) & np.concatenate(own.known)
            return Leader(j, k, bool((np.concatenate(front.sides) != np.concatenate(own.sides))[both].any()))

        return [[leader(j, k, front) for k, front in enumerate(own)] for j, own in enumerate(fronts)]

    def sample(self, x: Any, n: int, seed: int, level: int, noise: bool, mesh: float | None = None) -> np.ndarray:
        """(n, len(x), outputs). Given the sides, the outputs are independent."""
        rng, points = np.random.default_rng(seed), [self.points(j, x, level) for j in range(len(self.parts))]
        sides = []
        for j, part in enumerate(self.parts):
            chances = part.side_probability(points[j], self.level_of(j, level))
            sides.append(chances[rng.integers(len(chances), size=n)] > rng.random((n, chances.shape[1], 1)))
        found = []
        for j, part in enumerate(self.parts):
            own = sides[j].copy()
            for k, (output, front, is_flipped) in enumerate(self.leaders[j]):
                own[:, k] = sides[output][:, front] ^ is_flipped
            found.append(part.sample(points[j], n, int(rng.integers(2**63)), self.level_of(j, level), noise, mesh, own))
        return np.stack(found, axis=-1)

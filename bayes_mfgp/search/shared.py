"""What the other outputs of the same runs have shown, for the search of one more."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class SharedFront(NamedTuple):
    """Each holds a boolean for every row of every level."""

    sides: Sequence[np.ndarray]
    known: Sequence[np.ndarray]  # whether the other output has that row; if not, its side is a guess

    def agrees(self, level: int, kept: np.ndarray, sides: np.ndarray) -> bool:
        """With the `sides` of the rows that are `kept`, whichever of the two is called the far one."""
        known = self.known[level][kept]
        same = self.sides[level][kept][known] == sides[known]
        return bool(2 * known.sum() >= len(sides) and (same.all() or not same.any()))


class Shared(NamedTuple):
    fronts: tuple[SharedFront, ...] = ()
    logs: tuple[int, ...] = ()  # the inputs that some output takes the logarithm of

    def of_rows(self, rows: Sequence[np.ndarray]) -> Shared:
        def taken(levels: Sequence[np.ndarray]) -> list[np.ndarray]:
            return [own[some] for own, some in zip(levels, rows, strict=True)]

        return self._replace(fronts=tuple(SharedFront(*map(taken, front)) for front in self.fronts))


NOTHING_SHARED = Shared()

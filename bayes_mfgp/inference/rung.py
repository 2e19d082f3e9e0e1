"""The moves within one rung of the ladder: a Gibbs step for the top level, NUTS, and nudges past the walls."""

from __future__ import annotations

from typing import NamedTuple

import jax
import numpy as np
from numpyro.infer.util import ParamInfo

from bayes_mfgp.inference import moves
from bayes_mfgp.inference.chain import STATISTICS, step_tuning, transitions
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.whitening import Whitening

TREE_DEPTH = 4
# States differ in stiffness, so the logarithm of each step is drawn with this spread.
STEP_JITTER = 0.5
CANDIDATES = 64
# More rows than this pin the top level's parameters down, and no draw from the prior would be taken.
MOST_GIBBS_ROWS = 32
PRIOR_DRAWS = 256
MOST_NUDGES = 24
# A nudge is between these powers of ten times the prior's width.
NUDGE_POWERS = -2.2, 0.2
# A coordinate's room is the distance within which this share of its nudges cost more than this many nats.
WALL_SHARE, WALL = 0.02, 3.0


class Proposals(NamedTuple):
    """The prior's middle and width along each coordinate, and the sites that the Gibbs step draws."""

    centre: np.ndarray
    widths: np.ndarray
    block: tuple[str, ...]

    @classmethod
    def of(cls, density: Density) -> Proposals:
        program, spec, data, held = density.source
        low, centre, high = np.quantile(density.prior_draws(PRIOR_DRAWS), [0.16, 0.5, 0.84], axis=0)
        block: tuple[str, ...] = ()
        if len(data.levels) > 1 and len(data.levels[-1].y) <= MOST_GIBBS_ROWS:
            lower = Density(
                program, spec._replace(levels=spec.levels[:-1]), data._replace(levels=data.levels[:-1]), held
            )
            block = tuple(name for name, _ in density.potential.shapes if name not in dict(lower.potential.shapes))
        return cls(centre, (high - low) / 2, block)


class Rung:
    def __init__(self, density: Density, proposals: Proposals, room: np.ndarray, rng: np.random.Generator) -> None:
        self.density, self.proposals, self.room, self.rng = density, proposals, room, rng
        self._whitening = jax.device_put(Whitening(proposals.centre, np.diag(room), np.zeros(len(room))))
        self._in_block = density.flatten(dict.fromkeys(proposals.block, 1.0)) > 0
        self._walls: list[np.ndarray] = []

    def redrawn(self, position: np.ndarray) -> np.ndarray:
        """A handful of top rows leave that level's parameters with several modes, which importance resampling crosses.

        It is exact because the present value is one of the candidates.
        """
        (centre, widths, block), density = self.proposals, self.density
        if not block:
            return position
        drawn = centre + widths * self.rng.standard_normal((CANDIDATES - 1, len(position)))
        candidates = np.vstack([position, np.where(self._in_block, drawn, position)])
        energies = np.asarray(moves.block_energies(density.potential, block, density.arrays, position, candidates))
        log_proposal = -0.5 * (((candidates - centre) / widths)[:, self._in_block] ** 2).sum(1)
        return candidates[moves.resampled(-energies, log_proposal, self.rng)]

    def nuts(self, position: np.ndarray, step_size: float) -> tuple[np.ndarray, dict[str, float]]:
        density, (energy, gradient) = self.density, self.density(position)
        point = ParamInfo((position - self.proposals.centre) / self.room, np.float64(energy), gradient * self.room)
        tuning = step_tuning(step_size * np.exp(STEP_JITTER * self.rng.standard_normal()))
        keys = self.rng.integers(2**32, size=(1, 2), dtype=np.uint32)
        arguments = density.arrays, self._whitening, np.float64(np.nan), point, tuning, keys, np.int64(1)
        table = np.asarray(transitions(density.potential, TREE_DEPTH, *arguments)[2])
        position, row = np.split(table[0], [len(position)])
        return position, dict(zip(STATISTICS, row, strict=True))

    def nudged(self, position: np.ndarray, energy: float) -> tuple[np.ndarray, float]:
        density, widths, axes = self.density, self.proposals.widths, self.rng.permutation(len(position))[:MOST_NUDGES]
        sizes = widths[axes] * 10 ** self.rng.uniform(*NUDGE_POWERS, len(axes))
        jumps, allowed = sizes * self.rng.standard_normal(len(axes)), self.rng.standard_exponential(len(axes))
        found = np.asarray(moves.nudge(density.potential, density.arrays, position, energy, axes, jumps, allowed))
        position, (energy,), rises = np.split(found, [len(position), len(position) + 1])
        self._walls.append(widths.copy())
        self._walls[-1][axes] = np.where(rises > WALL, np.abs(jumps), widths[axes])
        return position, energy

    def room_met(self) -> np.ndarray:
        return np.minimum(np.quantile(self._walls, WALL_SHARE, axis=0), self.proposals.widths)

"""Replica exchange on a ladder of noise floors: one stretch of one chain over a feature map's weights.

A steep unit cannot pass a noise-free row, so on the lowest floor NUTS stays in the mode where it began. On a high floor
a jump is mere noise, and the map moves freely. Each rung holds a state, and neighbours trade theirs (Syed et al. 2022).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bayes_mfgp.inference import moves
from bayes_mfgp.inference.chain import STATISTICS
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.rung import Proposals, Rung
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.progress import Advance
from bayes_mfgp.runtime.threads import checkpoint, one_blas_thread

TARGET_ACCEPTANCE, STEP_GAIN = 0.75, 0.3


class Ladder(NamedTuple):
    """The state of one chain, from the lowest rung up."""

    floors: np.ndarray
    positions: np.ndarray  # (rungs, size)
    step_sizes: np.ndarray
    room: np.ndarray  # (rungs, size) how far each coordinate can move before it meets a wall, which is NUTS's metric


class Sweeps(NamedTuple):
    """Plain data, like a `Segment`. A sweep moves every rung, and then offers trades."""

    source: tuple[Any, ...]  # the arguments of `Density`
    proposals: Proposals
    ladder: Ladder
    length: int
    tunes_steps: bool
    seed: tuple[int, ...]


class SweepDraws(NamedTuple):
    positions: np.ndarray  # (length, size) on the lowest rung
    statistics: np.ndarray  # (length, len(STATISTICS)) of NUTS there
    ladder: Ladder
    swap_chances: np.ndarray  # (rungs − 1,) on average
    room: np.ndarray  # as in `Ladder`, by the nudges of these sweeps


@in_double
def run_sweeps(job: Sweeps, advance: Advance = lambda steps: None) -> SweepDraws:
    rng, ladder = np.random.default_rng(job.seed), Ladder._make(map(np.copy, job.ladder))
    floors, positions, steps, room = ladder
    rungs = [Rung(Density(*job.source).on_floor(f), job.proposals, r, rng) for f, r in zip(floors, room, strict=True)]
    kept, statistics, energies = [], [], np.zeros(len(rungs))
    chances, offers = np.full(len(rungs) - 1, 0.5), np.ones(len(rungs) - 1)
    with one_blas_thread():
        for sweep in range(job.length):
            checkpoint()
            for k, rung in reversed(list(enumerate(rungs))):
                positions[k], row = rung.nuts(rung.redrawn(positions[k]), steps[k])
                positions[k], energies[k] = rung.nudged(positions[k], -row["lp"])
                if job.tunes_steps:
                    miss = np.nan_to_num(row["acceptance_rate"]) - TARGET_ACCEPTANCE
                    steps[k] *= np.exp(STEP_GAIN * miss * (1 - sweep / job.length))
            kept.append(positions[0].copy())
            statistics.append([-energies[0] if name == "lp" else row[name] for name in STATISTICS])
            # Even and odd pairs take turns, so that a state keeps its direction along the ladder.
            for k in range(sweep % 2, len(rungs) - 1, 2):
                exchanged = np.array([rungs[k].density(positions[k + 1])[0], rungs[k + 1].density(positions[k])[0]])
                chance = moves.swap_chance(energies[k : k + 2], exchanged)
                chances[k], offers[k] = chances[k] + chance, offers[k] + 1
                if rng.random() < chance:
                    positions[[k, k + 1]] = positions[[k + 1, k]]
            advance(1)
    met = np.array([rung.room_met() for rung in rungs])
    return SweepDraws(np.array(kept), np.array(statistics), ladder, chances / offers, met)


def respaced(ladder: Ladder, swap_chances: np.ndarray) -> Ladder:
    """With the inner rungs moved so that each pair trades about equally often."""
    barrier = np.r_[0, np.cumsum(1.02 - swap_chances)]

    def moved(values: np.ndarray) -> np.ndarray:
        return np.exp(np.interp(np.linspace(0, barrier[-1], len(barrier)), barrier, np.log(values)))

    floors = np.r_[ladder.floors[0], moved(ladder.floors)[1:]]
    return Ladder(floors, ladder.positions, moved(ladder.step_sizes), np.apply_along_axis(moved, 0, ladder.room))

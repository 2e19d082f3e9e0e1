"""The mode of a program with a feature map: starts are taken down a ladder of noise floors, and the best are bred.

On the lowest floor, noise-free rows give the map dozens of local modes, some nats apart. This finds one of the best.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from bayes_mfgp.errors import FitError
from bayes_mfgp.inference.attempts import relative_cost
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.optimise import ALL_STARTS_FAILED, Mode, descend, laplace
from bayes_mfgp.inference.rung import Proposals
from bayes_mfgp.inference.starts import random_start
from bayes_mfgp.runtime.threads import side_by_side

HIGH_FLOOR, MIDDLE_FLOOR = 0.03, 2e-3
STARTS, BROOD, PARENTS = 12, 8, 6
# The most broods, and the most in a row that find nothing better. Both shrink for larger problems.
MOST_BROODS, PATIENCE = 32, 8
# In nats. Modes that are closer count as one.
DISTINCT = 0.3
# In nats on the high floor: how much a child may lose by each of its changes. None redraws the top level instead.
TOLERANCES = (10.0, 30.0, 10.0, None)
MOST_CHANGES = 24
POLISH_ROUNDS, LEAST_POLISH = 12, 0.03
# With more parameters, a Hessian by differences costs more than it saves.
MOST_FOR_HESSIAN = 100


def annealed_modes(density: Density, seed: int, given: Sequence[np.ndarray] = ()) -> list[Mode]:
    """Best first. The `given` starts are taken to be near a mode already."""
    high, middle, proposals = density.on_floor(HIGH_FLOOR), density.on_floor(MIDDLE_FLOOR), Proposals.of(density)

    def founder(number: int) -> Mode:
        start = random_start(high, np.random.default_rng([seed, 0, number]))
        return polished(density, descend(middle, descend(high, start, 100, 2e-2).vector, 100, 1e-2).vector)

    def child(parents: list[Mode], number: int) -> Mode:
        rng, tolerance = np.random.default_rng([seed, 1, number]), TOLERANCES[number % len(TOLERANCES)]
        parent = parents[min(rng.geometric(0.45), len(parents)) - 1].vector
        drawn = proposals.centre + proposals.widths * rng.standard_normal(density.size)
        if tolerance is None and proposals.block:
            start = np.where(density.flatten(dict.fromkeys(proposals.block, 1.0)) > 0, drawn, parent)
        else:
            start = _shaken(high, parent, drawn, tolerance or 10.0, rng)
            start = descend(middle, descend(high, start, 10, 2e-2).vector, 50, 2e-2).vector
        return polished(density, start, to_beat=parents[:3][-1].potential)

    modes = _distinct(side_by_side(founder, range(STARTS)) + [polished(density, start) for start in given])
    if not modes:
        raise FitError(ALL_STARTS_FAILED)
    rows, idle = sum(len(own.y) for own in density.source[2].levels), 0
    cost = relative_cost(rows) * max(density.size / MOST_CHANGES, 1)
    for brood in range(int(MOST_BROODS / cost)):
        before, numbers = modes[0].potential, range(brood * BROOD, (brood + 1) * BROOD)
        modes = _distinct(modes + side_by_side(partial(child, modes), numbers))
        idle = 0 if modes[0].potential < before - DISTINCT else idle + 1
        if idle >= PATIENCE:
            break
    return modes


def polished(density: Density, start: np.ndarray, to_beat: float = np.inf) -> Mode:
    """L-BFGS stalls in these narrow, curved valleys, so it starts again and again in the axes of the Hessian."""
    if density.size > MOST_FOR_HESSIAN:
        return descend(density, start, 1000, 1e-4)
    mode = descend(density, start, 20)
    for _ in range(POLISH_ROUNDS if np.isfinite(mode.potential) else 0):
        before, mode = mode, descend(density, mode.vector, 40, 1e-3, axes=laplace(density, mode.vector).root)
        if (gain := before.potential - mode.potential) < LEAST_POLISH or mode.potential - 4 * gain > to_beat:
            break
    return mode


def _shaken(
    density: Density, parent: np.ndarray, drawn: np.ndarray, tolerance: float, rng: np.random.Generator
) -> np.ndarray:
    """With each coordinate that the rows hold only loosely taken from `drawn`. A jump's place stays."""
    vector, limit = parent, density(parent)[0] + tolerance
    for axis in rng.permutation(density.size)[:MOST_CHANGES]:
        trial = np.where(np.arange(density.size) == axis, drawn, vector)
        vector = trial if density(trial)[0] < limit else vector
    return vector


def _distinct(modes: list[Mode]) -> list[Mode]:
    kept: list[Mode] = []
    for mode in sorted(modes, key=lambda mode: mode.potential):
        if np.isfinite(mode.potential) and (not kept or mode.potential > kept[-1].potential + DISTINCT):
            kept.append(mode)
    return kept[:PARENTS]

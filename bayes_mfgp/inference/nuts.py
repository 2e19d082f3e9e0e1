"""NUTS on one density: warm-up in legs, between which the chains pool what they learned of its shape."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from bayes_mfgp.errors import FitError
from bayes_mfgp.inference.chain import STATISTICS, Leg, Track, run_leg
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.frame import Frame, fitted_frame, laplace_frame
from bayes_mfgp.inference.threads import side_by_side
from bayes_mfgp.progress import Advance

WARMUP_SHARES = (0.25, 0.7)


class Effort(NamedTuple):
    chains: int
    warmup: int
    draws: int
    target_acceptance: float = 0.9
    tree_depth: int = 7
    # Draws take this share of the tuned step. A wall that few trajectories meet hardly moves the acceptance rate.
    step_share: float = 1.0
    # The warm-up gives up, with `LongTrajectories`, once one of its stages averages more steps a draw than this.
    most_steps: float = np.inf
    thinning: int = 1  # transitions for each draw that is kept

    @property
    def transitions(self) -> int:
        return self.warmup + self.thinning * self.draws


class LongTrajectories(Exception):
    """The posterior is too stiff to sample within the effort."""


class Chains(NamedTuple):
    positions: np.ndarray  # (chain, draw, size)
    statistics: dict[str, np.ndarray]  # each (chain, draw)


class Start(NamedTuple):
    """Each chain's first position and frame."""

    positions: list[np.ndarray]
    frames: list[Frame]


def start_near(density: Density, modes: list[np.ndarray], chains: int, rng: np.random.Generator) -> Start:
    """Draws of the normal approximation at each mode in turn, pulled in until their density is plausible."""
    around = side_by_side(partial(laplace_frame, density), modes[:chains])
    frames, positions = [around[chain % len(around)] for chain in range(chains)], []
    for frame in frames:
        limit = density(frame.centre)[0] + 2 * density.size + 10
        tries = (frame.to_vector(0.8**k * rng.standard_normal(density.size)) for k in range(40))
        positions.append(next((vector for vector in tries if density(vector)[0] < limit), frame.centre))
    return Start(positions, frames)


def start_from(chains: Chains, before: Start, pooled: bool) -> Start:
    """Where an earlier run ended, in frames fitted to all of its draws."""
    return Start(list(chains.positions[:, -1]), _refitted(list(chains.positions), before.frames, pooled))


def sample(
    density: Density,
    start: Start,
    effort: Effort,
    pooled: bool,
    seed: tuple[int, ...],
    executor: Executor | None,
    advance: Advance,
) -> Chains:
    """`pooled=False` gives each chain its own frame, for parameters that are only identified up to a symmetry."""
    positions, frames = start
    steps = [0.2] * effort.chains
    seen = [np.zeros((0, density.size))] * effort.chains
    ends = [*(round(share * effort.warmup) for share in WARMUP_SHARES), effort.warmup, effort.transitions]
    for stage, length in enumerate(np.diff([0, *ends])):
        if not length:
            continue
        target = effort.target_acceptance if stage < len(ends) - 1 else None
        if target is None:
            steps = [effort.step_share * step for step in steps]
        legs = [
            Leg(
                density.source,
                frames[c],
                positions[c],
                steps[c],
                int(length),
                effort.tree_depth,
                target,
                (*seed, stage, c),
            )
            for c in range(effort.chains)
        ]
        tracks = _run(legs, executor, advance)
        if target and np.mean([t.statistics[:, STATISTICS.index("n_steps")] for t in tracks]) > effort.most_steps:
            raise LongTrajectories
        positions, steps = [track.positions[-1] for track in tracks], [track.step_size for track in tracks]
        if pooled:
            steps = [float(np.exp(np.log(steps).mean()))] * effort.chains
        if stage < len(WARMUP_SHARES):
            # The first draws of a chain still remember where it began.
            seen = [np.r_[old, t.positions[0 if stage else length // 4 :]] for old, t in zip(seen, tracks, strict=True)]
            frames = _refitted(seen, frames, pooled)
    kept = slice(effort.thinning - 1, None, effort.thinning)
    table = np.stack([track.statistics[kept] for track in tracks])
    statistics = dict(zip(STATISTICS, np.moveaxis(table, 2, 0), strict=True))
    statistics |= {"diverging": statistics["diverging"] > 0, "n_steps": statistics["n_steps"].astype(int)}
    return Chains(np.stack([track.positions[kept] for track in tracks]), statistics)


def _refitted(draws: list[np.ndarray], frames: list[Frame], pooled: bool) -> list[Frame]:
    if pooled:
        return [fitted_frame(np.concatenate(draws), frames[0])] * len(frames)
    return list(map(fitted_frame, draws, frames))


def _run(legs: list[Leg], executor: Executor | None, advance: Advance) -> list[Track]:
    if executor is None:
        return side_by_side(partial(run_leg, advance=advance), legs)
    futures, tracks = [], []
    try:
        for leg in legs:
            futures.append(executor.submit(run_leg, leg))
        for leg, future in zip(legs, futures, strict=True):
            tracks.append(future.result())
            advance(leg.length)
    except Exception as error:
        raise FitError(
            f"A chain could not be run on the executor ({type(error).__name__}: {error}). Check that its workers are "
            "alive and have bayes-mfgp installed, and that they can import any kernel or feature map of your own."
        ) from error
    finally:
        for future in futures[len(tracks) :]:
            future.cancel()
    return tracks

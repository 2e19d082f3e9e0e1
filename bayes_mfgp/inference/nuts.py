"""NUTS on one density: warm-up in segments, between which the chains pool what they learned of its shape."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from bayes_mfgp.errors import FitError
from bayes_mfgp.inference.chain import STATISTICS, Segment, SegmentDraws, run_segment
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.whitening import Whitening, fitted_whitening, laplace_whitening
from bayes_mfgp.runtime.progress import Advance
from bayes_mfgp.runtime.threads import side_by_side

WARMUP_SHARES = (0.25, 0.7)


class NutsSettings(NamedTuple):
    chains: int
    warmup: int
    draws: int
    target_acceptance: float = 0.9
    tree_depth: int = 7
    # Draws take this share of the tuned step. A wall that few trajectories meet hardly moves the acceptance rate.
    step_share: float = 1.0
    thinning: int = 1  # transitions for each draw that is kept

    @property
    def transitions(self) -> int:
        return self.warmup + self.thinning * self.draws


class Chains(NamedTuple):
    positions: np.ndarray  # (chain, draw, size)
    statistics: dict[str, np.ndarray]  # each (chain, draw)


class Start(NamedTuple):
    """Each chain's first position and whitening."""

    positions: list[np.ndarray]
    whitenings: list[Whitening]


def start_near(density: Density, modes: list[np.ndarray], chains: int, rng: np.random.Generator) -> Start:
    """Draws of the normal approximation at each mode in turn, pulled in until their density is plausible."""
    around = side_by_side(partial(laplace_whitening, density), modes[:chains])
    whitenings, positions = [around[chain % len(around)] for chain in range(chains)], []
    for whitening in whitenings:
        limit = density(whitening.centre)[0] + 2 * density.size + 10
        tries = (whitening.to_vector(0.8**k * rng.standard_normal(density.size)) for k in range(40))
        positions.append(next((vector for vector in tries if density(vector)[0] < limit), whitening.centre))
    return Start(positions, whitenings)


def start_from(chains: Chains, before: Start, alike: bool) -> Start:
    """Where an earlier run ended, in whitenings fitted to all of its draws."""
    return Start(list(chains.positions[:, -1]), _refitted(list(chains.positions), before.whitenings, alike))


def sample(
    density: Density,
    start: Start,
    settings: NutsSettings,
    alike: bool,
    seed: tuple[int, ...],
    executor: Executor | None,
    advance: Advance,
) -> Chains:
    """`alike=False` gives each chain its own whitening, for parameters that are only identified up to a symmetry."""
    positions, whitenings = start
    steps = [0.2] * settings.chains
    seen = [np.zeros((0, density.size))] * settings.chains
    ends = [*(round(share * settings.warmup) for share in WARMUP_SHARES), settings.warmup, settings.transitions]
    for stage, length in enumerate(np.diff([0, *ends])):
        if not length:
            continue
        target = settings.target_acceptance if stage < len(ends) - 1 else None
        if target is None:
            steps = [settings.step_share * step for step in steps]
        segments = [
            Segment(
                density.source,
                whitenings[c],
                positions[c],
                steps[c],
                int(length),
                settings.tree_depth,
                target,
                (*seed, stage, c),
            )
            for c in range(settings.chains)
        ]
        runs = _run(segments, executor, advance)
        positions, steps = [run.positions[-1] for run in runs], [run.step_size for run in runs]
        if alike:
            steps = [float(np.exp(np.log(steps).mean()))] * settings.chains
        if stage < len(WARMUP_SHARES):
            # The first draws of a chain still remember where it began.
            seen = [np.r_[old, t.positions[0 if stage else length // 4 :]] for old, t in zip(seen, runs, strict=True)]
            whitenings = _refitted(seen, whitenings, alike)
    table = dict(zip(STATISTICS, np.moveaxis(np.stack([run.statistics for run in runs]), 2, 0), strict=True))
    kept = np.stack([run.positions[settings.thinning - 1 :: settings.thinning] for run in runs])
    return Chains(kept, _by_draw(table, settings))


def _by_draw(transitions: dict[str, np.ndarray], settings: NutsSettings) -> dict[str, np.ndarray]:
    """Each draw answers for the transitions that were dropped before it."""
    blocks = {name: values.reshape(settings.chains, settings.draws, -1) for name, values in transitions.items()}
    diverging, steps = (blocks["diverging"] > 0).sum(2), blocks["n_steps"].astype(int)
    return {name: blocks[name][..., -1] for name in ("lp", "acceptance_rate", "step_size")} | {
        "diverging": diverging > 0,
        "n_steps": steps[..., -1],
        # BFMI and the energy plot rest on the change from one transition to the very next.
        "energy": transitions["energy"][:, -settings.draws :],
        "n_transitions": np.full_like(diverging, settings.thinning),
        "n_diverging": diverging,
        "n_max_depth": (steps >= 2**settings.tree_depth - 1).sum(2),
    }


def _refitted(draws: list[np.ndarray], whitenings: list[Whitening], alike: bool) -> list[Whitening]:
    if alike:
        return [fitted_whitening(np.concatenate(draws), whitenings[0])] * len(whitenings)
    return list(map(fitted_whitening, draws, whitenings))


def _run(segments: list[Segment], executor: Executor | None, advance: Advance) -> list[SegmentDraws]:
    if executor is None:
        return side_by_side(partial(run_segment, advance=advance), segments)
    futures, runs = [], []
    try:
        for segment in segments:
            futures.append(executor.submit(run_segment, segment))
        for segment, future in zip(segments, futures, strict=True):
            runs.append(future.result())
            advance(segment.length)
    except Exception as error:
        raise FitError(
            f"A chain could not be run on the executor ({type(error).__name__}: {error}). Check that its workers are "
            "alive, and that they (and, with Dask, the scheduler) have the same version of bayes-mfgp and can import "
            "any kernel or feature map of your own."
        ) from error
    finally:
        for future in futures[len(runs) :]:
            future.cancel()
    return runs

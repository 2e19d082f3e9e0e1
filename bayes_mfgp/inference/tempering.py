"""Independent chains over a feature map's weights, each on a ladder of its own, run on until they agree."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from bayes_mfgp.errors import FitError
from bayes_mfgp.inference import nuts
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.executors import run_all
from bayes_mfgp.inference.ladder import Ladder, SweepDraws, Sweeps, respaced, run_sweeps
from bayes_mfgp.inference.nuts import Chains, NutsSettings
from bayes_mfgp.inference.optimise import ALL_STARTS_FAILED
from bayes_mfgp.inference.rung import TREE_DEPTH, Proposals
from bayes_mfgp.inference.starts import random_start
from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.model.structure import NOISE_FLOOR
from bayes_mfgp.runtime.progress import Advance, progress_bar

# In units of a level's spread. On the highest floor, all but the largest jump is noise.
HIGHEST_FLOOR, FLOOR_RATIO = 0.5, 2.6
# The first stretch finds the jumps. After each of the first two the metric is set, and after the last two the floors.
WARMUP_SHARES = (0.3, 0.6)
MOST_TRIES = 20
PAPER_FLOOR = 5e-3


def sampling_floor(settings: Settings, data: ModelData) -> float:
    """The paper's model is sampled on a raised floor, unless the user has said what the noise is."""
    is_said = settings.priors.noise is not None or any(rows.known_noise is not None for rows in data.levels)
    return PAPER_FLOOR if settings.vague and not is_said else NOISE_FLOOR


class TemperedChains:
    """The lowest rung has the floor of the `density`."""

    def __init__(
        self,
        density: Density,
        chains: int,
        seed: tuple[int, ...],
        executor: Executor | None,
        earlier: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        self.density, self.seed, self.executor, self.stretches = density, seed, executor, 0
        self.proposals = Proposals.of(density)
        self.ladders = [self._first_ladder(np.random.default_rng([*seed, chain])) for chain in range(chains)]
        if earlier is not None and (carried := density.unconstrain(earlier)) is not None:
            self.ladders[0].positions[0] = carried if np.isfinite(density(carried)[0]) else self.ladders[0].positions[0]

    def warm_up(self, length: int, advance: Advance) -> None:
        ends = [0, *(round(share * length) for share in WARMUP_SHARES), length]
        for stage, part in enumerate(np.diff(ends).tolist()):
            for chain, run in enumerate(self.sweep(part, advance, tunes_steps=True) if part else ()):
                room = (run.room, np.sqrt(run.room * run.ladder.room), run.ladder.room)[stage]
                ladder = run.ladder._replace(room=room)
                self.ladders[chain] = respaced(ladder, run.swap_chances) if stage else ladder

    def sweep(self, length: int, advance: Advance, tunes_steps: bool = False) -> list[SweepDraws]:
        self.stretches += 1
        jobs = [
            Sweeps(self.density.source, self.proposals, ladder, length, tunes_steps, (*self.seed, c, self.stretches))
            for c, ladder in enumerate(self.ladders)
        ]
        runs = run_all(run_sweeps, jobs, self.executor, advance)
        self.ladders = [run.ladder for run in runs]
        return runs

    def _first_ladder(self, rng: np.random.Generator) -> Ladder:
        lowest = float(self.density.source[2].levels[0].floor)
        rungs = 1 + int(np.ceil(np.log(HIGHEST_FLOOR / lowest) / np.log(FLOOR_RATIO)))
        floors, middle = np.geomspace(lowest, HIGHEST_FLOOR, rungs), self.density.on_floor(HIGHEST_FLOOR / 10)
        tries = (random_start(middle, rng) for _ in range(MOST_TRIES * rungs))
        usable = (start for start in tries if np.isfinite(self.density(start)[0]))
        if len(starts := [start for _, start in zip(floors, usable, strict=False)]) < rungs:
            raise FitError(ALL_STARTS_FAILED)
        room = np.outer(np.geomspace(0.05, 0.5, rungs), self.proposals.widths)
        return Ladder(floors, np.array(starts), np.full(rungs, 0.1), room)


def new_sweeps(plan: Sequence[NutsSettings]) -> list[int]:
    """For each run, after the warm-up. A longer one keeps the later half of the run before, and adds to it."""
    wanted = [settings.thinning * settings.draws for settings in plan]
    return [now - before // 2 for before, now in zip([0, *wanted], wanted, strict=False)]


def tempered_draws(chains: TemperedChains, plan: Sequence[NutsSettings], progress: bool | None) -> Iterator[Chains]:
    """One for each run of the plan."""
    positions, statistics = [], []
    for number, (settings, length) in enumerate(zip(plan, new_sweeps(plan), strict=True)):
        warmup = 0 if number else settings.warmup
        title = "Sampling on, until the chains agree" if number else "Sampling"
        with progress_bar(title, settings.chains * (warmup + length), progress) as advance:
            chains.warm_up(warmup, advance)
            runs = chains.sweep(length, advance)
        positions.append(np.stack([run.positions for run in runs]))
        statistics.append(np.stack([run.statistics for run in runs]))
        last = slice(-settings.thinning * settings.draws, None)
        kept, table = (np.concatenate(own, axis=1)[:, last] for own in (positions, statistics))
        yield nuts.thinned(kept, table, settings._replace(tree_depth=TREE_DEPTH))

"""NUTS on the program's submodels, one attempt after another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from bayes_mfgp.inference import nuts
from bayes_mfgp.inference.attempts import MAX_DIVERGENT_SHARE, Attempt, work, work_allowed
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.stages import FRONTS, Arrays, Stage, Submodels, stages_of
from bayes_mfgp.inference.tempering import TemperedChains, tempered_draws
from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.runtime.progress import Advance, progress_bar
from bayes_mfgp.runtime.threads import side_by_side


class Sample(NamedTuple):
    sites: Arrays
    stats: Arrays
    held: tuple[int, ...]  # the levels whose parameters stayed at the MAP
    pooled: bool
    tempered: bool = False


def samples(
    submodels: Submodels, attempts: list[Attempt], seed: int, executor: Executor | None, progress: bool | None
) -> Iterator[Sample]:
    """One for each attempt, while the bound on work allows. After pooled ones, a last one holds the cheap levels."""
    sampler, last = _Sampler(submodels, seed, executor, progress), attempts[0]
    with progress_bar("Getting ready to sample", None, progress):
        submodels.prepare(last, sampler.stages(last), will_run_here=executor is None)
    yield sampler.run(last, may_halve_steps=len(attempts) > 1)
    allowed = work_allowed(sampler.work)
    for attempt in attempts[1:]:
        if sampler.work + sampler.work_expected(attempt) > allowed:
            break
        yield sampler.run(last := attempt)
    if len(attempts) > 1 and last.cheap_levels == "pooled":
        yield sampler.run(attempts[1]._replace(cheap_levels="held"))


def tempered_samples(
    spec: Specification,
    data: ModelData,
    attempts: list[Attempt],
    seed: int,
    executor: Executor | None,
    progress: bool | None,
    earlier: Mapping[str, np.ndarray] | None,
) -> Iterator[Sample]:
    """One for each attempt. The chains start apart, and owe nothing to the MAP."""
    density = Density(cokriging_program, spec._replace(reparameterised=True), data)
    plan = [attempt.settings for attempt in attempts]
    with progress_bar("Choosing where the chains start", None, progress):
        chains = TemperedChains(density, plan[0].chains, (seed, 4), executor, earlier)
    for run in tempered_draws(chains, plan, progress):
        yield Sample(_constrained(density, run.positions), run.statistics, held=(), pooled=False, tempered=True)


class _Sampler:
    """A stage that has run before goes on from where it ended."""

    def __init__(self, submodels: Submodels, seed: int, executor: Executor | None, progress: bool | None) -> None:
        self.submodels, self.seed, self.executor, self.progress = submodels, seed, executor, progress
        self.top, self.runs, self.work = len(submodels.spec.levels) - 1, 0, 0.0
        self.rng = np.random.default_rng([seed, 0, 1])
        self.ends: dict[tuple[int, int | None], nuts.Start] = {}
        self.work_of_a_transition: dict[tuple[int, int | None], float] = {}

    def stages(self, attempt: Attempt) -> list[Stage]:
        return stages_of(attempt, self.top, len(self.submodels.variants), bool(self.submodels.data.front_scales))

    def work_expected(self, attempt: Attempt) -> float:
        return sum(self.work_of_a_transition[own[:2]] * own.settings.transitions for own in self.stages(attempt))

    def run(self, attempt: Attempt, may_halve_steps: bool = False) -> Sample:
        """The stages' divergences add up, so each may have what those before it have left."""
        allowed = MAX_DIVERGENT_SHARE if may_halve_steps else np.inf
        stages, (chains, _, draws) = self.stages(attempt), attempt.settings[:3]
        sites = _stretched(self.submodels.first_sites(attempt), chains, draws)
        tops, others = list[tuple[Arrays, Arrays]](), list[Arrays]()
        total = chains * sum(stage.settings.transitions for stage in stages)
        with progress_bar("Sampling again" if self.runs else "Sampling", total, self.progress) as advance:
            for k, stage in enumerate(stages):
                density = self.submodels.density(stage, sites)
                run = self._run_stage(stage, density, k, advance, allowed if allowed > 0 else np.inf)
                fixed = {name: value[None, None] for name, value in self.submodels.held(stage).items()}
                drawn = _stretched(_constrained(density, run.positions) | fixed, chains, draws)
                stats = _stretched(run.statistics, chains, draws)
                if stage.variant is None:
                    sites, others = sites | drawn, [*others, stats]
                    allowed -= run.divergent_share
                else:
                    tops.append((drawn, stats))
                    allowed -= self.submodels.variants[stage.variant].weight * run.divergent_share
        self.runs += 1
        owner = self._owners(chains, draws)
        drawn, stats = (_mixed(arrays, owner) for arrays in zip(*tops, strict=True))
        # The energy must come from consecutive transitions.
        stats = _joined(stats | {"energy": tops[0][1]["energy"]}, others)
        held = tuple(range(self.top)) if attempt.cheap_levels == "held" else ()
        return Sample(sites | drawn, stats, held, attempt.cheap_levels == "pooled")

    def _run_stage(self, stage: Stage, density: Density, number: int, advance: Advance, allowed: float) -> nuts.Chains:
        settings, key, seed = stage.settings, stage[:2], (self.seed, 0, 2, self.runs, number)
        if (start := self.ends.get(key)) is None:
            start = nuts.start_near(density, self.submodels.modes(stage, density)[0].vector, settings.chains, self.rng)
        run = nuts.sample(density, start, settings, seed, self.executor, advance, allowed)
        self.ends[key] = nuts.start_from(run, start)
        rows = sum(len(own.y) for own in density.source[2].levels)
        steps = run.statistics["n_steps"].mean() * (stage.level != FRONTS)
        self.work_of_a_transition[key] = work(steps, rows)
        self.work += self.work_of_a_transition[key] * settings.transitions
        return run

    def _owners(self, chains: int, draws: int) -> np.ndarray:
        """Each variant has a share of every chain's draws, by its weight."""
        edges = np.cumsum([variant.weight for variant in self.submodels.variants])[:-1]
        shares = np.tile((np.arange(draws) + 0.5) / draws, (chains, 1))
        # At random, as a regular pattern could fall in step with the draws that predictions use.
        return np.searchsorted(edges, np.random.default_rng([self.seed, 3]).permuted(shares, axis=1))


def _mixed(variants: Sequence[Arrays], owner: np.ndarray) -> Arrays:
    if len(variants) == 1:
        return variants[0]
    chain, draw = np.indices(owner.shape)
    return {name: np.stack([own[name] for own in variants])[owner, chain, draw] for name in variants[0]}


def _constrained(density: Density, positions: np.ndarray) -> Arrays:
    found = side_by_side(density.constrain, positions)
    return {name: np.stack([chain[name] for chain in found]) for name in found[0]}


def _stretched(arrays: Arrays, chains: int, draws: int) -> Arrays:
    """With each draw repeated as often as it takes."""
    longer = {name: values[:, np.arange(draws) * values.shape[1] // draws] for name, values in arrays.items()}
    return {name: np.broadcast_to(values, (chains, *values.shape[1:])) for name, values in longer.items()}


def _joined(top: Arrays, others: list[Arrays]) -> Arrays:
    """The statistics of the stage with the top level. Another adds its log density, and any worse share of faults."""
    joined = dict(top)
    for stats in others:
        joined |= {"lp": joined["lp"] + stats["lp"], "diverging": joined["diverging"] | stats["diverging"]}
        for name in ("n_diverging", "n_max_depth"):
            joined[name] = np.maximum(joined[name], -(-stats[name] * top["n_transitions"] // stats["n_transitions"]))
    return joined

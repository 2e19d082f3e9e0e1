"""NUTS on the program's submodels, one attempt after another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from bayes_mfgp.inference import nuts
from bayes_mfgp.inference.attempts import Attempt
from bayes_mfgp.inference.chain import compile_transition
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.nuts import NutsSettings
from bayes_mfgp.inference.stages import one_level
from bayes_mfgp.inference.submodels import Submodel, Variant, fronts_density, point_estimate, process_density
from bayes_mfgp.inference.tempering import TemperedChains, tempered_draws
from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.runtime.progress import progress_bar
from bayes_mfgp.runtime.threads import side_by_side

FRONTS, WHOLE = -1, -2  # the stages that are no single level

Arrays = dict[str, np.ndarray]  # each (chain, draw, ...)


class Sample(NamedTuple):
    sites: Arrays
    stats: Arrays
    held: tuple[int, ...]  # the levels whose parameters stayed at the MAP
    pooled: bool
    tempered: bool = False


def compile_ahead(spec: Specification, data: ModelData, variant: Variant, attempt: Attempt) -> None:
    """The stages that need no draws, so that they compile on another core while this one finds the mode."""
    stages = _stages(attempt, len(spec.levels) - 1, with_fronts=bool(data.front_scales))
    if WHOLE in stages:
        compile_transition(process_density(spec, data, variant.held), stages[WHOLE].tree_depth)
    if FRONTS in stages:
        compile_transition(fronts_density(spec, data, variant.start.sites), stages[FRONTS].tree_depth)


def samples(
    variants: Sequence[tuple[list[Submodel], float]],
    attempts: list[Attempt],
    seed: int,
    executor: Executor | None,
    progress: bool | None,
) -> Iterator[Sample]:
    """One for each attempt. Each variant of the program has a share of every chain's draws, by its weight."""
    runs = [_samples(submodels, attempts, (seed, k), executor, progress) for k, (submodels, _) in enumerate(variants)]
    draws, edges = attempts[0].settings.draws, np.cumsum([weight for _, weight in variants])[:-1]
    for parts in zip(*runs, strict=True):
        # At random, as a regular pattern could fall in step with the draws that predictions use.
        shares = np.random.default_rng([seed, 3]).permuted(
            np.tile((np.arange(draws) + 0.5) / draws, (attempts[0].settings.chains, 1)), axis=1
        )
        owner = np.searchsorted(edges, shares)
        sites, stats = (_mixed(arrays, owner) for arrays in ([p.sites for p in parts], [p.stats for p in parts]))
        # The energy must come from consecutive transitions.
        yield parts[0]._replace(sites=sites, stats=stats | {"energy": parts[0].stats["energy"]})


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
    density, plan = (
        Density(cokriging_program, spec._replace(reparameterised=True), data),
        [a.settings for a in attempts],
    )
    with progress_bar("Choosing where the chains start", None, progress):
        chains = TemperedChains(density, plan[0].chains, (seed, 4), executor, earlier)
    for run in tempered_draws(chains, plan, progress):
        yield Sample(_constrained(density, run.positions), run.statistics, held=(), pooled=False, tempered=True)


def _mixed(variants: list[Arrays], owner: np.ndarray) -> Arrays:
    if len(variants) == 1:
        return variants[0]
    chain, draw = np.indices(owner.shape)
    return {name: np.stack([own[name] for own in variants])[owner, chain, draw] for name in variants[0]}


def _samples(
    submodels: list[Submodel],
    attempts: list[Attempt],
    seed: tuple[int, int],
    executor: Executor | None,
    progress: bool | None,
) -> Iterator[Sample]:
    """A stage that has run before goes on from where it ended."""
    process, rng, ends = submodels[0], np.random.default_rng([*seed, 1]), dict[int, nuts.Start]()
    top = len(process.density.source[1].levels) - 1
    for number, attempt in enumerate(attempts):
        stages = _stages(attempt, top, with_fronts=len(submodels) > 1)
        chains, _, draws = attempt.settings[:3]
        sites, stats = _stretched(point_estimate(submodels), chains, draws), []
        total = chains * sum(settings.transitions for settings in stages.values())
        with progress_bar("Sampling again" if number else "Sampling", total, progress) as advance:
            for k, (stage, settings) in enumerate(stages.items()):
                whole = {FRONTS: submodels[-1], WHOLE: process}.get(stage)
                own = whole or one_level(process, stage, sites, None if executor else settings.tree_depth)
                start = ends.get(stage) or nuts.start_near(own.density, own.modes[0].vector, chains, rng)
                run = nuts.sample(own.density, start, settings, (*seed, 2, number, k), executor, advance)
                ends[stage] = nuts.start_from(run, start)
                sites |= _stretched(_constrained(own.density, run.positions), chains, draws)
                stats.append(_stretched(run.statistics, chains, draws))
        lead = len(stats) - len(submodels)
        held = tuple(range(top)) if attempt.cheap_levels == "held" else ()
        yield Sample(sites, _joined(stats.pop(lead), stats), held, attempt.cheap_levels == "pooled")


def _stages(attempt: Attempt, top: int, with_fronts: bool) -> dict[int, NutsSettings]:
    stages = dict.fromkeys(range(top if attempt.cheap_levels == "pooled" else 0), attempt.pool_settings)
    stages[WHOLE if attempt.cheap_levels == "joint" else top] = settings = attempt.settings
    if with_fronts:  # their steps cost next to nothing, and their posterior has hard walls
        step_share = 0.3 if settings.thinning == 1 else 0.15
        stages[FRONTS] = settings._replace(target_acceptance=0.97, tree_depth=10, step_share=step_share, thinning=1)
    return stages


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

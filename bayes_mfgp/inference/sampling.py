"""NUTS on the program's submodels, one attempt after another."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from typing import NamedTuple

import jax
import numpy as np

from bayes_mfgp.inference import nuts
from bayes_mfgp.inference.attempts import Attempt
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.nuts import Chains, NutsSettings
from bayes_mfgp.inference.optimise import Mode, descend
from bayes_mfgp.inference.submodels import Submodel, point_estimate
from bayes_mfgp.model import evaluation
from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.model.sites import sample_features
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.runtime.progress import progress_bar
from bayes_mfgp.runtime.threads import side_by_side

# Modes further than this below the best, in nats, have no share of the posterior worth a chain.
RIVAL_MODES = 5.0


class Sample(NamedTuple):
    sites: dict[str, np.ndarray]  # each (chain, draw, ...)
    stats: dict[str, np.ndarray]  # each (chain, draw)
    attempt: Attempt


def samples(
    whole: list[Submodel], attempts: list[Attempt], seed: int, executor: Executor | None, progress: bool | None
) -> Iterator[Sample]:
    """One for each attempt that does not give up. An attempt goes on from the last, if that held the same levels."""
    rng, fixed, held = np.random.default_rng([seed, 1]), point_estimate(whole), None
    for number, attempt in enumerate(attempts):
        if attempt.held != held:
            held, submodels = attempt.held, [_free_part(whole[0], attempt.held), *whole[1:]]
            pooled = [whole[0].density.source[1].features is None or bool(held), True][: len(submodels)]
            starts = [
                _start(own, pool, attempt.settings.chains, rng) for own, pool in zip(submodels, pooled, strict=True)
            ]
        settings = [attempt.settings, _for_fronts(attempt.settings)][: len(submodels)]
        total = attempt.settings.chains * sum(each.transitions for each in settings)
        try:
            with progress_bar("Sampling again" if number else "Sampling", total, progress) as advance:
                runs = [
                    nuts.sample(own.density, starts[k], settings[k], pooled[k], (seed, 2, number, k), executor, advance)
                    for k, own in enumerate(submodels)
                ]
        except nuts.LongTrajectories:
            continue
        shape = attempt.settings.chains, attempt.settings.draws
        sites = {name: np.broadcast_to(value, shape + value.shape[2:]) for name, value in fixed.items()}
        for submodel, run in zip(submodels, runs, strict=True):
            chains = side_by_side(submodel.density.constrain, run.positions)
            sites |= {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}
        yield Sample(sites, _joint_statistics(runs), attempt)
        starts = list(map(nuts.start_from, runs, starts, pooled))


def _start(submodel: Submodel, pooled: bool, chains: int, rng: np.random.Generator) -> nuts.Start:
    rivals = [mode.vector for mode in submodel.modes if mode.potential < submodel.modes[0].potential + RIVAL_MODES]
    return nuts.start_near(submodel.density, rivals[:1] if pooled else rivals, chains, rng)


def _for_fronts(settings: NutsSettings) -> NutsSettings:
    """Their steps cost next to nothing, and their posterior has hard walls."""
    step_share = 0.3 if settings.thinning == 1 else 0.15
    return NutsSettings(*settings[:3], target_acceptance=0.97, tree_depth=10, step_share=step_share)


def _joint_statistics(runs: list[Chains]) -> dict[str, np.ndarray]:
    """Divergences, energies and log densities add over the submodels. The rest are the Gaussian process's."""
    combined = dict(runs[0].statistics)
    for run in runs[1:]:
        # The fronts are never thinned, so each of their divergences stands for a whole draw's transitions.
        combined["n_diverging"] = np.maximum(
            combined["n_diverging"], run.statistics["diverging"] * combined["n_transitions"]
        )
        combined |= {name: combined[name] + run.statistics[name] for name in ("diverging", "energy", "lp")}
    return combined


def _free_part(process: Submodel, held: tuple[int, ...]) -> Submodel:
    """The Gaussian process with its gates at the MAP, and with the `held` levels and the features that they use too.

    A gate's weights and its length scale lie on a thin, curved ridge, which costs NUTS ten times the steps.
    """
    _, spec, data, _ = process.density.source
    if not held and not any(item.kind == "gate" for item in spec.breaks):
        return process
    best, mode = process.best, process.modes[0]
    features = {name: best[name] for name, _ in Density(_features_program, spec, data).potential.shapes}
    if held:
        plain, top = spec._replace(offset_rho=False), data.levels[-1]
        lower = evaluation.below_the_top(plain, evaluation.condition(plain, data, best), top.x, top.sides)
        spec, data = spec._replace(levels=spec.levels[-1:]), data._replace(levels=(top,), lower=jax.device_get(lower))
    density = Density(cokriging_program, spec, data, features)
    start = density.flatten(process.density.unflatten(mode.vector))
    return Submodel(density, [descend(density, start) if held else Mode(start, mode.potential)])


def _features_program(spec: Specification, data: ModelData) -> None:
    sample_features(spec, data.priors, data.levels[-1].x, data.levels[-1].sides)

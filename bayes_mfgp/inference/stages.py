"""The densities that NUTS takes in turn, each with a point to start from."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_mfgp.inference.attempts import Attempt
from bayes_mfgp.inference.chain import compile_transition
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.nuts import NutsSettings
from bayes_mfgp.inference.optimise import Mode, find_modes
from bayes_mfgp.inference.submodels import (
    Submodel,
    Variant,
    carried,
    fronts_density,
    fronts_mode,
    point_estimate,
    process_density,
    process_mode,
)
from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.pooling import gates_of_others, level_given_draws
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.model.sites import sample_features
from bayes_mfgp.model.specification import Specification

FRONTS, WHOLE = -1, -2  # the stages that are no single level

Arrays = dict[str, np.ndarray]  # each (chain, draw, ...)


class Stage(NamedTuple):
    level: int
    variant: int | None  # variants differ at the top level only, so the other stages have none
    settings: NutsSettings


def stages_of(attempt: Attempt, top: int, variants: int, with_fronts: bool) -> list[Stage]:
    own, last = attempt.settings, WHOLE if attempt.cheap_levels == "joint" else top
    stages = [Stage(level, None, attempt.pool_settings) for level in range(top * (attempt.cheap_levels == "pooled"))]
    stages += [Stage(last, variant, own) for variant in range(variants)]
    # The fronts' steps cost next to nothing, and their posterior has hard walls.
    share = 0.3 if own.thinning == 1 else 0.15
    fronts = own._replace(target_acceptance=0.97, tree_depth=10, step_share=share, thinning=1)
    return stages + [Stage(FRONTS, None, fronts)] * with_fronts


class Submodels:
    """Each mode is found when a stage first needs it. `earlier` holds another fit's sites, as one more start."""

    def __init__(
        self,
        spec: Specification,
        data: ModelData,
        variants: list[Variant],
        seed: int,
        earlier: Mapping[str, np.ndarray] | None,
    ) -> None:
        self.spec, self.data, self.variants, self.seed, self.earlier = spec, data, variants, seed, earlier
        self._wholes: dict[int, Submodel] = {}

    def density(self, stage: Stage, sites: Arrays) -> Density:
        """`sites` holds the draws of the levels below."""
        spec, held = self.spec, self.held(stage)
        if stage.level == FRONTS:
            return fronts_density(spec, self.data, self.variants[0].start.sites)
        if stage.level == WHOLE:
            return process_density(spec, self.data, held)
        others = gates_of_others(spec, stage.level, sites)
        if spec.features is not None:
            others = {name: sites[name][0, 0] for name, _ in Density(_features, spec, self.data).potential.shapes}
        alone = level_given_draws(spec._replace(reparameterised=True), self.data.padded(), stage.level, sites)
        return Density(cokriging_program, *alone, others | held)

    def held(self, stage: Stage) -> dict[str, np.ndarray]:
        """The sites that tell its variant from the others."""
        return {} if stage.variant is None else self.variants[stage.variant].held

    def modes(self, stage: Stage, density: Density) -> list[Mode]:
        number = stage.variant or 0
        if stage.level == FRONTS:
            return self._fronts.modes
        if stage.level == WHOLE:
            return self._whole(number).modes
        start = self.variants[number].start.sites
        if whole := self._wholes.get(number):
            start = whole.density.unflatten(whole.modes[0].vector)
        return find_modes(density, [density.flatten(start), *carried(density, self.earlier)])

    def first_sites(self, attempt: Attempt) -> Arrays:
        """What the first stage needs. A pooled level's rows say nothing about the gates of those above."""
        if attempt.cheap_levels == "held":
            return point_estimate([self._whole(0)])
        gates = (f"gate_weights_{slot}" for slot, item in enumerate(self.spec.breaks) if item.kind == "gate")
        return {name: self.variants[0].start.sites[name][None, None] for name in gates}

    def prepare(self, attempt: Attempt, stages: list[Stage], will_run_here: bool) -> None:
        """Compiles NUTS for every stage on the other cores. Meanwhile, modes stand in for the draws of those below."""
        sites = self.first_sites(attempt)
        for stage in stages:
            density = self.density(stage, sites)
            if will_run_here:
                compile_transition(density, stage.settings.tree_depth)
            if stage.level < len(self.spec.levels) - 1:
                sites = sites | point_estimate([Submodel(density, self.modes(stage, density))])

    def _whole(self, number: int) -> Submodel:
        if number not in self._wholes:
            start, held, _ = self.variants[number]
            self._wholes[number] = process_mode(self.spec, self.data, start, held, self.seed, self.earlier)
        return self._wholes[number]

    @cached_property
    def _fronts(self) -> Submodel:
        return fronts_mode(self.spec, self.data, self.variants[0].start.sites)


def _features(spec: Specification, data: ModelData) -> None:
    sample_features(spec, data.priors, data.levels[-1].x, data.levels[-1].sides)

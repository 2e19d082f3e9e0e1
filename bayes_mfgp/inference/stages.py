"""One level of the Gaussian process as a density of its own, given draws of the levels below it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.optimise import Mode, descend
from bayes_mfgp.inference.submodels import Submodel
from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.pooling import level_given_draws
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.model.sites import sample_features
from bayes_mfgp.model.specification import Specification


def without_gates(process: Submodel) -> Submodel:
    """A gate's weights and its length scale lie on a thin, curved ridge, which costs NUTS ten times the steps."""
    _, spec, data, _ = process.density.source
    if not any(item.kind == "gate" for item in spec.breaks):
        return process
    density, mode = Density(cokriging_program, spec, data, _features_at_the_mode(process)), process.modes[0]
    return Submodel(density, [Mode(density.flatten(process.density.unflatten(mode.vector)), mode.potential)])


def one_level(process: Submodel, level: int, sites: Mapping[str, np.ndarray]) -> Submodel:
    """With the features at the mode. `sites`, each (chain, draw, ...), holds the draws of the levels below."""
    _, spec, data, _ = process.density.source
    own = level_given_draws(spec, data, level, sites)
    density = Density(cokriging_program, *own, _features_at_the_mode(process))
    return Submodel(density, [descend(density, density.flatten(process.density.unflatten(process.modes[0].vector)))])


def _features_at_the_mode(process: Submodel) -> dict[str, np.ndarray]:
    """With the sites that are held already."""
    _, spec, data, held = process.density.source
    if spec.features is None and not any(item.kind == "gate" for item in spec.breaks):
        return held
    best = process.best
    return held | {name: best[name] for name, _ in Density(_features_program, spec, data).potential.shapes}


def _features_program(spec: Specification, data: ModelData) -> None:
    sample_features(spec, data.priors, data.levels[-1].x, data.levels[-1].sides)

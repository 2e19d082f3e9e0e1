"""One level of the Gaussian process as a density of its own, given draws of the levels below it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayes_mfgp.inference.chain import compile_transition
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.optimise import descend
from bayes_mfgp.inference.submodels import Submodel
from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.pooling import level_given_draws
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.model.sites import sample_features
from bayes_mfgp.model.specification import Specification


def one_level(process: Submodel, level: int, sites: Mapping[str, np.ndarray], tree_depth: int | None) -> Submodel:
    """With the gates that begin there. `sites`, each (chain, draw, ...), holds the draws of the levels below.

    A `tree_depth` says that NUTS will run on it in this process.
    """
    _, spec, data, held = process.density.source
    own_spec, own_data = level_given_draws(spec._replace(reparameterised=True), data, level, sites)
    begins_here = {f"gate_weights_{slot}" for slot, item in enumerate(spec.breaks) if item.first_level == level}
    others = {name: np.median(sites[name], axis=(0, 1)) for name in _feature_sites(spec, data) - begins_here}
    density = Density(cokriging_program, own_spec, own_data, held | others)
    if tree_depth:
        compile_transition(density, tree_depth)
    return Submodel(density, [descend(density, density.flatten(process.density.unflatten(process.modes[0].vector)))])


def _feature_sites(spec: Specification, data: ModelData) -> set[str]:
    if spec.features is None and not any(item.kind == "gate" for item in spec.breaks):
        return set()
    return {name for name, _ in Density(_features_program, spec, data).potential.shapes}


def _features_program(spec: Specification, data: ModelData) -> None:
    sample_features(spec, data.priors, data.levels[-1].x, data.levels[-1].sides)

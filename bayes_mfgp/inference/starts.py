"""Where the optimiser starts, in NumPyro's unconstrained coordinates: the logarithms of the scales."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_mfgp.inference.density import Density
from bayes_mfgp.model.labels import typical_positions

TYPICAL = {
    "raw_rho": 0.5,
    "raw_noise": -3.5,
    "amplitude": -0.5,
    "length_scale": 0.0,
    "roughness": -3.0,
    "slope": -1.0,
    "jump_size": -0.5,
    "jump_length_scale": 2.0,
    "link_length_scale": 0.5,
    "curve": -1.0,
    "curve_length_scale": 0.5,
    "distinctness": -0.7,
}
STARTS_AFTER_SEARCH = 2
PROPOSALS = 64


def typical_start(density: Density, **changes: Any) -> dict[str, Any]:
    """Values for the kernels' sites, at every level. `changes` are keyed like `TYPICAL`."""
    values = TYPICAL | changes
    kinds = [(name, re.sub(r"(_\d+)+$", "", name), shape) for name, shape in density.potential.shapes]
    positions = {name: typical_positions(shape) for name, kind, shape in kinds if kind == "positions"}
    return {name: values[kind] for name, kind, _ in kinds if kind in values} | positions


def starts_near(density: Density, found: Mapping[str, np.ndarray], rng: np.random.Generator) -> list[np.ndarray]:
    """Around what the search `found`, level by level from several starts."""
    centre = density.flatten(found)
    return [centre + 0.3 * bool(k) * rng.standard_normal(density.size) for k in range(STARTS_AFTER_SEARCH)]


def random_start(density: Density, rng: np.random.Generator) -> np.ndarray:
    """For a program with a feature map."""
    _, spec, data, _ = density.source
    x = np.concatenate([rows.x[rows.mask > 0] for rows in data.levels])
    propose = getattr(spec.features, "start", None)
    # A rough discrepancy fits a few expensive rows equally well, a poor mode that the optimiser never leaves.
    usual = typical_start(density, length_scale=1.0, raw_rho=1.0) | {"length_scale_0": -1.5}
    values = density.unflatten(rng.standard_normal(density.size))
    values |= {name: typical + 0.5 * values[name] for name, typical in usual.items()}
    # No gradient carries a steep unit past a row, so where it begins is chosen by trial.
    proposals = [density.flatten(values | propose(rng, x)) for _ in range(PROPOSALS)] if propose else []
    return min(proposals, key=lambda vector: density(vector)[0], default=density.flatten(values))

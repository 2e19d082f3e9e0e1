"""The program's two independent parts, and their modes.

Given the rows' sides, the program is a product of two parts that share no parameter: the fronts and the Gaussian
process. Each is fitted alone, which gives the same posterior, and spares the fronts' long trajectories a Cholesky
factorisation at every step.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayes_mfgp.inference.annealing import annealed_modes
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.optimise import Mode, descend, find_modes
from bayes_mfgp.inference.starts import starts_near
from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.fronts import front_logits, fronts_program
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.model.specification import Specification

NEAREST_ROWS = 1024


class WarmStart(NamedTuple):
    sites: Mapping[str, np.ndarray]  # unconstrained; any may be missing
    root: np.ndarray | None = None  # if `sites` is a mode for some of the rows, a root of the covariance there


class Variant(NamedTuple):
    """The program with some sites held, where it has separate explanations that no sampler would move between."""

    start: WarmStart
    held: dict[str, np.ndarray]
    weight: float  # its posterior probability


class Submodel(NamedTuple):
    density: Density
    modes: list[Mode]  # best first

    @property
    def best(self) -> dict[str, np.ndarray]:
        return self.density.constrain(self.modes[0].vector) | self.density.source[3]


def optimise(
    spec: Specification, data: ModelData, variant: Variant, seed: int, earlier: Mapping[str, np.ndarray] | None = None
) -> list[Submodel]:
    """The Gaussian process, then the fronts if there are any.

    `earlier` holds the values of another fit's sites, from which one more start is made.
    """
    process = process_mode(spec, data, variant.start, variant.held, seed, earlier)
    return [process, fronts_mode(spec, data, variant.start.sites)] if data.front_scales else [process]


def process_density(spec: Specification, data: ModelData, held: Mapping[str, np.ndarray]) -> Density:
    # The paper's optimum is a mode in the paper's own coordinates. Its long search is worth a compilation for its size.
    plain = spec.features is not None
    return Density(cokriging_program, spec._replace(reparameterised=not plain), data if plain else data.padded(), held)


def fronts_density(spec: Specification, data: ModelData, sites: Mapping[str, np.ndarray]) -> Density:
    return Density(fronts_program, spec, _near_fronts(spec, data, sites).padded())


def process_mode(
    spec: Specification,
    data: ModelData,
    warm: WarmStart,
    held: Mapping[str, np.ndarray],
    seed: int,
    earlier: Mapping[str, np.ndarray] | None = None,
) -> Submodel:
    density = process_density(spec, data, held)
    others = carried(density, earlier)
    if warm.root is not None:
        return Submodel(density, find_modes(density, [density.flatten(warm.sites), *others], warm.root))
    if spec.features is not None:
        return Submodel(density, annealed_modes(density, seed, others))
    starts = starts_near(density, warm.sites, np.random.default_rng([seed, 0]))
    return Submodel(density, find_modes(density, starts + others))


def carried(density: Density, earlier: Mapping[str, np.ndarray] | None) -> list[np.ndarray]:
    """The start that another fit's sites give, if they suit this density."""
    return [] if earlier is None or (vector := density.unconstrain(earlier)) is None else [vector]


def point_estimate(submodels: list[Submodel]) -> dict[str, np.ndarray]:
    """Every site, as one chain of one draw."""
    return {name: value[None, None] for submodel in submodels for name, value in submodel.best.items()}


def fronts_mode(spec: Specification, data: ModelData, sites: Mapping[str, np.ndarray]) -> Submodel:
    density = fronts_density(spec, data, sites)
    shifts = [name for name, _ in density.potential.shapes if name.startswith("front_shift")]
    starts = [density.flatten({**sites, **dict.fromkeys(shifts, shift)}) for shift in (0.0, -1.5, 1.5)]
    modes = [descend(density, start, iterations=1000, tolerance=1e-5) for start in starts]
    return Submodel(density, sorted(modes, key=lambda mode: mode.potential))


def _near_fronts(spec: Specification, data: ModelData, sites: Mapping[str, np.ndarray]) -> ModelData:
    """Among thousands of rows, those far from every front say nothing about where it is."""
    levels = []
    for rows in data.levels:
        logits = np.array(front_logits(spec, sites, data.front_scales, rows.x, 0))
        # Signed, so that a row on the unexpected side is always kept.
        margin = (logits * (2 * rows.sides.T - 1)).min(0)
        near = rows.take(np.sort(np.argsort(margin, kind="stable")[: NEAREST_ROWS * len(logits)]))
        # Without the parts that it does not read, which would each cost a compilation.
        levels.append(near._replace(inducing=None, noise_hint=None, length_hint=None, unseen=None))
    return data._replace(levels=tuple(levels))

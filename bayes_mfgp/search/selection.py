"""Settles the program's structure for a data set. It takes no seed: every fit of the data runs the same program."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.observations import Observations
from bayes_mfgp.data.scaling import Scaling, sorted_levels, taken
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.optimise import find_modes, laplace
from bayes_mfgp.inference.starts import starts_for
from bayes_mfgp.inference.submodels import WarmStart
from bayes_mfgp.model import evaluation
from bayes_mfgp.model.data import ModelData, model_data
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.model.structure import LevelStructure, Structure
from bayes_mfgp.search.logistic import Front
from bayes_mfgp.search.loop import search
from bayes_mfgp.search.many_rows import choose_inducing, label_every_row, wants_inducing
from bayes_mfgp.search.pilot import Pilot, scaling_for
from bayes_mfgp.search.structure_fit import StructureFit

# The search sees at most this many rows of a level.
PILOT_ROWS = 320


class Selection(NamedTuple):
    """The structure, the program's arguments under it, and where to start fitting."""

    structure: Structure
    scaling: Scaling
    spec: Specification
    data: ModelData
    start: WarmStart


def select(settings: Settings, data: Observations) -> Selection:
    rng, levels, sparse = (
        np.random.default_rng(0),
        sorted_levels(data),
        wants_inducing(settings.inducing, list(data.sizes)),
    )
    structure = Structure.plain(data)
    chosen = [np.sort(rng.permutation(size)[:PILOT_ROWS]) for size in data.sizes]
    pilot = _pilot(settings, levels, structure, chosen)
    fronts: list[Front] = []
    sites: dict[str, np.ndarray] = {}
    if settings.features is None:
        found = search(pilot, _of_rows(structure, chosen))
        fronts, sites = _fronts(found), _sites(found)
        structure = _of_all_rows(found, structure, levels, chosen, fronts)

    scaling = scaling_for(pilot.x_extremes, levels, settings, structure)
    spec, start = Specification.of(settings, structure), WarmStart(sites)
    if max(data.sizes) > PILOT_ROWS or any(sparse):
        few = model_data(pilot.levels, scaling, settings, _of_rows(structure, chosen)).padded()
        density = Density(cokriging_program, spec._replace(offset_rho=True), few)
        mode = find_modes(density, starts_for(density, spec, few, sites, rng), spec.features is not None)[0]
        start = WarmStart(density.unflatten(mode.vector), laplace(density, mode.vector).root)
        draw = evaluation.condition(spec, few, density.constrain(mode.vector))
        scaled = model_data(levels, scaling, settings, structure)
        settled = [np.isin(np.arange(size), rows) for size, rows in zip(data.sizes, chosen, strict=True)]
        sides, fronts = label_every_row(spec, draw, scaled, settled, fronts)
        for level, rows in enumerate(scaled.levels):
            rows = rows._replace(sides=sides[level])
            inducing = choose_inducing(spec, draw, rows, level, settings.inducing, rng) if sparse[level] else None
            structure = structure.with_level(level, sides=sides[level], inducing=inducing)
    structure = replace(structure, front_scales=tuple(front.scales for front in fronts))
    start = start._replace(sites={**start.sites, **{f"front_weights_{j}": f.weights for j, f in enumerate(fronts)}})
    return Selection(structure, scaling, spec, model_data(levels, scaling, settings, structure), start)


def _pilot(settings: Settings, levels: list[Level], structure: Structure, chosen: list[np.ndarray]) -> Pilot:
    distinct = [np.unique(column) for column in np.concatenate([rows.x for rows in levels]).T]
    extremes = np.column_stack(
        [values[np.clip([0, 1, len(values) - 2, len(values) - 1], 0, len(values) - 1)] for values in distinct]
    )
    others = [
        np.delete(rows.y, some)[np.delete(own.kept, some)]
        for rows, own, some in zip(levels, structure.levels, chosen, strict=True)
    ]
    return Pilot(settings, list(map(taken, levels, chosen)), extremes, others, (), False)


def _of_rows(structure: Structure, chosen: list[np.ndarray]) -> Structure:
    levels = (
        replace(own, status=own.status[rows], sides=own.sides[rows])
        for own, rows in zip(structure.levels, chosen, strict=True)
    )
    return replace(structure, levels=tuple(levels))


def _of_all_rows(
    found: StructureFit, before: Structure, levels: list[Level], chosen: list[np.ndarray], fronts: list[Front]
) -> Structure:
    """The pilot's structure for every row. A row whose side the search did not settle goes by the front."""
    whole: list[LevelStructure] = []
    for level, (own, rows, some) in enumerate(zip(found.structure.levels, levels, chosen, strict=True)):
        status, x = before.levels[level].status.copy(), found.scaling.x(rows.x)
        sides = np.zeros((len(x), len(fronts)), bool)
        for j, (front, item) in enumerate(zip(fronts, found.structure.fronts, strict=True)):
            sides[:, j] = (front.logit(x) > 0) & (item.first_level <= level)
        status[some], sides[some[own.kept]] = own.status, own.sides[own.kept]
        whole.append(replace(own, status=status, sides=sides, noise_hint=found.levels[level].model.data.noise_hint))
    return replace(found.structure, levels=tuple(whole))


def _fronts(found: StructureFit) -> list[Front]:
    slots = (slot for slot, item in enumerate(found.structure.breaks) if item.kind == "front")
    return [found.front(slot, len(found.levels)) for slot in slots]


def _sites(found: StructureFit) -> dict[str, np.ndarray]:
    """The search's sites, unconstrained, in the sizes that the whole program gives them."""
    structure = found.structure
    sites: dict[str, np.ndarray] = {}
    for level, fit in enumerate(found.levels):
        spare = len(fit.model.spec.breaks) - sum(item.first_level <= level for item in structure.breaks)
        by_break = fit.name("jump_length_scale"), fit.name("noise_slope")
        sites |= {name: values[:-spare] if name in by_break else values for name, values in fit.sites.items()}
    slots = (slot for slot, item in enumerate(structure.breaks) if item.kind == "gate")
    return sites | {
        f"gate_weights_{slot}": gate.weights for slot, gate in zip(slots, structure.gate_shapes, strict=True)
    }

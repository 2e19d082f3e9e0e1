"""Settles the program's structure for a data set. It takes no seed: every fit of the data runs the same program."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.coding import mesh_of
from bayes_mfgp.data.observations import Observations
from bayes_mfgp.data.scaling import Scales, Scaling, continuous_inputs, median_row, sorted_levels, taken
from bayes_mfgp.errors import InputError
from bayes_mfgp.inference.optimise import laplace
from bayes_mfgp.inference.submodels import Variant, WarmStart, process_mode
from bayes_mfgp.model import evaluation
from bayes_mfgp.model.data import ModelData, model_data
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.model.sites import PRESENCE
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.model.structure import LevelStructure, Status, Structure
from bayes_mfgp.search.bad_rows import credence
from bayes_mfgp.search.given_scales import GivenScales, given_scales
from bayes_mfgp.search.logistic import Front
from bayes_mfgp.search.loop import search
from bayes_mfgp.search.many_rows import choose_inducing, label_every_row, status_of_every_row, wants_inducing
from bayes_mfgp.search.one_kernel import one_kernel
from bayes_mfgp.search.pilot import Pilot, numeric_inputs, scaling_for
from bayes_mfgp.search.placeholders import placeholder_rows
from bayes_mfgp.search.rivals import Rivals, closest_rivals
from bayes_mfgp.search.shared import NOTHING_SHARED, Shared
from bayes_mfgp.search.structure_fit import StructureFit
from bayes_mfgp.search.unseen import unseen_terms

# The search sees at most this many rows of a level.
PILOT_ROWS = 320


class Selection(NamedTuple):
    """The structure, the program's arguments under it, and where to start fitting."""

    structure: Structure
    scaling: Scaling
    spec: Specification
    data: ModelData
    variants: list[Variant]  # the likeliest first


def select(settings: Settings, data: Observations, shared: Shared = NOTHING_SHARED) -> Selection:
    rng, levels, structure = np.random.default_rng(0), sorted_levels(data), Structure.plain(data)
    if settings.features is not None and (any(structure.labels) or any(own.lacks for own in structure.levels)):
        raise InputError(
            "A feature map takes numbers that every level has, but this data has a category, or a level that lacks an "
            "input. Use DeepMFGP() or DeepMFGP.ar1(), which take both."
        )
    sparse = wants_inducing(settings.inducing, list(data.sizes))
    for level, rows in enumerate(placeholder_rows(levels) if settings.outliers else ()):
        structure = structure.with_level(level, status=rows * np.int8(Status.PLACEHOLDER))
    given = given_scales(settings, data, [own.kept for own in structure.levels])
    structure = replace(structure, scales=given.scales)
    chosen = [np.sort(rng.permutation(size)[:PILOT_ROWS]) for size in data.sizes]
    pilot = _pilot(settings, levels, structure, chosen, given, one_scale=mesh_of(data) is not None)
    pilot = replace(pilot, shared=shared.of_rows(chosen))

    found, rivals, fronts, start = None, None, list[Front](), WarmStart({})
    if settings.features is None:
        found = search(pilot, _of_rows(structure, chosen))
        if rivals := closest_rivals(found):
            found = rivals.present
        fronts, start = _fronts(found), WarmStart(_sites(found, found.structure))
        structure = _of_all_rows(found, structure, levels, chosen, fronts)
    elif settings.outliers or given.scales != Scales.linear(data):
        # A feature map takes the place of all the rest, but the search must see a jump to tell it from bad rows.
        found = search(pilot, _of_rows(structure, chosen))
        for level, own in enumerate(_of_all_rows(found, structure, levels, chosen, _fronts(found)).levels):
            structure = structure.with_level(level, status=own.status)
    if not (sees_all := max(data.sizes) <= PILOT_ROWS and not any(sparse)):
        structure, fronts, start = _beyond_the_pilot(pilot, structure, levels, chosen, sparse, fronts, start, rng)

    scaling = scaling_for(pilot.x_extremes, levels, settings, structure)
    scaling = scaling._replace(below_slope=scaling.y_slope * _slope_ratios(found)) if found else scaling
    structure = _with_blind_spots(
        replace(structure, front_scales=tuple(f.scales for f in fronts)), settings, data, levels, scaling
    )
    start = start._replace(sites={**start.sites, **{f"front_weights_{j}": f.weights for j, f in enumerate(fronts)}})
    variants = _variants(start, rivals)
    if found and settings.features is None and sees_all:
        structure, variants = one_kernel(found, structure, variants)
    spec = Specification.of(settings, structure)
    return Selection(structure, scaling, spec, model_data(levels, scaling, settings, structure), variants)


def _pilot(
    settings: Settings,
    levels: list[Level],
    structure: Structure,
    chosen: list[np.ndarray],
    given: GivenScales,
    one_scale: bool,
) -> Pilot:
    distinct = [np.unique(column) for column in np.concatenate([rows.x for rows in levels]).T]
    extremes = np.column_stack([own[np.clip([0, 1, len(own) - 2, len(own) - 1], 0, len(own) - 1)] for own in distinct])
    others = [
        np.delete(rows.y, some)[np.delete(own.kept, some)]
        for rows, own, some in zip(levels, structure.levels, chosen, strict=True)
    ]
    few = list(map(taken, levels, chosen))
    return Pilot(settings, few, extremes, others, given.open_inputs, given.open_output, structure, one_scale)


def _beyond_the_pilot(
    pilot: Pilot,
    structure: Structure,
    levels: list[Level],
    chosen: list[np.ndarray],
    sparse: list[bool],
    fronts: list[Front],
    start: WarmStart,
    rng: np.random.Generator,
) -> tuple[Structure, list[Front], WarmStart]:
    """Fits all the levels of the pilot together, and judges every row by that fit."""
    settings, few = pilot.settings, _of_rows(structure, chosen)
    spec, scaling = Specification.of(settings, structure), pilot.scaling(few)
    scaled = model_data(pilot.levels, scaling, settings, few)
    process = process_mode(spec, scaled, start, {PRESENCE: np.ones(())}, 0)
    density, mode, draw = process.density, process.modes[0], evaluation.condition(spec, scaled.padded(), process.best)

    settled = [
        np.isin(np.arange(len(own.kept)), some) & own.kept for own, some in zip(structure.levels, chosen, strict=True)
    ]
    judged = [settings.outliers and len(rows.y) > PILOT_ROWS for rows in levels]
    for level in np.flatnonzero(judged).tolist():
        status = structure.levels[level].status
        doubted = (status == Status.OUTLIER) & scaling.y_transforms[level].admits(levels[level].y)
        structure = structure.with_level(level, status=np.where(doubted, np.int8(Status.KEPT), status))
    scaled = model_data(levels, scaling, settings, structure)
    sides, fronts = label_every_row(spec, draw, scaled, settled, fronts)
    for level, rows in enumerate(scaled.levels):
        rows, status = rows._replace(sides=sides[level]), structure.levels[level].status
        status = status_of_every_row(spec, draw, rows, level, status) if judged[level] else status
        rows = rows._replace(mask=status == Status.KEPT)
        inducing = choose_inducing(spec, draw, rows, level, settings.inducing, rng) if sparse[level] else None
        structure = structure.with_level(level, sides=sides[level], status=status, inducing=inducing)
    return structure, fronts, WarmStart(density.unflatten(mode.vector), laplace(density, mode.vector).root)


def _variants(start: WarmStart, rivals: Rivals | None) -> list[Variant]:
    if rivals is None:
        return [Variant(start, {}, 1.0)]
    without = (
        start
        if start.root is not None
        else WarmStart({**start.sites, **_sites(rivals.absent, rivals.present.structure)})
    )
    both = (
        Variant(start, {PRESENCE: np.ones(())}, rivals.chance),
        Variant(without, {PRESENCE: -np.ones(())}, 1 - rivals.chance),
    )
    return sorted(both, key=lambda variant: -variant.weight)


def _with_blind_spots(
    structure: Structure, settings: Settings, data: Observations, levels: list[Level], scaling: Scaling
) -> Structure:
    """What the rows cannot settle, and the bands must allow for."""
    x = [scaling.x(rows.x) for rows in levels]
    for level, own in enumerate(structure.levels if settings.trend == "linear" and settings.features is None else ()):
        continuous = continuous_inputs(data) & numeric_inputs(structure, level)
        structure = structure.with_level(level, unseen=unseen_terms(x[level][own.kept], continuous))
    return structure.with_level(-1, credence=credence(structure, x, scaling.y_transforms[-1].admits(levels[-1].y)))


def _slope_ratios(found: StructureFit) -> np.ndarray:
    """At each level's median row, dy/dz of the level below over its own."""
    scaling, ratios = found.scaling, np.ones(len(found.levels))
    for level, fit in list(enumerate(found.levels))[1:]:
        row = np.flatnonzero(fit.model.kept)[median_row(fit.model.y)]
        below = np.asarray(fit.model.lower[-1].held_at(fit.model.spec, fit.model.data.padded()).belief.means[0])[row]
        there = scaling.y_centre[level - 1] + scaling.y_scale[level - 1] * below
        ratios[level] = scaling.y_transforms[level - 1].slope(there) / scaling.y_slope[level]
    return ratios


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
        hints = found.levels[level].model.data
        status, x = before.levels[level].status.copy(), found.scaling.x(rows.x)
        sides = np.zeros((len(x), len(fronts)), bool)
        for j, (front, item) in enumerate(zip(fronts, found.structure.fronts, strict=True)):
            sides[:, j] = (front.logit(x) > 0) & (item.first_level <= level)
        status[some], sides[some[own.kept]] = own.status, own.sides[own.kept]
        whole.append(
            replace(own, status=status, sides=sides, noise_hint=hints.noise_hint, length_hint=hints.length_hint)
        )
    return replace(found.structure, levels=tuple(whole))


def _fronts(found: StructureFit) -> list[Front]:
    slots = (slot for slot, item in enumerate(found.structure.breaks) if item.kind == "front")
    return [found.front(slot, len(found.levels)) for slot in slots]


def _sites(found: StructureFit, structure: Structure) -> dict[str, np.ndarray]:
    """The search's sites, unconstrained, in the sizes that the whole program gives them."""
    sites: dict[str, np.ndarray] = {}
    for level, fit in enumerate(found.levels):
        spare = len(fit.model.spec.breaks) - sum(item.first_level <= level for item in structure.breaks)
        by_break = fit.name("jump_length_scale"), fit.name("noise_slope")
        sites |= {name: values[:-spare] if name in by_break else values for name, values in fit.sites.items()}
    slots = (slot for slot, item in enumerate(structure.breaks) if item.kind == "gate")
    return sites | {
        f"gate_weights_{slot}": gate.weights for slot, gate in zip(slots, structure.gate_shapes, strict=True)
    }

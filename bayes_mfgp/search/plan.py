"""Settles the program's structure for a data set. It takes no seed: every fit of the data runs the same program."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.optimise import find_modes
from bayes_mfgp.inference.starts import starts_for
from bayes_mfgp.inference.whitening import laplace_whitening
from bayes_mfgp.model import evaluation
from bayes_mfgp.model.data import Inputs
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.model.settings import Form, Settings, Structure
from bayes_mfgp.search.levels import Findings, search
from bayes_mfgp.search.logistic import Front
from bayes_mfgp.search.many_rows import choose_inducing, label_every_row, wants_inducing

# The search sees at most this many rows of a level.
PILOT_ROWS = 320


class Plan(NamedTuple):
    form: Form
    structure: Structure
    inputs: Inputs
    fronts: list[Front]
    start: dict[str, np.ndarray]  # unconstrained; empty for a feature map on few rows
    pilot_axes: np.ndarray | None  # if the start comes from some of the rows, a root of the covariance there


def settle(settings: Settings, inputs: Inputs) -> Plan:
    rng = np.random.default_rng(0)
    sizes = [len(rows.y) for rows in inputs.levels]
    sparse = wants_inducing(settings.inducing, sizes)
    chosen = [np.sort(rng.permutation(size)[:PILOT_ROWS]) for size in sizes]
    pilot = inputs.subset(chosen)
    if settings.features is None:
        found = search(settings, pilot, rng)
    else:
        off = (False,) * len(sizes)
        found = Findings((), off, off, tuple(rows.sides > 0 for rows in pilot.levels), [], {})
    form, start, fronts, axes = Form.of(settings, found.breaks, found.link), found.start, found.fronts, None
    structure = Structure(found.breaks, found.link, found.unrelated, found.sides, _scales(fronts), (None,) * len(sizes))

    if max(sizes) > PILOT_ROWS or any(sparse):
        pilot = pilot.shaped_by(structure).padded()
        density = Density(cokriging_program, form._replace(offset_rho=True), pilot)
        mode = find_modes(density, starts_for(density, form, pilot, start, rng), form.features is not None)[0]
        start, axes = density.unflatten(mode.vector), laplace_whitening(density, mode.vector).axes
        draw = evaluation.condition(form, pilot, density.constrain(mode.vector))
        sides, fronts = label_every_row(form, draw, inputs, chosen, found)
        inducing = tuple(
            choose_inducing(form, draw, rows.x, sides[level], level, settings.inducing, rng) if sparse[level] else None
            for level, rows in enumerate(inputs.levels)
        )
        structure = replace(structure, sides=sides, front_scales=_scales(fronts), inducing=inducing)
    start = start | {f"front_weights_{j}": front.weights for j, front in enumerate(fronts)}
    return Plan(form, structure, inputs.shaped_by(structure), fronts, start, axes)


def _scales(fronts: list[Front]) -> np.ndarray:
    return np.array([front.scales for front in fronts]) if fronts else np.zeros((0, 0))

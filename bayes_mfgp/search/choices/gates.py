"""One more steep but continuous change."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayes_mfgp.gp import polynomials
from bayes_mfgp.model.sites import gate_powers, gate_scales
from bayes_mfgp.model.structure import GateShape
from bayes_mfgp.search.breaks import has_room, with_front, with_gate
from bayes_mfgp.search.choices.fronts import new_fronts
from bayes_mfgp.search.level_fit import OPEN_GATE, SLOTS, LevelFit
from bayes_mfgp.search.logistic import fit_front, scales_of
from bayes_mfgp.search.penalties import GATE_MARGIN, LEAST_GATE
from bayes_mfgp.search.sides import polished
from bayes_mfgp.search.splits import Residuals, divides
from bayes_mfgp.search.structure_fit import StructureFit

HOPELESS_FRONT = -6.0
# Enough rows to resolve a gentle gate at either end of an input.
MANY_ROWS = 128

Sites = dict[str, np.ndarray]


def new_gates(fit: StructureFit) -> Iterator[StructureFit]:
    if not has_room(fit):
        return
    slot, model = len(fit.structure.breaks), fit.model.with_open_gate()
    front = max(fit.offers(new_fronts), key=lambda option: option.evidence, default=None)
    front_gain = front.evidence - fit.evidence if front else -np.inf
    starts = _across_an_input(fit.last) + (_softened(front, slot) if front and front_gain > HOPELESS_FRONT else [])
    opened = model.fit(*map(model.density.flatten, starts))
    if not opened.laplace.log_evidence > fit.last.laplace.log_evidence + max(LEAST_GATE, front_gain + GATE_MARGIN):
        return
    gate = _closed(fit, opened, slot)
    if divides(sides := gate.sides(slot)):
        # A gate may have won only by finding the right sides where the splits did not.
        hardened = polished(with_front(fit, slot, sides), slot)
        if hardened.last.laplace.log_evidence > gate.last.laplace.log_evidence - GATE_MARGIN:
            gate = hardened
    yield gate


def _softened(front: StructureFit, slot: int) -> list[Sites]:
    """The front in `slot` as a gentle gate and as a steep one."""
    x, d = front.model.x, front.model.x.shape[1]
    terms = len(gate_powers(d))
    scales = np.where(np.arange(len(polynomials.exponents(d))) < terms, scales_of(d, 30.0, 0.2), 1e-6)
    line = (fit_front(x, front.sides(slot), scales).weights * scales)[:terms]
    direction = line / max(np.linalg.norm(line[1:]), 1e-9) / gate_scales(d)
    fresh = front.model.density.unflatten(front.model.start())
    return [fresh | {OPEN_GATE: 6 * direction}, _swapped(front.last, slot) | {OPEN_GATE: 25 * direction}]


def _across_an_input(fit: LevelFit) -> list[Sites]:
    """Gates across the input along which the response changes fastest, at the rows that the others predict worst."""
    model, lengths = fit.model, fit.lengths
    scales, axis = gate_scales(len(lengths)), int(lengths.argmin())
    constant, fastest = np.eye(len(scales))[[0, 1 + axis]]

    def start(steepness: float, place: float, **changes: float) -> Sites:
        weights = steepness * (fastest - place * constant) / scales
        return model.density.unflatten(model.start(**changes)) | {OPEN_GATE: weights}

    x, surprise = model.x[:, axis], Residuals(fit.predictive, model.y).surprise()
    calm = {"jump_length_scale": -1.0, "length_scale": 1 + 0.5 * np.log(len(lengths)), "raw_noise": -5.0}
    starts = [start(8, np.average(x, weights=surprise**2), **calm), start(20, x[surprise.argmax()], **calm)]
    ends = (-0.6, 0.6) if len(x) > MANY_ROWS else ()
    return starts + [start(4, place, jump_length_scale=0.0) for place in ends]


def _closed(fit: StructureFit, opened: LevelFit, slot: int) -> StructureFit:
    """Fixes the weights of the gate that `opened` fitted, and gives it the next slot."""
    weights, start = opened.values[OPEN_GATE], fit.model.density.flatten(_swapped(opened, slot) | {OPEN_GATE: 0.0})
    fixed = fit.refit(with_gate(fit.structure, fit.level, GateShape(weights, 0.0)), start)
    cost = fixed.last.laplace.log_evidence - opened.laplace.log_evidence
    return fixed.recosted(with_gate(fit.structure, fit.level, GateShape(weights, cost)))


def _swapped(fit: LevelFit, slot: int) -> Sites:
    """The sites, with those of `slot` and of the open gate in each other's place."""
    sites = {name: values.copy() for name, values in fit.sites.items()}
    for name in {fit.name("jump_length_scale"), fit.name("noise_slope")} & set(sites):
        first = len(sites[name]) - SLOTS - 1
        sites[name][[first + slot, -1]] = sites[name][[-1, first + slot]]
    return sites

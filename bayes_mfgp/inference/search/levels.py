"""The search, from the cheapest level up."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_mfgp.errors import FitError
from bayes_mfgp.inference.optimise import ALL_STARTS_FAILED
from bayes_mfgp.inference.search.breaks import Found, add_breaks, gate_values
from bayes_mfgp.inference.search.logistic import Front, best_front, sharpened_for
from bayes_mfgp.inference.search.sides import inherit, sides_of
from bayes_mfgp.inference.search.trial import Candidate, Trial
from bayes_mfgp.model.inputs import Inputs
from bayes_mfgp.model.settings import Break, Form, Settings

LINK_PENALTY = 3.0
FEW_ROWS = 64
OVERHANG = 0.3  # in scaled inputs, which span 2

log = logging.getLogger(__name__)


class Findings(NamedTuple):
    breaks: tuple[Break, ...]
    link: tuple[bool, ...]
    sides: tuple[np.ndarray, ...]  # per level, (rows, fronts)
    fronts: list[Front]
    start: dict[str, np.ndarray]  # the Gaussian process's sites, unconstrained


def search(settings: Settings, inputs: Inputs, rng: np.random.Generator) -> Findings:
    form = Form.of(settings, (), ())
    trials: list[Trial] = []
    breaks: list[Break] = []
    shapes: list[Front | np.ndarray] = []  # per break, its front or its gate's weights
    for level, rows in enumerate(inputs.levels):
        columns = np.array([_column(shape, rows.x) for shape in shapes]).reshape(-1, len(rows.y)).T
        trial = _first_fit(Candidate(form, inputs, tuple(trials), columns))
        for slot, shape in enumerate(shapes):
            if isinstance(shape, Front):
                trial = inherit(trial, slot, shape, rng)
        if level and settings.link and _covers_dearer_rows(inputs, level - 1):
            trial = _linked_if_better(trial)
        for slot, shape in enumerate(shapes):
            if isinstance(shape, Front):
                shapes[slot] = sharpened_for(shape, rows.x, sides_of(trial, slot))
        found = add_breaks(trial, rng) if settings.jumps else Found(trial)
        for gate in found.gates:
            breaks.append(Break("gate" if gate else "front", level))
            shapes.append(gate.weights if gate else best_front(rows.x, sides_of(found.trial, len(shapes))))
        trials.append(found.trial)

    slots = [slot for slot, item in enumerate(breaks) if item.kind == "front"]
    padded = (np.pad(t.candidate.columns, [(0, 0), (0, len(breaks) - t.candidate.columns.shape[1])]) for t in trials)
    start = {f"gate_weights_{slot}": shape for slot, shape in enumerate(shapes) if not isinstance(shape, Front)}
    for level, trial in enumerate(trials):
        start |= _renamed(trial, level)
    return Findings(
        tuple(breaks),
        tuple(trial.candidate.link for trial in trials),
        tuple(columns[:, slots] > 0 for columns in padded),
        [shape for shape in shapes if isinstance(shape, Front)],
        start,
    )


def _column(shape: Front | np.ndarray, x: np.ndarray) -> np.ndarray:
    return (shape.logit(x) > 0) - 0.5 if isinstance(shape, Front) else gate_values(x, shape)


def _first_fit(candidate: Candidate) -> Trial:
    """From a wiggly start and a smooth one; few rows leave more modes, and make more starts cheap."""
    typical = 0.5 * np.log(candidate.rows.x.shape[1])
    starts = [
        candidate.start(length_scale=typical - 1.5, raw_noise=-2.5),
        candidate.start(length_scale=typical + 0.3, amplitude=0.5),
    ]
    if len(candidate.rows.y) <= FEW_ROWS:
        starts += [
            candidate.start(amplitude=-2.0, raw_noise=-6.0, slope=3.0),
            candidate.start(length_scale=typical + 1.0, amplitude=1.5, raw_noise=-6.0, roughness=-6.0),
            candidate.start(length_scale=typical - 0.7, amplitude=0.0, raw_noise=-6.0, roughness=-6.0),
        ]
    trial = candidate.fit(*starts)
    if not np.isfinite(trial.mode.potential):
        raise FitError(ALL_STARTS_FAILED)
    return trial


def _covers_dearer_rows(inputs: Inputs, level: int) -> bool:
    """The link takes a level's mean for the truth, and squares it. That is not safe where the level is extrapolated."""
    own, dearer = inputs.levels[level].x, np.concatenate([rows.x for rows in inputs.levels[level + 1 :]])
    return bool(np.all((dearer > own.min(0) - OVERHANG) & (dearer < own.max(0) + OVERHANG)))


def _linked_if_better(trial: Trial) -> Trial:
    candidate = replace(trial.candidate, link=True)
    linked = candidate.fit(*(candidate.start(amplitude=0.5, length_scale=k, slope=2 * k - 2) for k in (0.0, 1.0, 2.0)))
    log.debug("level %d: the link gains %.1f", len(candidate.lower), linked.evidence - trial.evidence)
    return linked if linked.evidence > trial.evidence + LINK_PENALTY else trial


def _renamed(trial: Trial, level: int) -> dict[str, np.ndarray]:
    """A trial's sites under the names, and in the sizes, that the whole program gives them."""
    suffix = trial.candidate.suffix
    sites = {name.removesuffix(suffix): value for name, value in trial.sites.items() if name.endswith(suffix)}
    sites["jump_length_scale"] = sites["jump_length_scale"][: trial.candidate.columns.shape[1]]
    return {f"{name}_{level}": value for name, value in sites.items()}

"""The search, from the cheapest level up."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_mfgp.errors import FitError
from bayes_mfgp.inference.optimise import ALL_STARTS_FAILED
from bayes_mfgp.inference.whitening import laplace_whitening
from bayes_mfgp.model.data import Inputs
from bayes_mfgp.model.settings import Break, Form, Settings
from bayes_mfgp.search.breaks import FEWEST_ROWS, Found, add_breaks, gate_values
from bayes_mfgp.search.logistic import Front, best_front, sharpened_for
from bayes_mfgp.search.sides import inherit, sides_of
from bayes_mfgp.search.trial import Candidate, Trial

LINK_PENALTY = 3.0
# In scaled units: the level below then accounts for under a tenth of the variance.
SMALL_RHO = 0.3
FEW_ROWS = 64
OVERHANG = 0.3  # in scaled inputs, which span 2

log = logging.getLogger(__name__)


class Findings(NamedTuple):
    breaks: tuple[Break, ...]
    link: tuple[bool, ...]
    unrelated: tuple[bool, ...]
    sides: tuple[np.ndarray, ...]  # per level, (rows, fronts)
    fronts: list[Front]
    start: dict[str, np.ndarray]  # the Gaussian process's sites, unconstrained


def search(settings: Settings, inputs: Inputs, rng: np.random.Generator) -> Findings:
    form = Form.of(settings, (), ())
    trials: list[Trial] = []
    breaks: list[Break] = []
    shapes: list[Front | np.ndarray] = []  # per break, its front or its gate's weights
    unrelated: list[bool] = []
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
        apart = _unrelated_if_better(found.trial) if level and settings.link and settings.priors.rho is None else None
        unrelated.append(apart is not None)
        trials.append(apart or found.trial)

    slots = [slot for slot, item in enumerate(breaks) if item.kind == "front"]
    padded = (np.pad(t.candidate.columns, [(0, 0), (0, len(breaks) - t.candidate.columns.shape[1])]) for t in trials)
    start = {f"gate_weights_{slot}": shape for slot, shape in enumerate(shapes) if not isinstance(shape, Front)}
    for level, trial in enumerate(trials):
        start |= _renamed(trial, level)
    return Findings(
        tuple(breaks),
        tuple(trial.candidate.link for trial in trials),
        tuple(unrelated),
        tuple(columns[:, slots] > 0 for columns in padded),
        [shape for shape in shapes if isinstance(shape, Front)],
        start,
    )


def _column(shape: Front | np.ndarray, x: np.ndarray) -> np.ndarray:
    return (shape.logit(x) > 0) - 0.5 if isinstance(shape, Front) else gate_values(x, shape)


def _first_fit(candidate: Candidate) -> Trial:
    trial = candidate.fit(*_first_starts(candidate))
    if not np.isfinite(trial.mode.potential):
        raise FitError(ALL_STARTS_FAILED)
    return trial


def _first_starts(candidate: Candidate) -> list[np.ndarray]:
    """A wiggly start and a smooth one; few rows leave more modes, and make more starts cheap."""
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
    if candidate.columns.shape[1]:  # the response may be busy only where the inherited breaks are
        starts.append(candidate.start(length_scale=typical + 1.0, jump_length_scale=-2.5, roughness=-1.0))
    return starts


def _covers_dearer_rows(inputs: Inputs, level: int) -> bool:
    """The link takes a level's mean for the truth, and squares it. That is not safe where the level is extrapolated."""
    own, dearer = inputs.levels[level].x, np.concatenate([rows.x for rows in inputs.levels[level + 1 :]])
    return bool(np.all((dearer > own.min(0) - OVERHANG) & (dearer < own.max(0) + OVERHANG)))


def _linked_if_better(trial: Trial) -> Trial:
    candidate = replace(trial.candidate, link=True)
    linked = candidate.fit(*(candidate.start(amplitude=0.5, length_scale=k, slope=2 * k - 2) for k in (0.0, 1.0, 2.0)))
    log.debug("level %d: the link gains %.1f", len(candidate.lower), linked.evidence - trial.evidence)
    return linked if linked.evidence > trial.evidence + LINK_PENALTY else trial


def _unrelated_if_better(trial: Trial) -> Trial | None:
    """A few rows can lend a small ρ to an unrelated level by accident, which then passes its wiggles on.

    It is tried only where the rows rule a large ρ out. Rows that say little of ρ would choose zero for its simplicity.
    """
    before = trial.candidate
    if before.link or len(before.rows.y) < FEWEST_ROWS or _largest_rho(trial) > SMALL_RHO:
        return None
    candidate = replace(before, inputs=before.inputs.with_unrelated([len(before.lower)]))
    apart = candidate.fit(trial.mode.vector, *_first_starts(candidate))
    log.debug("level %d: no relation gains %.1f", len(before.lower), apart.evidence - trial.evidence)
    return apart if apart.evidence > trial.evidence else None


def _largest_rho(trial: Trial) -> float:
    """The size of ρ, two standard deviations out."""
    density = trial.candidate.density
    axes = laplace_whitening(density, trial.mode.vector).axes
    along_rho = density.flatten({"raw_rho_1": 1.0})
    column = axes @ along_rho @ axes
    step = 2 * column / np.sqrt(column @ along_rho)
    return float(np.abs(density.constrain(trial.mode.vector + np.array([step, -step]))["raw_rho_1"]).max())


def _renamed(trial: Trial, level: int) -> dict[str, np.ndarray]:
    """A trial's sites under the names, and in the sizes, that the whole program gives them."""
    suffix = trial.candidate.suffix
    sites = {name.removesuffix(suffix): value for name, value in trial.sites.items() if name.endswith(suffix)}
    sites["jump_length_scale"] = sites["jump_length_scale"][: trial.candidate.columns.shape[1]]
    return {f"{name}_{level}": value for name, value in sites.items()}

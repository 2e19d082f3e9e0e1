"""Adding fronts and gates to a level, one at a time, for as long as the evidence pays for them."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds

from bayes_mfgp.gp import polynomials
from bayes_mfgp.inference.search.logistic import fit_front, quick_front, scales_of
from bayes_mfgp.inference.search.proposals import Proposal, divides, propose_jumps, propose_kink, same_split
from bayes_mfgp.inference.search.sides import polish, sides_of
from bayes_mfgp.inference.search.trial import SLOTS, Trial
from bayes_mfgp.model.sites import gate_powers, gate_scales

FEWEST_ROWS = 10
# In nats, on top of the Occam factors in the evidence. A false jump does more harm than a missed small one.
FRONT_PENALTY, GATE_PENALTY = 8.0, 8.0
# Where both fit, a front is the safer choice: a gate that no row resolves gives NUTS a posterior of cliffs.
GATE_MARGIN = 3.0
HOPELESS = -6.0
SMOOTH_LENGTH, SMOOTH_NOISE = 0.6, 0.03

log = logging.getLogger(__name__)


class Found(NamedTuple):
    """A level with some new breaks, which take the slots after those that it inherited."""

    trial: Trial
    gates: tuple[np.ndarray | None, ...] = ()  # per new break, a gate's weights or None for a front
    gate_cost: float = 0.0  # the Occam factors of the gates, whose weights the trial now holds fixed

    def front_slots(self) -> list[int]:
        first = self.trial.candidate.columns.shape[1] - len(self.gates)
        return [first + k for k, weights in enumerate(self.gates) if weights is None]

    def evidence(self) -> float:
        x = self.trial.candidate.rows.x
        fronts = sum(quick_front(x, sides_of(self.trial, slot)).evidence for slot in self.front_slots())
        return self.trial.evidence + fronts - self.gate_cost

    def score(self) -> float:
        return self.evidence() - sum(FRONT_PENALTY if weights is None else GATE_PENALTY for weights in self.gates)


def add_breaks(trial: Trial, rng: np.random.Generator) -> Found:
    """Looks past a break that does not pay, since one of several jumps gains little while the others remain."""
    best = current = Found(trial)
    misses = 0
    while current.trial.candidate.columns.shape[1] < SLOTS and len(trial.candidate.rows.y) >= FEWEST_ROWS:
        if (longer := _one_more(current, rng)) is None:
            break
        gain = longer.evidence() - current.evidence()
        log.debug(
            "level %d: a %s gains %.1f",
            len(trial.candidate.lower),
            "front" if longer.gates[-1] is None else "gate",
            gain,
        )
        current = _tidied(longer) if gain > 0 else longer
        if current.score() > best.score():
            best, misses = current, 0
        elif gain < 0 or (misses := misses + 1) > 2:
            break
    return best


def _one_more(found: Found, rng: np.random.Generator) -> Found | None:
    trial, slot = found.trial, found.trial.candidate.columns.shape[1]
    options = []
    for proposal in _finalists(trial, rng):
        candidate = trial.candidate.with_column(slot, proposal.sides - 0.5)
        other = polish(candidate.fit(trial.mode.vector, candidate.start()), slot)
        if divides(sides_of(other, slot)):
            options.append(Found(other, (*found.gates, None), found.gate_cost))
    if not options:
        return None
    front = max(options, key=Found.evidence)
    if front.evidence() - found.evidence() < HOPELESS:
        return front
    gate = _as_gate(found, front.trial, slot)
    log.debug("front %.1f, gate %.1f", front.evidence() - found.evidence(), gate.evidence() - found.evidence())
    return gate if gate.evidence() > max(front.evidence() + GATE_MARGIN, found.evidence() + GATE_PENALTY) else front


def _finalists(trial: Trial, rng: np.random.Generator) -> list[Proposal]:
    """Splits are screened under the fit so far and under one that is too smooth to have absorbed a jump."""
    x, y = trial.candidate.rows.x, trial.candidate.rows.y
    free, smooth = trial.prior(), _smoothed(trial).prior()
    groups = [propose_jumps(x, y, smooth, rng), propose_jumps(x, y, free, rng) + propose_kink(x, y, free, rng)]
    taken = [column > 0 for column in trial.candidate.columns.T]
    finalists = []
    for group in groups:
        for proposal in sorted(group, key=lambda proposal: -proposal.score):
            if not any(same_split(proposal.sides, sides) for sides in taken):
                finalists.append(proposal)
                taken.append(proposal.sides)
                break
    return [proposal for proposal in finalists if proposal.score > 2 * HOPELESS]


def _smoothed(trial: Trial) -> Trial:
    candidate, density = trial.candidate, trial.candidate.density
    free = {name: np.inf for name, _ in density.recipe.shapes}
    least = {
        f"length_scale{candidate.suffix}": np.log(SMOOTH_LENGTH),
        f"raw_noise{candidate.suffix}": np.log(SMOOTH_NOISE),
    }
    most = {f"roughness{candidate.suffix}": -4.0, f"amplitude{candidate.suffix}": 1.0}
    bounds = Bounds(density.flatten(dict.fromkeys(free, -np.inf) | least), density.flatten(free | most))
    return candidate.fit(np.clip(candidate.start(raw_noise=-1.5), bounds.lb, bounds.ub), bounds=bounds)


def _as_gate(found: Found, front: Trial, slot: int) -> Found:
    """The front in `slot` softened into a gate, from a gentle start and a steep one."""
    before = found.trial.candidate
    x, d = before.rows.x, before.rows.x.shape[1]
    terms = len(gate_powers(d))
    scales = np.where(np.arange(len(polynomials.exponents(d))) < terms, scales_of(d, 30.0, 0.2), 1e-6)
    line = fit_front(x, sides_of(front, slot), scales)
    direction = (line.weights * scales)[:terms] / max(np.linalg.norm((line.weights * scales)[1:terms]), 1e-9)
    candidate = replace(before, open_gate=True)
    kernels = candidate.density.unflatten(candidate.start()), front.sites
    starts = [
        sites | {"gate_weights": k * direction / gate_scales(d)} for sites, k in zip(kernels, (6, 25), strict=True)
    ]
    opened = candidate.fit(*map(candidate.density.flatten, starts))
    closed = before.with_column(slot, gate_values(x, opened.values["gate_weights"]))
    fixed = closed.fit(closed.density.flatten(opened.sites | {"gate_weights": 0.0}))
    return Found(
        fixed, (*found.gates, opened.values["gate_weights"]), found.gate_cost + fixed.evidence - opened.evidence
    )


def gate_values(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.tanh(polynomials.basis(x, gate_powers(x.shape[1])) @ (gate_scales(x.shape[1]) * weights) / 2) / 2


def _tidied(found: Found) -> Found:
    """With a new break in place, the earlier fronts can be labelled better, and one may turn out to be spare."""
    earlier = [slot for slot in found.front_slots() if slot < found.trial.candidate.columns.shape[1] - 1]
    for slot in earlier:
        found = found._replace(trial=polish(found.trial, slot))
    for slot in reversed(earlier):
        columns = found.trial.candidate.columns
        place = slot - (columns.shape[1] - len(found.gates))
        candidate = replace(found.trial.candidate, columns=np.delete(columns, slot, axis=1))
        shorter = Found(
            candidate.fit(found.trial.mode.vector), found.gates[:place] + found.gates[place + 1 :], found.gate_cost
        )
        if shorter.evidence() > found.evidence():
            found = shorter
    return found

"""Adding fronts and gates to a level, one at a time, for as long as the evidence pays for them."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds

from bayes_mfgp.gp import polynomials
from bayes_mfgp.inference.starts import TYPICAL
from bayes_mfgp.model.sites import gate_powers, gate_scales
from bayes_mfgp.search.logistic import fit_front, quick_front, scales_of
from bayes_mfgp.search.proposals import (
    Proposal,
    Residuals,
    divides,
    propose_jumps,
    propose_kink,
    same_split,
)
from bayes_mfgp.search.sides import polish, relabelled, scored_labellings, sides_of
from bayes_mfgp.search.trial import SLOTS, Trial

FEWEST_ROWS = 10
# In nats, on top of the Occam factors in the evidence. A false jump does more harm than a missed small one.
LEAST_PENALTY, ROWS_PER_NAT = 3.0, 4
# A gate is also a warp of the inputs, which helps a little on most noise-free data and slows NUTS a lot.
GATE_PENALTY = 15.0
# Where both fit, a front is the safer choice: a gate that no row resolves gives NUTS a posterior of cliffs.
GATE_MARGIN = 3.0
HOPELESS = -6.0
# Enough rows to resolve a gentle gate at either end of an input.
MANY_ROWS = 128
SMOOTH_LENGTH, SMOOTH_NOISE = 0.6, 0.03

log = logging.getLogger(__name__)


class Gate(NamedTuple):
    weights: np.ndarray
    cost: float  # the Occam factor of the weights, which a trial holds fixed once the gate is placed


class Found(NamedTuple):
    """A level with some new breaks, which take the slots after those that it inherited."""

    trial: Trial
    gates: tuple[Gate | None, ...] = ()  # per new break; None for a front

    @property
    def first_slot(self) -> int:
        return self.trial.candidate.columns.shape[1] - len(self.gates)

    def front_slots(self) -> list[int]:
        return [self.first_slot + k for k, gate in enumerate(self.gates) if gate is None]

    def evidence(self) -> float:
        x = self.trial.candidate.rows.x
        fronts = sum(quick_front(x, sides_of(self.trial, slot)).evidence for slot in self.front_slots())
        return self.trial.evidence + fronts - sum(gate.cost for gate in self.gates if gate)

    def score(self) -> float:
        """A front's penalty grows with the rows, as does what a false one can gain from mending a kernel's misfit."""
        rows, inputs = self.trial.candidate.rows.x.shape
        front = min(LEAST_PENALTY + rows / ROWS_PER_NAT, 10 + 2 * inputs)
        return self.evidence() - sum(GATE_PENALTY if gate else front for gate in self.gates)

    def without(self, slot: int) -> Found:
        before, place, sites = self.trial.candidate, slot - self.first_slot, self.trial.sites
        candidate, name = (
            replace(before, columns=np.delete(before.columns, slot, axis=1)),
            f"jump_length_scale{before.suffix}",
        )
        sites[name] = np.r_[np.delete(sites[name], slot), TYPICAL["jump_length_scale"]]
        return Found(
            candidate.fit(candidate.density.flatten(sites), candidate.start()),
            self.gates[:place] + self.gates[place + 1 :],
        )

    def as_front(self, slot: int, sides: np.ndarray) -> Found:
        """With a front in `slot`, which may be the next free one."""
        place = slot - self.first_slot
        return Found(
            polish(relabelled(self.trial, slot, sides), slot), (*self.gates[:place], None, *self.gates[place + 1 :])
        )


def add_breaks(trial: Trial, rng: np.random.Generator) -> Found:
    """One gate can blur several jumps and so beat each alone. So after a gate, fronts alone get a turn."""
    found = _greedily(trial, rng, gates=True)
    if any(found.gates) and (fronts := _greedily(trial, rng, gates=False)).score() > found.score() + GATE_MARGIN:
        return fronts
    return found


def _greedily(trial: Trial, rng: np.random.Generator, gates: bool) -> Found:
    """Looks past a break that does not pay, since one of several jumps gains little while the others remain."""
    best = current = Found(trial)
    misses = 0
    while current.trial.candidate.columns.shape[1] < SLOTS and len(trial.candidate.rows.y) >= FEWEST_ROWS:
        front = _with_front(current, rng)
        if (longer := _gate_if_better(current, front) if gates else front) is None:
            break
        gain = longer.evidence() - current.evidence()
        log.debug(
            "level %d: a %s gains %.1f",
            len(trial.candidate.lower),
            "front" if longer.gates[-1] is None else "gate",
            gain,
        )
        tidied = _tidied(longer) if gain > 0 else longer
        # Tidying may drop a break that does not pay yet, and so lead back to where this step began.
        current = tidied if len(tidied.gates) == len(longer.gates) or tidied.score() > best.score() + 1 else longer
        if current.score() > best.score():
            best, misses = current, 0
        elif gain < 0 or (misses := misses + 1) > 2:
            break
    return best


def _with_front(found: Found, rng: np.random.Generator) -> Found | None:
    slot = found.trial.candidate.columns.shape[1]
    options = [found.as_front(slot, proposal.sides) for proposal in _finalists(found.trial, rng)]
    options = [option for option in options if divides(sides_of(option.trial, slot))]
    return max(options, key=Found.evidence, default=None)


def _gate_if_better(found: Found, front: Found | None) -> Found | None:
    trial, slot = found.trial, found.trial.candidate.columns.shape[1]
    front_gain = front.evidence() - found.evidence() if front else -np.inf
    starts = _axis_gate_starts(trial) + (_softened_starts(front.trial, slot) if front and front_gain > HOPELESS else [])
    candidate = replace(trial.candidate, open_gate=True)
    opened = candidate.fit(*map(candidate.density.flatten, starts))
    if not opened.evidence > trial.evidence + max(GATE_PENALTY, front_gain + GATE_MARGIN):
        return front
    gate = _with_gate(found, opened)
    if not divides(sides := sides_of(gate.trial, slot)):
        return gate
    # A gate may have won only by finding the right sides where the proposals did not.
    hardened = found.as_front(slot, sides)
    return hardened if hardened.trial.evidence > gate.trial.evidence - GATE_MARGIN else gate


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
    free = {name: np.inf for name, _ in density.potential.shapes}
    least = {
        f"length_scale{candidate.suffix}": np.log(SMOOTH_LENGTH),
        f"raw_noise{candidate.suffix}": np.log(SMOOTH_NOISE),
    }
    most = {f"roughness{candidate.suffix}": -4.0, f"amplitude{candidate.suffix}": 1.0}
    bounds = Bounds(density.flatten(dict.fromkeys(free, -np.inf) | least), density.flatten(free | most))
    return candidate.fit(np.clip(candidate.start(raw_noise=-1.5), bounds.lb, bounds.ub), bounds=bounds)


def _softened_starts(front: Trial, slot: int) -> list[dict[str, np.ndarray]]:
    """The front in `slot` as a gentle gate and as a steep one."""
    candidate = front.candidate
    x, d = candidate.rows.x, candidate.rows.x.shape[1]
    terms = len(gate_powers(d))
    scales = np.where(np.arange(len(polynomials.exponents(d))) < terms, scales_of(d, 30.0, 0.2), 1e-6)
    line = (fit_front(x, sides_of(front, slot), scales).weights * scales)[:terms]
    direction = line / max(np.linalg.norm(line[1:]), 1e-9) / gate_scales(d)
    fresh = candidate.density.unflatten(candidate.start())
    return [fresh | {"gate_weights": 6 * direction}, front.sites | {"gate_weights": 25 * direction}]


def _axis_gate_starts(trial: Trial) -> list[dict[str, np.ndarray]]:
    """Gates across the input along which the response changes fastest, at the rows that the others predict worst."""
    candidate, prior = trial.candidate, trial.prior()
    lengths = trial.values[f"length_scale{candidate.suffix}"]
    scales, axis = gate_scales(len(lengths)), int(lengths.argmin())
    constant, fastest = np.eye(len(scales))[[0, 1 + axis]]

    def start(steepness: float, place: float, **changes: float) -> dict[str, np.ndarray]:
        weights = steepness * (fastest - place * constant) / scales
        return candidate.density.unflatten(candidate.start(**changes)) | {"gate_weights": weights}

    x, surprise = candidate.rows.x[:, axis], Residuals(prior, candidate.rows.y).surprise()
    calm = {"jump_length_scale": -1.0, "length_scale": 1 + 0.5 * np.log(len(lengths)), "raw_noise": -5.0}
    starts = [start(8, np.average(x, weights=surprise**2), **calm), start(20, x[surprise.argmax()], **calm)]
    ends = (-0.6, 0.6) if len(x) > MANY_ROWS else ()
    return starts + [start(4, place, jump_length_scale=0.0) for place in ends]


def _with_gate(found: Found, opened: Trial) -> Found:
    """Fixes the weights of the gate that `opened` fitted, and gives it the next slot."""
    before = found.trial.candidate
    x, slot = before.rows.x, before.columns.shape[1]
    closed = before.with_column(slot, gate_values(x, opened.values["gate_weights"]))
    fixed = closed.fit(closed.density.flatten(opened.sites | {"gate_weights": 0.0}))
    return Found(fixed, (*found.gates, Gate(opened.values["gate_weights"], fixed.evidence - opened.evidence)))


def gate_values(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.tanh(polynomials.basis(x, gate_powers(x.shape[1])) @ (gate_scales(x.shape[1]) * weights) / 2) / 2


def _tidied(found: Found) -> Found:
    """Breaks placed while another jump was still unexplained may be mislabelled, of the wrong kind, or spare."""
    last = found.trial.candidate.columns.shape[1] - 1
    earlier = range(found.first_slot, last)
    for slot in reversed(earlier):
        found = max(_simpler(found, slot), key=Found.score)
    for slot in range(earlier.start, found.trial.candidate.columns.shape[1]) if earlier else ():
        if slot in found.front_slots():
            found = found._replace(trial=polish(found.trial, slot))
        elif (front := found.as_front(slot, sides_of(found.trial, slot))).score() > found.score() - GATE_MARGIN:
            found = front
    return found


def _simpler(found: Found, slot: int) -> Iterator[Found]:
    """As it is; without the break in `slot`; and with that break merged into a front, as two can be pieces of one."""
    yield found
    yield (shorter := found.without(slot))
    mine, merges = sides_of(found.trial, slot), []
    for other in shorter.front_slots():
        theirs = sides_of(shorter.trial, other)
        options = [
            sides
            for sides in (mine ^ theirs, mine & theirs, mine | theirs, mine & ~theirs, mine | ~theirs)
            if divides(sides)
        ]
        merges += [(score, other, sides) for score, sides in scored_labellings(shorter.trial, other, options)]
    for _, other, sides in sorted(merges, key=lambda merge: -merge[0])[:2]:
        yield shorter.as_front(other, sides)

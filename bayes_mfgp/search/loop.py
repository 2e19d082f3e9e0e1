"""The one loop in which every kind of choice competes, level by level from the cheapest."""

from __future__ import annotations

import logging
from collections.abc import Sequence

import numpy as np

from bayes_mfgp.errors import FitError
from bayes_mfgp.inference.optimise import ALL_STARTS_FAILED
from bayes_mfgp.model.structure import Structure
from bayes_mfgp.search.choices.fronts import new_fronts
from bayes_mfgp.search.choices.gates import new_gates
from bayes_mfgp.search.choices.noise import uneven_noise
from bayes_mfgp.search.choices.other_outputs import shared_fronts, shared_scales, shared_sides
from bayes_mfgp.search.choices.outliers import new_outliers, sound_rows_back
from bayes_mfgp.search.choices.positions import label_positions
from bayes_mfgp.search.choices.relation import relations
from bayes_mfgp.search.choices.scales import input_scales, output_scales
from bayes_mfgp.search.choices.shifted_fronts import shifted_fronts
from bayes_mfgp.search.choices.simpler_breaks import simpler_breaks
from bayes_mfgp.search.choices.sources import sources
from bayes_mfgp.search.choices.tied_kernel import tied_kernel
from bayes_mfgp.search.pilot import Pilot
from bayes_mfgp.search.structure_fit import Choice, StructureFit, with_next_level

CHOICES: tuple[Choice, ...] = (
    input_scales,
    output_scales,
    new_outliers,
    uneven_noise,
    label_positions,
    sources,
    tied_kernel,
    relations,
    shared_scales,
    shared_fronts,
    new_fronts,
    new_gates,
)
# These mend what is already there, so each winner gets them before the next round.
REFINEMENTS: tuple[Choice, ...] = (shifted_fronts, shared_sides, simpler_breaks, sound_rows_back)

# In nats. A smaller gain is the optimiser's own scatter, and no Hessian makes up for a larger loss.
LEAST_GAIN, HOPELESS = 0.25, -35.0
MOST_ROUNDS, MOST_UNPAID_BREAKS = 16, 3

log = logging.getLogger(__name__)


def search(pilot: Pilot, structure: Structure) -> StructureFit:
    fit = with_next_level(pilot, structure, ())
    while True:
        if not np.isfinite(fit.last.mode.potential):
            raise FitError(ALL_STARTS_FAILED)
        best = _improved(fit, CHOICES)
        if best.slots("gate", own=True):  # one gate can blur several jumps, and so beat each alone
            best = max(best, _improved(fit, [c for c in CHOICES if c is not new_gates]), key=lambda own: own.score)
        if len(best.levels) == len(pilot.levels):
            return best
        fit = with_next_level(pilot, _inherited(best), best.levels)


def _improved(fit: StructureFit, choices: Sequence[Choice]) -> StructureFit:
    """Looks past a break that does not pay, since one of several jumps gains little while the others remain."""
    best = current = _refined(fit, -np.inf)
    unpaid = 0
    for _ in range(MOST_ROUNDS):
        options = _options(current, choices)
        winner = max(options, key=lambda option: option.score, default=current)
        if winner.score < current.score + LEAST_GAIN:
            longer = [option for option in options if len(option.structure.breaks) > len(current.structure.breaks)]
            winner = max(longer, key=lambda option: option.evidence, default=current)
            if winner.evidence <= current.evidence:
                break
        current = _refined(winner, best.score)
        if current.score > best.score:
            best, unpaid = current, 0
        elif (unpaid := unpaid + 1) >= MOST_UNPAID_BREAKS:
            break
    return best


def _refined(fit: StructureFit, best_score: float) -> StructureFit:
    for _ in range(MOST_ROUNDS):
        # Dropping a break that does not pay yet would only lead back to where the search has been.
        options = [
            option
            for option in _options(fit, REFINEMENTS)
            if len(option.structure.breaks) >= len(fit.structure.breaks) or option.score > best_score + 1
        ]
        if (winner := max(options, key=lambda option: option.score, default=fit)).score < fit.score + LEAST_GAIN:
            break
        fit = winner
    return fit


def _options(fit: StructureFit, choices: Sequence[Choice]) -> list[StructureFit]:
    options = []
    for choice in choices:
        hopeful = [
            option
            for option in fit.offers(choice)
            if option is not fit and option.rough_score > fit.rough_score + HOPELESS
        ]
        if hopeful and log.isEnabledFor(logging.DEBUG):
            gains = " ".join(f"{option.score - fit.score:+.1f}" for option in hopeful)
            log.debug("level %d, score %.1f: %s %s", fit.level, fit.score, choice.__name__, gains)
        options += hopeful
    return options


def _inherited(fit: StructureFit) -> Structure:
    """The next level starts with the fronts where they are now, and with noise that is uneven if this level's is."""
    level, structure = fit.level + 1, fit.structure
    x = fit.scaling.x(fit.pilot.levels[level].x)
    slots = [slot for slot, item in enumerate(structure.breaks) if item.kind == "front"]
    sides = np.reshape([fit.front(slot, level).logit(x) > 0 for slot in slots], (-1, len(x))).T.astype(bool)
    uneven = structure.levels[fit.level].uneven_noise and fit.pilot.parts(level).uneven_noise
    return structure.with_level(level, sides=sides, uneven_noise=uneven)

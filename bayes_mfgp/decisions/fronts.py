"""Doubt about where a jump lies, which is most of the error near one.

A draw's front is soft, and a MAP fit has only one. Its chances say neither what a run would tell about its neighbours
nor that the side of a point behind a known row is settled. So they are turned into many crisp fronts ("worlds"), each
of which puts the existing rows on their own sides.
"""

from __future__ import annotations

import numpy as np

from bayes_mfgp.data.scaling import row_order
from bayes_mfgp.gp import polynomials
from bayes_mfgp.model.fronts import front_logit
from bayes_mfgp.posterior.posterior import Posterior

WORLDS = 512
WAVES = 24
STEPS = 150
NEAREST_ROWS = 128
LOGISTIC_STD = np.pi / np.sqrt(3)
# A row this far on its wrong side, in log odds, costs a world one nat: no world is ruled out if rows contradict.
SLACK = 0.02


class CrispFronts:
    """A world is a draw's log odds, a smooth random ripple as large as their softness, and a shift per level."""

    def __init__(self, posterior: Posterior, front: int, rng: np.random.Generator) -> None:
        self._posterior = posterior
        self.first_level = posterior.structure.fronts[front].first_level
        self._scales = posterior.structure.front_scales[front]
        inputs = len(posterior.data.inputs)
        self._frequencies = rng.standard_normal((inputs, WAVES)) / np.sqrt(inputs)

        draws = np.arange(WORLDS) * np.prod(posterior.shape) // WORLDS
        self._weights = np.concatenate(posterior.sites[f"front_weights_{front}"])[draws]
        shifts = np.concatenate(posterior.sites.get(f"front_shift_{front}", np.empty((*posterior.shape, 0))))[draws]
        # Per world, the ripple's coefficients and then the shifts. All are standard normal before the rows are seen.
        self._state = np.hstack([np.zeros((WORLDS, 2 * WAVES)), shifts])
        self._mix(front, rng)

    def sides(self, x: np.ndarray, level: int) -> np.ndarray:
        """(worlds, n) booleans."""
        return self._logits(self._state, *self._bases(x), level) > 0

    def _bases(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scaled = self._posterior.scaling.x(x)
        phase = scaled @ self._frequencies
        waves = np.hstack([np.cos(phase), np.sin(phase)]) * LOGISTIC_STD / np.sqrt(WAVES)
        return polynomials.basis(scaled, polynomials.exponents(x.shape[1])), waves

    def _logits(self, state: np.ndarray, basis: np.ndarray, waves: np.ndarray, level: int) -> np.ndarray:
        ripple, shifts = np.hsplit(state, [2 * WAVES])
        return front_logit(self._weights, shifts, self._scales, basis, level - self.first_level) + ripple @ waves.T

    def _mix(self, front: int, rng: np.random.Generator) -> None:
        """Preconditioned Crank-Nicolson steps in all worlds at once: they keep the normal prior and obey the rows."""
        data, rows = self._posterior.data, []
        for level in range(self.first_level, len(data.levels)):
            own = self._posterior.structure.levels[level]
            x = data.levels[level].x[row_order(data, level)][own.kept]
            signs = 2.0 * own.sides[own.kept, front] - 1
            margins = signs * front_logit(self._weights[0], None, self._scales, self._bases(x)[0], 0)
            nearest = np.argsort(margins)[:NEAREST_ROWS]
            rows.append((signs[nearest], self._bases(x[nearest]), level))

        def penalty(state: np.ndarray) -> np.ndarray:
            wrong = [np.maximum(-signs * self._logits(state, *bases, level), 0) for signs, bases, level in rows]
            return np.hstack(wrong).sum(axis=1) / SLACK

        current = penalty(self._state)
        is_shift = np.arange(self._state.shape[1]) >= 2 * WAVES
        for _ in range(STEPS):
            # The gaps between rows have every size, so the steps do too.
            for_shifts, for_ripple = 10 ** rng.uniform(-2, 0, (2, WORLDS, 1))
            size = np.where(is_shift, for_shifts, for_ripple)
            proposal = np.sqrt(1 - size**2) * self._state + size * rng.standard_normal(self._state.shape)
            proposed = penalty(proposal)
            accepted = proposed - current < rng.exponential(size=WORLDS)
            self._state[accepted], current[accepted] = proposal[accepted], proposed[accepted]

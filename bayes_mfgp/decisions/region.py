"""The part of a box that obeys the constraints. Points are in the box's unit cube."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayes_mfgp.data.observations import Observations
from bayes_mfgp.decisions.box import Box
from bayes_mfgp.decisions.constraints import Constraint, Constraints, checked_constraints
from bayes_mfgp.decisions.row_rules import row_rules
from bayes_mfgp.errors import InputError

# Shares of a constraint's range over the box.
TOLERANCE = 1e-10
TOUCHING = 1e-7
STEP = 1e-6
NEWTON_STEPS = 30
PASSES = 6
PROBES = 256


@dataclass(frozen=True, eq=False)
class Region:
    box: Box
    constraints: tuple[Constraint, ...] = ()
    is_avoided: Callable[[np.ndarray], np.ndarray] | None = None  # (n,) for coded points
    notes: tuple[str, ...] = ()

    @cached_property
    def _probes(self) -> np.ndarray:
        return self.box.design(PROBES, np.random.default_rng(0))

    @cached_property
    def _scales(self) -> np.ndarray:
        values = self._raw(self.box.points(self._probes))
        scales = np.maximum(np.ptp(values, axis=0), 1e-4 * np.abs(values).max(axis=0))
        return np.where(scales > 0, scales, 1.0)

    @cached_property
    def limits(self) -> np.ndarray:
        """(2, m) the lower and upper ends of `values`."""
        return np.hstack([np.empty((2, 0)), *([own.lower, own.upper] for own in self.constraints)]) / self._scales

    @cached_property
    def freedom(self) -> int:
        """The number of directions in which a point can move smoothly."""
        ranks = np.trace(self.tangents(self._probes[:8]), axis1=1, axis2=2)
        return round(ranks.min()) - int((self.box.cells > 0).sum())

    @property
    def is_empty(self) -> bool:
        return not self.admits(self.nearest(self._probes)).any()

    def values(self, unit: np.ndarray) -> np.ndarray:
        """(n, m) in shares of each constraint's range."""
        return self._raw(self.box.points(unit)) / self._scales

    def obeyed(self, x: np.ndarray, tolerance: float = 10 * TOLERANCE) -> np.ndarray:
        """(n,) for coded points."""
        values = self._raw(x) / self._scales
        return np.abs(values - np.clip(values, *self.limits)).max(axis=1, initial=0.0) <= tolerance

    def admits(self, unit: np.ndarray) -> np.ndarray:
        obeyed = self.obeyed(x := self.box.points(unit))
        return obeyed if self.is_avoided is None else obeyed & ~self.is_avoided(x)

    def design(self, least: int, rng: np.random.Generator) -> np.ndarray:
        """`least` well-spread points, or fewer where the region is hard to hit."""
        if not self.constraints and self.is_avoided is None:
            return self.box.design(least, rng)
        drawn = self.box.design(4 * least, rng)
        is_flat = (self.limits[0] == self.limits[1]).any()
        moved = self.nearest(drawn) if is_flat else drawn
        # Points that were pushed against a bound would crowd the edges.
        found = moved[self.admits(moved) & ((moved > 0) & (moved < 1)).all(axis=1)]
        if len(found) < least:
            edge = np.vstack([moved if is_flat else self.nearest(drawn), self.nearest(self._probes)])
            if not len(edge := edge[self.admits(edge)]):
                raise _nothing_satisfies()
            corners = edge[rng.integers(len(edge), size=(least, 3))]
            blends = np.einsum("nk,nkd->nd", rng.dirichlet([0.5] * 3, least), corners)
            blends = self.nearest(np.where(self.box.cells > 0, corners[:, 0], blends))
            found = np.vstack([found, blends[self.admits(blends)], edge])
        return found[:least]

    def nearest(self, unit: np.ndarray) -> np.ndarray:
        """Moves all the points onto the region at once, by Newton's steps. `admits` says which arrived."""
        unit, moving = np.clip(unit, 0, 1), np.arange(len(unit))
        for _ in range(NEWTON_STEPS if self.constraints else 0):
            if not (moving := moving[~self.obeyed(self.box.points(unit[moving]), TOLERANCE)]).size:
                break
            unit[moving] = self._newton_step(unit[moving])
        return unit

    def tangents(self, unit: np.ndarray, heading: np.ndarray | None = None) -> np.ndarray:
        """(n, d, d) projections on the moves that keep the equalities, and cross no edge that `heading` would."""
        identity, (lower, upper), values = np.eye(unit.shape[1]), self.limits, self.values(unit)
        normals = np.concatenate([self._slopes(unit), np.tile(identity, (len(unit), 1, 1))], axis=1)
        at_lower = np.hstack([values < lower + TOUCHING, unit <= 0])
        at_upper = np.hstack([values > upper - TOUCHING, unit >= 1])
        held = at_lower & at_upper | np.r_[lower == upper, np.zeros(len(identity), bool)]
        for _ in range(1 if heading is None else PASSES):
            rows = normals * held[..., None]
            projections = identity - np.linalg.pinv(rows, rcond=1e-6) @ rows
            if heading is not None:
                rates = np.einsum("nmd,nde,ne->nm", normals, projections, heading)
                held = held | (at_lower & (rates < 0)) | (at_upper & (rates > 0))
        return projections

    def _raw(self, x: np.ndarray) -> np.ndarray:
        return np.hstack([np.empty((len(x), 0)), *(own.values(self.box, x) for own in self.constraints)])

    def _slopes(self, unit: np.ndarray) -> np.ndarray:
        """(n, m, d). The steps go inwards, as the caller's function may have no value outside the bounds."""
        here, steps = self.values(unit), np.where(unit > 0.5, -STEP, STEP)
        moves = np.eye(unit.shape[1]) * (self.box.cells == 0)
        return np.stack([self.values(unit + steps * move) - here for move in moves], axis=-1) / steps[:, None]

    def _newton_step(self, unit: np.ndarray) -> np.ndarray:
        """The shortest step that mends the linearised constraints. Each pass holds what the last one broke."""
        values, slopes, (lower, upper) = self.values(unit), self._slopes(unit), self.limits
        step, pinned = np.zeros_like(unit), np.zeros(unit.shape, bool)
        goals, held = np.clip(values, lower, upper), np.tile(lower == upper, (len(unit), 1))
        for _ in range(PASSES):
            expected = values + np.einsum("nmd,nd->nm", slopes, step)
            goals = np.where(held, goals, np.clip(expected, lower, upper))
            held = held | (goals != expected)
            pinned |= (unit + step < 0) | (unit + step > 1)
            step = np.where(pinned, np.clip(unit + step, 0, 1) - unit, 0.0)
            misses = (goals - values - np.einsum("nmd,nd->nm", slopes, step)) * held
            inverse = np.linalg.pinv(slopes * held[..., None] * ~pinned[:, None], rcond=1e-6)
            step = step + np.einsum("ndm,nm->nd", inverse, misses)
            if len(lower) == 1 and ((unit + step >= 0) & (unit + step <= 1)).all():
                break
        return np.clip(unit + step, 0, 1)


def choose_region(box: Box, given: Constraints, datasets: Sequence[Observations] = ()) -> Region:
    """With no constraints given, it keeps to the rules that the rows of `datasets` obey, where the box allows."""
    region = Region(box, checked_constraints(given, box))
    if region.constraints and region.is_empty:
        raise _nothing_satisfies()
    for data in datasets if given is None else ():
        for rule in row_rules(data):
            row, value = rule.coefficients[[data.inputs.index(name) for name in box.inputs]], np.array([rule.value])
            if region.constraints:  # another fit's rows may have given the same rule
                sums = box.points(region.design(64, np.random.default_rng(0))) @ row
                if np.abs(sums - value).max() <= rule.slack:
                    continue
            note = (
                f"Every row of the data has {rule.text}, so the answer keeps to that. "
                "To lift it, give --constraint none (constraints=[] in Python)."
            )
            constraints = (*region.constraints, Constraint(row[None], value, value))
            if (narrower := replace(region, constraints=constraints, notes=(*region.notes, note))).is_empty:
                ruled_out = (
                    f"Every row of the data has {rule.text}, which the bounds or the fixed inputs rule out. "
                    "The fit has seen nothing like these points."
                )
                region = replace(region, notes=(*region.notes, ruled_out))
            else:
                region = narrower
    return region


def _nothing_satisfies() -> InputError:
    return InputError(
        "No input was found that satisfies the constraints within the bounds. Check that they agree with each other "
        "and with the fixed inputs, or widen the bounds."
    )

"""A structure, fitted from the cheapest level up to the one that is being searched, and its evidence."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bayes_mfgp.data.scaling import Scaling
from bayes_mfgp.model.noise import outlier_log_density
from bayes_mfgp.model.structure import Status, Structure
from bayes_mfgp.search.level_fit import LevelFit, LevelModel
from bayes_mfgp.search.logistic import Front, best_front, quick_front, sharpened_for, shifted_evidence
from bayes_mfgp.search.penalties import LOG_INPUT, SHARED_FRONT, break_penalty, penalty
from bayes_mfgp.search.pilot import Pilot


@dataclass(frozen=True, eq=False)
class StructureFit:
    pilot: Pilot
    structure: Structure
    scaling: Scaling
    levels: tuple[LevelFit, ...]
    _offers: dict[Choice, list[StructureFit]] = field(default_factory=dict)

    @property
    def level(self) -> int:
        """The one that is being searched."""
        return len(self.levels) - 1

    @property
    def last(self) -> LevelFit:
        return self.levels[-1]

    @property
    def model(self) -> LevelModel:
        return self.last.model

    def offers(self, choice: Choice) -> list[StructureFit]:
        if choice not in self._offers:
            self._offers[choice] = list(choice(self))
        return self._offers[choice]

    def refit(self, structure: Structure, *starts: np.ndarray) -> StructureFit:
        """`starts` are for the last level, which has its own by default. Those below change only with the scales."""
        known = self.pilot.fits.get(key := _key(structure, self.level))
        if known and all(known.model.density(start)[0] >= known.last.mode.potential for start in starts):
            return known
        scaling, lower = self.pilot.scaling(structure), self.levels[:-1]
        if structure.scales != self.structure.scales:
            lower = ()
            for before in self.levels[:-1]:
                model = self.pilot.level_model(structure, scaling, lower)
                lower = (*lower, model.fit(before.mode.vector, model.start()))
        last = self.pilot.level_model(structure, scaling, lower).fit(*starts)
        self.pilot.fits[key] = fit = StructureFit(self.pilot, structure, scaling, (*lower, last))
        return fit

    def recosted(self, structure: Structure) -> StructureFit:
        """For a structure that differs only in its gates' costs."""
        self.pilot.fits[_key(structure, self.level)] = fit = StructureFit(
            self.pilot, structure, self.scaling, self.levels
        )
        return fit

    def sides(self, slot: int, level: int = -1) -> np.ndarray:
        """Of the rows that count. A gate's are those of its middle."""
        return self.levels[level].model.columns[:, slot] > 0

    def slots(self, kind: str, own: bool) -> list[int]:
        """Of the breaks that begin at the level that is being searched, or else of those that it inherits."""
        breaks = enumerate(self.structure.breaks)
        return [slot for slot, item in breaks if item.kind == kind and (item.first_level == self.level) == own]

    def front(self, slot: int, below: int) -> Front:
        """As the levels under `below` draw it."""
        first = self.structure.breaks[slot].first_level
        front = best_front(self.levels[first].model.x, self.sides(slot, first))
        for level in range(first + 1, below):
            front = sharpened_for(front, self.levels[level].model.x, self.sides(slot, level))
        return front

    def shares(self, slot: int, level: int) -> bool:
        """Whether another output has the same sides. Its rows have then paid for the front and for its place."""
        kept, sides = self.levels[level].model.kept, self.sides(slot, level)
        return any(front.agrees(level, kept, sides) for front in self.pilot.shared.fronts)

    @cached_property
    def evidence(self) -> float:
        """The log probability of the levels so far, in the user's units, so that scales can be compared."""
        return sum(fit.laplace.log_evidence for fit in self.levels) + self._other_terms

    @cached_property
    def score(self) -> float:
        return self.evidence - penalty(self.structure, self.pilot.levels[: len(self.levels)])

    @property
    def rough_score(self) -> float:
        """Without the Hessians: enough to tell what is hopeless."""
        density = self._other_terms - sum(fit.mode.potential for fit in self.levels)
        return density - penalty(self.structure, self.pilot.levels[: len(self.levels)])

    @cached_property
    def _other_terms(self) -> float:
        total = sum(map(self._units_and_outliers, range(len(self.levels))))
        for slot, item in enumerate(self.structure.breaks):
            if item.kind == "front":
                first = item.first_level
                if self.shares(slot, first):
                    total += break_penalty("front", self.pilot.levels[first]) - SHARED_FRONT
                else:
                    total += quick_front(self.levels[first].model.x, self.sides(slot, first)).evidence
                for level in range(first + 1, len(self.levels)):
                    if not self.shares(slot, level):
                        log_prior = shifted_evidence(self.front(slot, level), self.levels[level].model.x)
                        total += log_prior(self.sides(slot, level))
        total += sum(self.structure.scales.inputs[column] == "log" for column in self.pilot.shared.logs) * LOG_INPUT
        return total - sum(gate.cost for gate in self.structure.gate_shapes)

    def _units_and_outliers(self, level: int) -> float:
        y, own, scaling = self.pilot.levels[level].y, self.structure.levels[level], self.scaling
        bad, kept = y[own.status == Status.OUTLIER], y[own.kept]
        inside = scaling.y_transforms[level].admits(bad)
        spread = kept.std() or scaling.y_scale[level]
        scaled = np.r_[scaling.y(bad[inside], level), (bad[~inside] - kept.mean()) / spread]
        slopes = np.r_[scaling.y_slopes(np.r_[kept, bad[inside]], level), np.full((~inside).sum(), spread)]
        return float(outlier_log_density(scaled).sum() - np.log(slopes).sum())


# One kind of choice: from the fit so far, the structures that are worth a try.
Choice = Callable[[StructureFit], Iterable[StructureFit]]


def with_next_level(pilot: Pilot, structure: Structure, lower: tuple[LevelFit, ...]) -> StructureFit:
    scaling = pilot.scaling(structure)
    pilot.fits.clear()
    last = pilot.level_model(structure, scaling, lower).fit()
    pilot.fits[_key(structure, len(lower))] = fit = StructureFit(pilot, structure, scaling, (*lower, last))
    return fit


def _key(structure: Structure, level: int) -> Hashable:
    own = structure.levels[level]
    arrays = own.status, own.sides[own.kept], *(gate.weights for gate in structure.gate_shapes)
    parts = own.link, own.curve, own.unrelated, own.sources, own.uneven_noise, own.tied, own.placed
    return structure.scales, structure.breaks, parts, *(array.tobytes() for array in arrays)

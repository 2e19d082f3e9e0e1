"""One level fitted alone, on top of the levels below it.

Structures differ only in the values of arrays (each break takes a slot, and unused parts are switched off), so the
whole search of a level runs on one compiled function.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
import scipy

from bayes_mfgp.gp import cokriging
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.optimise import WIDEST, Laplace, Mode, descend, laplace
from bayes_mfgp.inference.starts import TYPICAL, typical_start
from bayes_mfgp.model import rho
from bayes_mfgp.model.data import Array, HeldLevels, LevelData, ModelData, Switches
from bayes_mfgp.model.evaluation import Values, below_last, held_levels, run_at
from bayes_mfgp.model.noise import noise_coordinate, sample_noise
from bayes_mfgp.model.priors import ResolvedPriors
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.model.sites import sample_level
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.model.structure import NOISE_FLOOR, Break, NoiseHint
from bayes_mfgp.runtime.compiling import compiled
from bayes_mfgp.runtime.threads import side_by_side

SLOTS = 6
# A settled gate is a front whose sides lie between 0 and 1. One more slot holds a gate whose weights are being fitted.
BREAKS = (Break("front", 0),) * SLOTS + (Break("gate", 0),)
OPEN_GATE = f"gate_weights_{SLOTS}"
TOLERANCE = 5e-3
# How far the logarithm of a level's noise usually lies from that of the level below.
NOISE_LIKENESS = 0.3
# The chance that it does. A simulator with no noise often lies below an experiment with some.
ALIKE_IF_NOISY, ALIKE_IF_NOT = 0.85, 0.7
# In units of the level's spread. Less scatter than this is rounding, or the kernel's own misfit.
LEAST_NOISE = 1e-3
SMOOTH_LENGTH, SMOOTH_NOISE = 0.6, 0.03
FEW_ROWS = 64


class PriorPredictive(NamedTuple):
    """A level's normal distribution at some points before it has seen its own rows."""

    mean: np.ndarray
    covariance: np.ndarray
    noise_variance: np.ndarray  # (rows,)


@dataclass(frozen=True, eq=False)
class LevelModel:
    """`x`, `y` and `columns` leave out the rows that are set aside, and `data` only masks them."""

    spec: Specification  # of this level and those below
    priors: ResolvedPriors
    data: LevelData
    lower: tuple[LevelFit, ...]

    @property
    def number(self) -> int:
        return len(self.lower)

    @property
    def switches(self) -> Switches:
        return cast(Switches, self.data.switches)

    @property
    def kept(self) -> np.ndarray:
        return self.data.mask > 0

    @property
    def x(self) -> np.ndarray:
        return self.data.x[self.kept]

    @property
    def y(self) -> np.ndarray:
        return self.data.y[self.kept]

    @property
    def columns(self) -> np.ndarray:
        """(n, SLOTS) each row's side or gate value, about zero."""
        return self.data.sides[self.kept] - 0.5

    @cached_property
    def density(self) -> Density:
        rows = self.data.padded()
        lower = self.lower[-1].held_at(self.spec, rows) if self.lower else None
        spec = self.spec._replace(levels=self.spec.levels[-1:], reparameterised=True)
        return Density(cokriging_program, spec, ModelData((rows,), self.priors, lower=lower))

    def with_open_gate(self) -> LevelModel:
        on = self.switches
        return replace(self, data=self.data._replace(switches=on._replace(features=np.r_[on.features[:-1], 1.0])))

    def start(self, **changes: Any) -> np.ndarray:
        """A typical one. Like any vector of a level's sites, it serves every structure of that level."""
        noise = noise_coordinate(changes.pop("raw_noise", TYPICAL["raw_noise"]), self.data.noise_hint)
        typical = {"length_scale": 0.5 * np.log(self.data.x.shape[1]), "raw_noise": noise}
        return self.density.flatten(typical_start(self.density, **typical | changes))

    def fresh_starts(self) -> list[np.ndarray]:
        """A wiggly start and a smooth one; few rows leave more modes, and make more starts cheap."""
        typical = 0.5 * np.log(self.data.x.shape[1])
        starts = [
            self.start(length_scale=typical - 1.5, raw_noise=-2.5),
            self.start(length_scale=typical + 0.3, amplitude=0.5),
        ]
        if len(self.y) <= FEW_ROWS:
            starts += [
                self.start(amplitude=-2.0, raw_noise=-6.0, slope=3.0),
                self.start(length_scale=typical + 1.0, amplitude=1.5, raw_noise=-6.0, roughness=-6.0),
                self.start(length_scale=typical - 0.7, amplitude=0.0, raw_noise=-6.0, roughness=-6.0),
            ]
        if self.columns.any():  # the response may be busy only where the breaks are
            starts.append(self.start(length_scale=typical + 1.0, jump_length_scale=-2.5, roughness=-1.0))
        return starts

    def fit(self, *starts: np.ndarray, bounds: scipy.optimize.Bounds | None = None) -> LevelFit:
        density = self.density
        modes = side_by_side(
            lambda start: descend(density, start, 120, TOLERANCE, bounds), starts or self.fresh_starts()
        )
        return LevelFit(self, min(modes, key=lambda mode: mode.potential))


@dataclass(frozen=True, eq=False)
class LevelFit:
    model: LevelModel
    mode: Mode
    _held_at: dict[bytes, HeldLevels] = field(default_factory=dict)

    @cached_property
    def laplace(self) -> Laplace:
        """Parameters that are switched off keep their priors, which integrate to one, so they count for nothing."""
        return laplace(self.model.density, self.mode.vector)

    @cached_property
    def values(self) -> dict[str, np.ndarray]:
        """Of this level's sites and of those below."""
        below = self.model.lower[-1].values if self.model.lower else {}
        return below | self.model.density.constrain(self.mode.vector)

    @property
    def sites(self) -> dict[str, np.ndarray]:
        """This level's, unconstrained."""
        return self.model.density.unflatten(self.mode.vector)

    @property
    def lengths(self) -> np.ndarray:
        """Along each input."""
        return self.model.lower[-1].lengths if self.model.switches.tied else self.values[self.name("length_scale")]

    def name(self, kind: str) -> str:
        return f"{kind}_{self.model.number}"

    def standard_step(self, site: str) -> np.ndarray:
        """The likeliest step from the mode that moves one scalar site by its standard deviation."""
        along = self.model.density.flatten({site: 1.0})
        column = self.laplace.root @ along @ self.laplace.root
        return column / np.sqrt(column @ along)

    @cached_property
    def noise_hint(self) -> NoiseHint:
        data, name = self.model.data, self.name("raw_noise")
        on = self.model.switches
        slopes = self.values.get(self.name("noise_slope"), 0.0) * on.features * on.uneven_noise
        if data.known_noise is None:
            ends = self.model.density.constrain(self.mode.vector + np.outer([-1, 1], self.standard_step(name)))[name]
            size, doubt = self.values[name], np.minimum(np.ptp(np.log(ends + 1e-300)) / 2, WIDEST)
        else:
            size, doubt = np.sqrt(np.mean(data.known_noise[self.model.kept] ** 2)), np.zeros(())
        share = np.where(size > LEAST_NOISE, ALIKE_IF_NOISY, ALIKE_IF_NOT)
        return NoiseHint(np.log(np.hypot(size, NOISE_FLOOR / 2)), np.hypot(NOISE_LIKENESS, doubt), share, slopes)

    @cached_property
    def smoothed(self) -> LevelFit:
        """A fit that is too smooth to have absorbed a jump or a bad row."""
        density = self.model.density
        free = {name: np.inf for name, _ in density.potential.shapes}
        least = {
            self.name("length_scale"): np.log(SMOOTH_LENGTH),
            self.name("raw_noise"): noise_coordinate(np.log(SMOOTH_NOISE), self.model.data.noise_hint),
        }
        most = {self.name("roughness"): -4.0, self.name("amplitude"): 1.0}
        bounds = scipy.optimize.Bounds(
            density.flatten(dict.fromkeys(free, -np.inf) | least), density.flatten(free | most)
        )
        return self.model.fit(np.clip(self.model.start(raw_noise=-1.5), bounds.lb, bounds.ub), bounds=bounds)

    @cached_property
    def predictive(self) -> PriorPredictive:
        return self.predictive_at(self.model.kept)

    def predictive_at(self, rows: np.ndarray, flipped: int | None = None) -> PriorPredictive:
        """At the n `rows` of a mask and, if a slot is `flipped`, at n more points: those rows across that front."""
        data = self.model.data.padded()
        across = np.where(np.arange(SLOTS) == flipped, 1 - data.sides, data.sides)
        found = _predictive(
            self.model.spec, self._stack(), self.values, np.r_[data.x, data.x], np.r_[data.sides, across]
        )
        mean, covariance, noise = map(np.asarray, found)
        own = np.flatnonzero(rows)
        points = own if flipped is None else np.r_[own, own + len(data.x)]
        return PriorPredictive(mean[points], covariance[np.ix_(points, points)], noise[own])

    def held_at(self, spec: Specification, rows: LevelData) -> HeldLevels:
        """This level and those below, at the `rows` of the next, which `spec` ends with."""
        key = (rows.sides * self.model.switches.features[-1 - SLOTS : -1]).tobytes()
        if key not in self._held_at:
            self._held_at[key] = held_levels(spec, self._stack(), self.values, rows.x, rows.sides)
        return self._held_at[key]

    def _stack(self) -> ModelData:
        return ModelData(tuple(fit.model.data.padded() for fit in (*self.model.lower, self)), self.model.priors)


@compiled(light=True)
def _predictive(
    spec: Specification, data: ModelData, values: Values, x: Array, sides: Array
) -> tuple[Array, Array, Array]:
    (below, last), level, rows = below_last(spec, data, values, x, sides), spec.levels[-1], data.levels[-1]
    parameters = run_at(values, sample_level, spec, level, data.priors, rows, below.features.shape[1], last)
    parameters = run_at(values, rho.with_sampled_rho, parameters, rho.rho_sites(level, data.priors, rows))
    points, n = cokriging.climb(below, parameters), len(rows.y)
    noise = run_at(values, sample_noise, level, data.priors, rows, below.features[:n])[1]
    return (
        points.mean,
        cokriging.covariance(spec.kernel, points, points),
        noise + cokriging.jitter(spec.kernel, points)[:n],
    )

"""One level fitted alone, on top of the levels below it, under one candidate structure.

Candidates differ only in the values of arrays (each break takes a slot, and unused slots are masked), so the whole
search of a level runs on one compiled function.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds

from bayes_mfgp.gp import cokriging
from bayes_mfgp.gp.cokriging import LevelParameters, Solved
from bayes_mfgp.gp.exact import exact_block, held_covariance
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.optimise import Mode, descend, log_evidence
from bayes_mfgp.inference.starts import typical_start
from bayes_mfgp.model.data import Array, Inputs
from bayes_mfgp.model.evaluation import Values, run_at
from bayes_mfgp.model.program import HeldInputs, has_offset_rho, observe_last_level
from bayes_mfgp.model.settings import Form
from bayes_mfgp.model.sites import Layout, sample_gate, sample_level, sample_noise_variance
from bayes_mfgp.runtime.batches import bucket, pad
from bayes_mfgp.runtime.compiling import compiled
from bayes_mfgp.runtime.threads import side_by_side

SLOTS = 6
TOLERANCE = 5e-3


class TrialInputs(NamedTuple):
    held: HeldInputs
    active: Array  # (d + SLOTS,) 1 for the inputs and the slots in use
    gate_slot: Array  # (d + SLOTS,) 1 for a gate whose weights are being fitted
    link: Array  # 1 or 0


class Prior(NamedTuple):
    """A level's normal distribution at some points before it has seen its own rows."""

    mean: np.ndarray
    covariance: np.ndarray
    noise_variance: np.ndarray  # (rows,)


@dataclass(frozen=True, eq=False)
class Candidate:
    form: Form
    inputs: Inputs
    lower: tuple[Trial, ...]
    columns: np.ndarray  # (n, breaks) each row's side or gate value, about zero
    link: bool = False
    open_gate: bool = False  # one more column: a gate whose weights are fitted with the rest

    @property
    def rows(self) -> Any:
        return self.inputs.levels[len(self.lower)]

    @property
    def suffix(self) -> str:
        return "_1" if self.lower else "_0"

    def features(self, columns: np.ndarray) -> np.ndarray:
        return pad(
            np.c_[self.rows.x, columns, np.zeros((len(columns), SLOTS - columns.shape[1]))], bucket(len(columns))
        )

    def with_column(self, slot: int, values: np.ndarray) -> Candidate:
        return replace(self, columns=np.c_[self.columns[:, :slot], values, self.columns[:, slot + 1 :]])

    @cached_property
    def bare(self) -> TrialInputs:
        """Without the belief about the level below."""
        level, used = len(self.lower), self.rows.x.shape[1] + self.columns.shape[1]
        features = self.features(self.columns)
        held = HeldInputs(
            self.rows.padded(), self.inputs.units[level], self.inputs.priors, features, 0 * features[:, 0], None
        )
        place = np.arange(features.shape[1])
        return TrialInputs(
            held, 1.0 * (place < used + self.open_gate), 1.0 * self.open_gate * (place == used), np.float64(self.link)
        )

    @cached_property
    def density(self) -> Density:
        form, inputs = self.form._replace(link=(False, True)[: 1 + bool(self.lower)], offset_rho=True), self.bare
        if self.lower:
            mean, covariance = _below(self.form, self.lower_levels, inputs.held.features)
            inputs = inputs._replace(held=inputs.held._replace(below_mean=mean, below_covariance=covariance))
        return Density(_trial_program, form, inputs)

    @property
    def lower_levels(self) -> list[tuple[TrialInputs, Values]]:
        return [(trial.candidate.bare, trial.values) for trial in self.lower]

    def start(self, **changes: Any) -> np.ndarray:
        typical = {"length_scale": 0.5 * np.log(self.rows.x.shape[1])}
        return self.density.flatten(typical_start(self.density, **typical | changes))

    def fit(self, *starts: np.ndarray, bounds: Bounds | None = None) -> Trial:
        density = self.density
        modes = side_by_side(lambda start: descend(density, start, 120, TOLERANCE, bounds), starts)
        return Trial(self, min(modes, key=lambda mode: mode.potential))


@dataclass(frozen=True, eq=False)
class Trial:
    candidate: Candidate
    mode: Mode

    @cached_property
    def evidence(self) -> float:
        """Masked parameters keep their priors, which integrate to one, so they count for nothing."""
        return log_evidence(self.candidate.density, self.mode)

    @cached_property
    def values(self) -> dict[str, np.ndarray]:
        return self.candidate.density.constrain(self.mode.vector)

    @property
    def sites(self) -> dict[str, np.ndarray]:
        """Unconstrained, by name."""
        return self.candidate.density.unflatten(self.mode.vector)

    def prior(self, flipped: int | None = None) -> Prior:
        """At the n rows and, if a slot is `flipped`, at n more points: the rows across that front."""
        candidate, columns = self.candidate, self.candidate.columns
        across = columns * np.where(np.arange(columns.shape[1]) == flipped, -1, 1)
        features = np.r_[candidate.features(columns), candidate.features(across)]
        found = _prior(candidate.form, candidate.lower_levels, candidate.bare, self.values, features)
        mean, covariance, noise = map(np.asarray, found)
        real = np.arange(len(columns))
        kept = real if flipped is None else np.r_[real, real + len(features) // 2]
        return Prior(mean[kept], covariance[np.ix_(kept, kept)], noise[real])


def _parameters(form: Form, level: int, inputs: TrialInputs, later_rho: bool = False) -> LevelParameters:
    held = inputs.held
    found = sample_level(
        form, Layout(level, held.rows.x.shape[1], SLOTS, bool(level), later_rho), held.priors, held.units
    )
    return found._replace(
        inverse_lengths=found.inverse_lengths * inputs.active,
        inverse_link_length=None if found.inverse_link_length is None else found.inverse_link_length * inputs.link,
        slopes=None if found.slopes is None else found.slopes * inputs.active,
        link_slope=None if found.link_slope is None else found.link_slope * inputs.link,
    )


def _trial_program(form: Form, inputs: TrialInputs) -> None:
    level, held = len(form.link) - 1, inputs.held
    features = held.features + sample_gate("gate_weights", held.priors, held.rows.x)[:, None] * inputs.gate_slot
    parameters = _parameters(form, level, inputs, has_offset_rho(form, held))
    observe_last_level(form, held._replace(features=features), parameters)


def _level(form: Form, level: int, inputs: TrialInputs, values: Values) -> tuple[LevelParameters, Array]:
    held = inputs.held
    noise = run_at(values, sample_noise_variance, level, held.priors, held.units, held.rows)
    return run_at(values, _parameters, form, level, inputs), noise


def _climbed(form: Form, lower: list[tuple[TrialInputs, Values]], features: Array) -> cokriging.Latent:
    solved: list[Solved] = []
    for level, (inputs, values) in enumerate(lower):
        below = cokriging.project(form.kernel, cokriging.start(inputs.held.features), solved)
        block = exact_block(form.kernel, below, *_level(form, min(level, 1), inputs, values), inputs.held.rows.mask)
        solved.append(block.condition(inputs.held.rows.y)[0])
    return cokriging.project(form.kernel, cokriging.start(features), solved)


@compiled()
def _below(form: Form, lower: list[tuple[TrialInputs, Values]], features: Array) -> tuple[Array, Array]:
    points = _climbed(form, lower, features)
    return points.mean, held_covariance(form.kernel, points)


@compiled()
def _prior(
    form: Form, lower: list[tuple[TrialInputs, Values]], inputs: TrialInputs, values: Values, features: Array
) -> tuple[Array, Array, Array]:
    parameters, noise = _level(form, min(len(lower), 1), inputs, values)
    points = cokriging.climb(_climbed(form, lower, features), parameters)
    noise = noise + cokriging.jitter(form.kernel, points)[: len(inputs.held.rows.y)]
    return points.mean, cokriging.covariance(form.kernel, points, points), noise

"""A fit's posterior: NumPy in, NumPy out, in the user's units. A MAP fit is a posterior with one draw."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.special import expit

from bayes_mfgp.data.observations import Observations
from bayes_mfgp.data.scaling import Scaling, row_order
from bayes_mfgp.gp.linalg import pivoted_root
from bayes_mfgp.model import evaluation
from bayes_mfgp.model.data import Inputs, inputs_of
from bayes_mfgp.model.settings import Form, Settings, Structure
from bayes_mfgp.posterior import parameters
from bayes_mfgp.posterior.branches import branches_of
from bayes_mfgp.posterior.draws import Draws
from bayes_mfgp.posterior.mixture import Mixture
from bayes_mfgp.posterior.prediction import CHUNK, Prediction
from bayes_mfgp.posterior.survey import Survey, survey
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.threads import TRACING, one_blas_thread


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """The fields are all that a saved fit holds. `draws=k` in a method thins to k evenly spaced draws."""

    data: Observations
    settings: Settings
    scaling: Scaling
    structure: Structure
    method: Literal["map", "nuts"]
    seed: int
    sites: dict[str, np.ndarray]  # the program's sample sites, each (chain, draw, ...)
    stats: dict[str, np.ndarray] = field(default_factory=dict)  # the sampler's, each (chain, draw)
    held: tuple[int, ...] = ()  # the levels whose parameters NUTS held at their MAP values
    notes: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior, tuple(getattr(self, item.name) for item in fields(self))

    @property
    def shape(self) -> tuple[int, ...]:
        """(chains, draws)."""
        return self.sites["amplitude_0"].shape

    @cached_property
    def _inputs(self) -> Inputs:
        with TRACING:
            return in_double(inputs_of)(self.data, self.scaling, self.settings).shaped_by(self.structure).padded()

    @cached_property
    def _draws(self) -> Draws:
        form = Form.of(self.settings, self.structure.breaks, self.structure.link)
        return in_double(Draws)(form, self._inputs, self.sites, len(self.held))

    def parameters(self) -> tuple[parameters.Variables, dict[str, Any]]:
        return parameters.readable(self.sites, self._draws.form, self._inputs, self.data, self.scaling)

    def noise(self, level: int = -1, draws: int | None = None) -> np.ndarray:
        """(draws,) the standard deviation of a new observation."""
        every = parameters.noise_of(self.sites, self._inputs, self.data.level_index(level))
        return every.ravel()[self._draws.thinned(draws)]

    def side_probability(self, x: np.ndarray, level: int = -1, draws: int | None = None) -> np.ndarray:
        """(draws, fronts, n)."""
        return expit(self._draws.logits(self._draws.thinned(draws), self._scaled(x), self.data.level_index(level)))

    @in_double
    def branch(
        self, x: np.ndarray, sides: np.ndarray, level: int = -1, draws: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance, each (draws, n), with the points on the given `sides` (n, fronts)."""
        level = self.data.level_index(level)
        with one_blas_thread():
            mean, variance = self._draws.moments(self._ready(draws), self._scaled(x), np.asarray(sides, float), level)
        scale = self.scaling.y_scale[level]
        return self.scaling.y_centre[level] + scale * mean, scale**2 * variance

    def mixture(self, x: np.ndarray, level: int = -1, noise: bool = False, draws: int | None = None) -> Mixture:
        x, level = self.data.points(x), self.data.level_index(level)
        logits = self._draws.logits(self._draws.thinned(draws), self.scaling.x(x), level)
        branches = branches_of(logits)
        weight = branches.weights(logits) / len(logits)
        both = self.branch(np.tile(x, (len(branches.sides), 1)), np.concatenate(branches.sides), level, draws)
        mean, variance = (part.reshape(weight.shape) for part in both)
        return Mixture(weight, mean, variance + self.noise(level, draws)[:, None, None] ** 2 if noise else variance)

    def predict(self, x: Any, level: int = -1, noise: bool = False, progress: bool | None = False) -> Prediction:
        points, level = self.data.points(x).copy(), self.data.level_index(level)
        return Prediction(lambda rows: self.mixture(points[rows], level, noise), len(points), progress)

    def mean(self, x: np.ndarray, level: int = -1, draws: int | None = None) -> np.ndarray:
        return np.concatenate([self.mixture(part, level, draws=draws).moments()[0] for part in self._chunks(x)])

    @in_double
    def gradient(self, x: np.ndarray, level: int = -1, draws: int | None = None) -> np.ndarray:
        """(n, d) the slope of `mean`. Across a front, most of it comes from the moving weights."""
        level, ready, slopes = self.data.level_index(level), self._ready(draws), []
        for part in map(self.scaling.x, self._chunks(x)):
            logits = self._draws.logits(self._draws.thinned(draws), part, level)
            branches = branches_of(logits)
            found = [self._draws.each(evaluation.mean_and_slope, ready, part, s, level) for s in branches.sides]
            mean, slope = (np.stack(arrays, axis=1) for arrays in zip(*found, strict=True))
            if self.structure.fronts:
                logit_slopes = self._draws.logit_slopes(self._draws.thinned(draws), part)
                slope = slope + mean[..., None] * branches.log_weight_slopes(logits, logit_slopes)
            slopes.append((branches.weights(logits)[..., None] * slope).sum(1).mean(0))
        return np.concatenate(slopes) * self.scaling.y_scale[level] / self.scaling.x_scale

    @in_double
    def sample(self, x: np.ndarray, n: int, seed: int = 0, level: int = -1, noise: bool = False) -> np.ndarray:
        """(n, len(x)) joint draws. One threshold per front gives each drawn function a crisp jump."""
        scaled, level, rng = self._scaled(x), self.data.level_index(level), np.random.default_rng(seed)
        numbers = self._draws.thinned(None)
        chosen = rng.integers(len(numbers), size=n)
        logits = self._draws.logits(numbers, scaled, level)
        sides = logits[chosen] > rng.logistic(size=(n, logits.shape[1], 1))
        groups: dict[tuple[int, bytes], list[int]] = {}
        for sample in range(n):
            groups.setdefault((chosen[sample], sides[sample].tobytes()), []).append(sample)
        found = rng.standard_normal((n, len(scaled)))
        with one_blas_thread():
            for (draw, _), samples in groups.items():
                own_sides, levels = sides[samples[0]].T.astype(float), np.full(len(scaled), level)
                mean, covariance = self._draws.joint(numbers[draw], scaled, own_sides, levels)
                root = pivoted_root(covariance)[0]
                found[samples] = mean + found[samples, : root.shape[1]] @ root.T
        found = self.scaling.y_centre[level] + self.scaling.y_scale[level] * found
        return found + self.noise(level)[chosen, None] * rng.standard_normal(found.shape) if noise else found

    @in_double
    def covariance(self, x: np.ndarray, levels: np.ndarray, draws: int | None = None) -> np.ndarray:
        """(draws, n, n) of the function at (x[i], levels[i]), each point on its likelier sides."""
        scaled, levels = self._scaled(x), np.asarray(levels, int) % len(self.data.levels)
        sides = np.zeros((len(scaled), len(self.structure.fronts)))
        for level in np.unique(levels):
            sides[levels == level] = self._draws.likelier_sides(scaled[levels == level], level)
        with one_blas_thread():
            found = np.stack([self._draws.joint(k, scaled, sides, levels)[1] for k in self._draws.thinned(draws)])
        return found * np.outer(self.scaling.y_scale[levels], self.scaling.y_scale[levels])

    @in_double
    def features(self, x: np.ndarray, draws: int | None = None) -> np.ndarray:
        """(draws, n, q) the learned part of h(x): a feature map's columns, or the gates."""
        scaled, breaks = self._scaled(x), self.structure.breaks
        sides = np.zeros((len(scaled), len(self.structure.fronts)))
        (found,) = self._draws.each(_features, self._ready(draws), scaled, sides, 0)
        own = np.full(found.shape[2] - len(breaks), self.settings.features is not None)
        return found[:, :, np.r_[own, [item.kind == "gate" for item in breaks]].astype(bool)]

    @property
    def probes(self) -> np.ndarray:
        """(chain, draw, k) the top level's mean at k fixed points."""
        return self._to_top_units(self._survey.probes).reshape(*self.shape, -1)

    @property
    def left_out(self) -> Mixture:
        """Each top row given the others, for every draw, in the user's order of rows."""
        weight, mean, variance = (part[..., self._user_order] for part in self._survey.left_out)
        return Mixture(weight, self._to_top_units(mean), self.scaling.y_scale[-1] ** 2 * variance)

    @property
    def log_likelihood(self) -> np.ndarray:
        """(chain, draw, top rows) log p(y_i and its sides | the other rows, θ)."""
        scaled = self._survey.log_likelihood[:, self._user_order]
        return (scaled - np.log(self.scaling.y_scale[-1])).reshape(*self.shape, -1)

    @cached_property
    def _survey(self) -> Survey:
        with one_blas_thread():
            return in_double(survey)(self._draws, self._inputs)

    @property
    def _user_order(self) -> np.ndarray:
        return np.argsort(row_order(self.data, len(self.data.levels) - 1))

    def _to_top_units(self, y: np.ndarray) -> np.ndarray:
        return self.scaling.y_centre[-1] + self.scaling.y_scale[-1] * y

    def _ready(self, draws: int | None) -> list[evaluation.Draw]:
        return [self._draws.get(number) for number in self._draws.thinned(draws)]

    def _scaled(self, x: Any) -> np.ndarray:
        return self.scaling.x(self.data.points(x))

    def _chunks(self, x: Any) -> list[np.ndarray]:
        points = self.data.points(x)
        return [points[first : first + CHUNK] for first in range(0, len(points), CHUNK)]


def _features(form: Form, draw: evaluation.Draw, x: np.ndarray, sides: np.ndarray, _: np.ndarray) -> tuple[Any]:
    return (evaluation.features(form, draw, x, sides),)

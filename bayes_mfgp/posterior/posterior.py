"""A fit's posterior: NumPy in, NumPy out, in the user's units. A MAP fit is a posterior with one draw."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from bayes_mfgp.data.coding import mesh_of
from bayes_mfgp.data.scaling import sorted_levels
from bayes_mfgp.model import evaluation
from bayes_mfgp.model.noise import outlier_log_density
from bayes_mfgp.model.pooling import gates_of_others, level_given_draws
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.model.structure import Status
from bayes_mfgp.posterior.branches import branches_of, shares
from bayes_mfgp.posterior.draws import MOST_DRAWS
from bayes_mfgp.posterior.few_draws import FewDraws, choose_for
from bayes_mfgp.posterior.joint_draws import joint_draws
from bayes_mfgp.posterior.lone_rows import LoneRows
from bayes_mfgp.posterior.mesh_order import MeshOrder, mesh_order
from bayes_mfgp.posterior.mesh_size import AtMesh
from bayes_mfgp.posterior.mixture import Mixture, Predictive
from bayes_mfgp.posterior.prediction import CHUNK, Need, Prediction
from bayes_mfgp.posterior.quick import QuickDraws
from bayes_mfgp.posterior.record import Record
from bayes_mfgp.posterior.slopes import mean_slope
from bayes_mfgp.posterior.survey import Survey, survey
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.threads import one_blas_thread


class Posterior(Record):
    """`draws=k` in a method thins to k evenly spaced draws."""

    def side_probability(self, x: np.ndarray, level: int = -1, draws: int | None = None) -> np.ndarray:
        """(draws, fronts, n)."""
        return expit(self.draws.logits(self.draws.thinned(draws), self._scaled(x), self.data.level_index(level)))

    def branch(
        self, x: np.ndarray, sides: np.ndarray, level: int = -1, draws: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance, each (draws, n), with the points on the given `sides` (n, fronts)."""
        level = self.data.level_index(level)
        return self.scaling.y_transforms[level].moments(*self._latent(self._scaled(x), sides, level, draws))

    @in_double
    def branch_moments(
        self, x: np.ndarray, sides: np.ndarray, draws: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The top level's mean and standard deviation on the given `sides`, over the draws that `predict` uses."""
        top = len(self.data.levels) - 1
        (numbers, weights), sides = self.weighted_draws(top, draws), np.asarray(sides, float)
        with one_blas_thread():
            mean, variance = self.draws.moments(list(map(self.draws.get, numbers)), self._scaled(x), sides, top)
        mean, variance = self.scaling.y_transforms[top].moments(*self.unscaled(mean, variance, top))
        centre = np.average(mean, 0, weights)
        return centre, np.sqrt(np.average(variance + (mean - centre) ** 2, 0, weights))

    def noise_variance(self, x: np.ndarray, sides: np.ndarray, level: int = -1, draws: int | None = None) -> np.ndarray:
        """(draws, n) of a new observation, to first order on a changed scale."""
        scaled, level = self._scaled(x), self.data.level_index(level)
        return self._latent_noise(scaled, sides, level, draws) * self._slopes(scaled, sides, level, draws) ** 2

    def distribution(
        self, x: np.ndarray, level: int = -1, noise: bool = False, draws: int | None = None, mesh: float | None = None
    ) -> Predictive:
        return self._distribution(self._scaled(x), *self._target(level, mesh), noise, draws)

    @in_double
    def _distribution(
        self, x: np.ndarray, level: int, mesh: AtMesh | None, noise: bool, draws: int | None, means_only: bool = False
    ) -> Predictive:
        """At scaled points. With `means_only` the variances may be wrong, where the mean does not depend on them."""
        transform = self.scaling.y_transforms[level]
        if not mesh and (quick := self.quick_draws(level, draws)):
            weight, mean, variance = quick.mixture(x, noise, not (means_only and transform.is_linear))
            mixture = Mixture(weight, *self.unscaled(mean, variance, level))
        else:
            logits = self.draws.logits(self.draws.thinned(draws), x, level)
            branches = branches_of(logits)
            weight = shares(branches.weights(logits), None)
            everywhere = np.tile(x, (len(branches.sides), 1)), np.concatenate(branches.sides), level, draws
            mean, variance = self._latent(*everywhere, mesh)
            variance = variance + self._latent_noise(*everywhere) if noise else variance
            mixture = Mixture(weight, mean.reshape(weight.shape), variance.reshape(weight.shape))
        if lone := self._lone_rows_of(level):
            mixture = lone.mixed_into(mixture, x)
        return Predictive(mixture, transform)

    def mixture(self, x: np.ndarray, level: int = -1, noise: bool = False, draws: int | None = None) -> Mixture:
        """With the right mean and variance in every component, but normal even on a changed scale."""
        return self.distribution(x, level, noise, draws).components()

    def predict(
        self, x: Any, level: int = -1, noise: bool = False, progress: bool | None = False, mesh: float | None = None
    ) -> Prediction:
        scaled, target = self._scaled(x), self._target(level, mesh)

        def at(rows: slice, need: Need) -> Predictive:
            # A density far out in a tail rests on the rare draws that the few leave out.
            draws = MOST_DRAWS if need == "density" else None
            return self._distribution(scaled[rows], *target, noise, draws, means_only=need == "mean")

        # Here, and not in each of the threads that would ask at once.
        is_quick = mesh is None and self.quick_draws(target[0], None) is not None
        self._lone_rows_of(target[0])
        return Prediction(at, len(scaled), progress, is_quick)

    def mean(self, x: np.ndarray, level: int = -1, draws: int | None = None) -> np.ndarray:
        level, parts = self.data.level_index(level), map(self._scaled, self._chunks(x))
        return np.concatenate([self._distribution(own, level, None, False, draws, True).moments()[0] for own in parts])

    @in_double
    def gradient(self, x: np.ndarray, level: int = -1, draws: int | None = None) -> np.ndarray:
        """(n, d) the slope of `mean`."""
        level = self.data.level_index(level)
        arguments = self.draws, *self.weighted_draws(level, draws), self.scaling, self._lone_rows_of(level)
        return np.concatenate([mean_slope(*arguments, part, level) for part in self._chunks(x)])

    def weighted_draws(self, level: int, draws: int | None = None) -> tuple[np.ndarray, np.ndarray | None]:
        """The numbers of the draws that `distribution` mixes, and their weights unless those are equal."""
        quick = self.quick_draws(level, draws)
        return (quick.numbers, quick.weights) if quick else (self.draws.thinned(draws), None)

    def quick_draws(self, level: int, draws: int | None) -> QuickDraws | None:
        return self._quick_draws if draws is None and level == len(self.data.levels) - 1 else None

    @cached_property
    def _quick_draws(self) -> QuickDraws | None:
        return QuickDraws(self.draws, self.few_draws) if len(self.few_draws.numbers) else None

    @cached_property
    def few_draws(self) -> FewDraws:
        return self.saved_draws or choose_for(self.draws, self.scaling)

    @in_double
    def sample(
        self,
        x: np.ndarray,
        n: int,
        seed: int = 0,
        level: int = -1,
        noise: bool = False,
        mesh: float | None = None,
        sides: np.ndarray | None = None,
    ) -> np.ndarray:
        """(n, len(x)) joint draws."""
        scaled, (level, at_mesh), rng = self._scaled(x), self._target(level, mesh), np.random.default_rng(seed)
        found = joint_draws(self.draws, scaled, n, rng, level, noise, at_mesh, sides)
        if lone := self._lone_rows_of(level):
            chance, _, height = lone.at(scaled)
            found += (rng.random((n, 1)) < chance) * height / self.scaling.y_scale[level]
        return self.scaling.unscaled_y(found, level)

    @in_double
    def covariance(self, x: np.ndarray, levels: np.ndarray, draws: int | None = None) -> np.ndarray:
        """(draws, n, n) at (x[i], levels[i]), each on its likelier sides, linearised on a changed scale."""
        scaled, levels = self._scaled(x), np.asarray(levels, int) % len(self.data.levels)
        sides, units = np.zeros((len(scaled), len(self.structure.fronts))), self.scaling.y_scale[levels]
        for level in np.unique(levels).tolist():
            own = levels == level
            sides[own] = self.draws.likelier_sides(scaled[own], level)
            units[own] *= self._slopes(scaled[own], sides[own], level, draws)
        with one_blas_thread():
            found = np.stack([self.draws.joint(k, scaled, sides, levels)[1] for k in self.draws.thinned(draws)])
        return found * np.outer(units, units)

    @in_double
    def features(self, x: np.ndarray, draws: int | None = None) -> np.ndarray:
        """(draws, n, q) the learned part of h(x): a feature map's columns, or the gates."""
        scaled, breaks = self._scaled(x), self.structure.breaks
        sides = np.zeros((len(scaled), len(self.structure.fronts)))
        (found,) = self.draws.each(_features, self.draws.thinned(draws), scaled, sides, 0)
        own = np.full(found.shape[2] - len(breaks), self.settings.features is not None)
        return found[:, :, np.r_[own, [item.kind == "gate" for item in breaks]].astype(bool)]

    @property
    def probes(self) -> np.ndarray:
        """(chain, draw, k) the top level's median at k fixed points."""
        return self.scaling.unscaled_y(self._survey.probes, -1).reshape(*self.shape, -1)

    @property
    def left_out(self) -> Predictive:
        """Each top row given the others, for every draw, in the user's order of rows."""
        weight, mean, variance = (part[..., self.user_order()] for part in self._survey.left_out)
        return Predictive(Mixture(weight, *self.unscaled(mean, variance, -1)), self.scaling.y_transforms[-1])

    @property
    def log_likelihood(self) -> np.ndarray:
        """(chain, draw, top rows) log p(y_i and its sides | the other rows, θ). A row set aside has Cauchy noise."""
        y, kept, order = self.data.levels[-1].y, self.status() == Status.KEPT, self.user_order()
        found = self._survey.log_likelihood[:, order]
        found[:, kept] -= np.log(self.scaling.y_slopes(y[kept], -1))
        centres = self.scaling.unscaled_y(self._survey.left_out.mean[:, 0, order[~kept]], -1)
        spread = self.scaled.levels[-1].units.noise_out
        found[:, ~kept] = outlier_log_density((y[~kept] - centres) / spread) - np.log(spread)
        return found.reshape(*self.shape, -1)

    def unscaled(self, mean: np.ndarray, variance: np.ndarray, level: int) -> tuple[np.ndarray, np.ndarray]:
        """From scaled units to those of the output's own scale: the user's, unless that was changed."""
        scale = self.scaling.y_scale[level]
        return self.scaling.y_centre[level] + scale * mean, scale**2 * variance

    @in_double
    def _latent(
        self, x: np.ndarray, sides: np.ndarray, level: int, draws: int | None, mesh: AtMesh | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """At scaled points, on the output's own scale."""
        numbers, sides = self.draws.thinned(draws), np.asarray(sides, float)
        with one_blas_thread():
            if mesh:
                mean, variance = mesh.moments(self.draws, numbers, x, sides)
            else:
                mean, variance = self.draws.moments(list(map(self.draws.get, numbers)), x, sides, level)
        return self.unscaled(mean, variance, level)

    @in_double
    def _latent_noise(self, x: np.ndarray, sides: np.ndarray, level: int, draws: int | None) -> np.ndarray:
        return self.scaling.y_scale[level] ** 2 * self.draws.noise(self.draws.thinned(draws), x, sides, level)

    def _slopes(self, x: np.ndarray, sides: np.ndarray, level: int, draws: int | None) -> np.ndarray:
        """(n,) the user's units per unit of the output's own scale."""
        if (transform := self.scaling.y_transforms[level]).is_linear:
            return np.ones(len(x))
        return transform.slope(self._latent(x, sides, level, draws)[0].mean(0))

    @cached_property
    @in_double
    def mesh_order(self) -> MeshOrder:
        rows, sizes = self.scaled.levels[-1], np.array(mesh_of(self.data))
        return mesh_order(self.draws, self.scaling, sizes, rows.x[rows.mask > 0], rows.sides[rows.mask > 0])

    def _target(self, level: int, mesh: float | None) -> tuple[int, AtMesh | None]:
        """A mesh size takes its fronts, its noise and its units from the finer of the two nearest levels."""
        if mesh is None:
            return self.data.level_index(level), None
        at_mesh = AtMesh.of(mesh, np.array(mesh_of(self.data)), self.mesh_order, self.scaling)
        return at_mesh.level, at_mesh

    def _lone_rows_of(self, level: int) -> LoneRows | None:
        return self._lone_rows if level == len(self.data.levels) - 1 else None

    @cached_property
    def _lone_rows(self) -> LoneRows | None:
        if (credence := self.structure.levels[-1].credence) is None:
            return None
        top, rows, lone = len(self.data.levels) - 1, sorted_levels(self.data)[-1], credence > 0
        x, height = self.scaling.x(rows.x), np.zeros(len(lone))
        fitted = self._latent(x[lone], self.structure.levels[-1].sides[lone], top, None)[0].mean(0)
        height[lone] = self.scaling.y_transforms[-1].forward(rows.y[lone]) - fitted
        return LoneRows(x, credence, height)

    @cached_property
    @in_double
    def _survey(self) -> Survey:
        with one_blas_thread():
            top = len(self.data.levels) - 1
            sampled = None
            if self.pooled:
                own = level_given_draws(self.spec, self.scaled, top, self.sites)
                sampled = *own, gates_of_others(self.spec, top, self.sites)
            return survey(self.draws, self.scaled, self.data.sizes[-1], sampled)

    def _scaled(self, x: Any) -> np.ndarray:
        return self.scaling.x(self.data.points(x))

    def _chunks(self, x: Any) -> list[np.ndarray]:
        points = self.data.points(x)
        return [points[first : first + CHUNK] for first in range(0, len(points), CHUNK)]


def _features(
    spec: Specification, draw: evaluation.Draw, x: np.ndarray, sides: np.ndarray, _: np.ndarray
) -> tuple[Any]:
    return (evaluation.features(spec, draw, x, sides),)

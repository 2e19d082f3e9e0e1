"""The paper's equations in dense NumPy: one joint covariance over the rows of every level.

It shares the model's constants and the order of its polynomial terms with the package, and none of its algebra.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import eval_legendre, expit, log_expit
from scipy.stats import multivariate_normal

from bayes_mfgp.data.scaling import row_order
from bayes_mfgp.gp.polynomials import exponents
from bayes_mfgp.model.fronts import shift_distance
from bayes_mfgp.model.labels import SPREADS
from bayes_mfgp.model.sites import CONSTANT_SCALE, gate_powers, gate_scales
from bayes_mfgp.model.structure import NOISE_FLOOR

CORRELATIONS = {
    "squared_exponential": lambda r: np.exp(-(r**2) / 2),
    "matern32": lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
    "matern52": lambda r: (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r),
}


class Places(NamedTuple):
    x: np.ndarray  # (n, d) in the user's units
    sides: np.ndarray  # (n, fronts)
    level: np.ndarray  # (n,)

    def take(self, chosen):
        return Places._make(column[chosen] for column in self)


def at(x, sides, level):
    sides = np.asarray(sides, float)
    return Places(x, np.broadcast_to(sides, (len(x), sides.shape[-1])), np.broadcast_to(level, len(x)))


def legendre(x, powers):
    return eval_legendre(powers, x[:, None]).prod(-1)


def values_of(posterior, draw=0):
    return {name: values.reshape(-1, *values.shape[2:])[draw] for name, values in posterior.sites.items()}


class Naive:
    """The model of a posterior at one value of its parameters. Rows are in the user's order, level after level."""

    def __init__(self, posterior, values):
        self.values, self.settings, self.structure = values, posterior.settings, posterior.structure
        self.scaling, data = posterior.scaling, posterior.data
        self._means = {}
        level = np.repeat(np.arange(len(data.levels)), data.sizes)
        sides = [own.sides[np.argsort(row_order(data, t))] for t, own in enumerate(self.structure.levels)]
        self.rows = at(np.concatenate([rows.x for rows in data.levels]), np.concatenate(sides), level)
        self.kept = np.concatenate([posterior.status(t) == 0 for t in range(len(data.levels))])
        self.y = np.concatenate([self.scaling.y(rows.y, t) for t, rows in enumerate(data.levels)])
        self.known = [
            None if rows.noise is None else rows.noise / self.scaling.y_slopes(rows.y, t)
            for t, rows in enumerate(data.levels)
        ]
        own = (self.new_noise(self.rows.take(level == t)) if sd is None else sd**2 for t, sd in enumerate(self.known))
        self.noise = np.concatenate(list(own))

    def new_noise(self, places):
        """The variance of a new observation at places of one level, in scaled units."""
        level = places.level[0]
        if self.known[level] is not None:
            return np.full(len(places.x), np.mean(self.known[level] ** 2))
        features = np.clip(np.column_stack(self.features(places, level)), -1, 1)
        growth = np.exp((features * self.values.get(f"noise_slope_{level}", 0.0)).sum(1))
        return NOISE_FLOOR**2 + (self.values[f"raw_noise_{level}"] * growth) ** 2

    def features(self, places, level):
        """The columns that have a length scale each, and those of the jumps that this level has."""
        x = h = self.scaling.x(places.x)
        for layer in range(len(self.settings.features.layers) if self.settings.features else 0):
            h = expit(h) if layer else h
            h = h @ self.values[f"network_weights_{layer}"] + self.values[f"network_bias_{layer}"]
        jumps, sides, d = np.zeros((len(x), 0)), list(places.sides.T), x.shape[1]
        for index, (kind, first_level) in enumerate(self.structure.breaks):
            if kind == "front":
                column = sides.pop(0)
            else:
                column = expit(legendre(x, gate_powers(d)) @ (gate_scales(d) * self.values[f"gate_weights_{index}"]))
            if first_level <= level:
                jumps = np.column_stack([jumps, column - 0.5])
        return h, jumps

    def read(self, places, level, j):
        """(n, r) what a level's kernel reads of one input."""
        if j in self.structure.levels[level].lacks:
            return np.zeros((len(places.x), 0))
        if not (count := self.structure.labels[j]):
            return self.scaling.x(places.x)[:, [j]]
        one_hot = 1.0 * (places.x[:, [j]] == np.arange(count))
        placed = [self.values[name] for t in range(level + 1) if (name := f"positions_{j}_{t}") in self.values]
        positions = np.vstack([[-1, 0], placed[-1] * SPREADS, [1, 0]]) if placed else np.zeros((count, 0))
        return np.c_[one_hot @ positions, one_hot * self.values[f"distinctness_{j}_{level}"]]

    def shared(self, name, level):
        return self.shared(name, level - 1) if self.structure.levels[level].tied else self.values[f"{name}_{level}"]

    def discrepancy(self, level, a, b):
        """The paper's k_t(h(x), h(x')), with the trend."""
        own = {name.removesuffix(f"_{level}"): value for name, value in self.values.items()}
        # The amplitude is shared between the kernel and a linear trend, whose part over the kernel's is "slope".
        amplitude = own["amplitude"] / np.hypot(1, own.get("slope", 0.0))

        parts = self.structure.levels[level]

        def columns(places):
            h, jumps = self.features(places, level)
            lengths = self.shared("length_scale", level)
            if any(self.structure.labels):
                each = [self.read(places, level, j) for j in range(h.shape[1])]
                h, lengths = np.column_stack(each), np.repeat(lengths, [own.shape[1] for own in each])
            scaled = [h / lengths, jumps / own.get("jump_length_scale", 1.0)]
            if parts.link:
                below = self._mean_below(places, level)
                scaled.append(below / own["link_length_scale"])
            trend = [np.full(len(h), 0.0 if self.settings.trend == "none" else CONSTANT_SCALE)]
            if self.settings.trend == "linear":
                trend += [h * amplitude * own["slope"], jumps * own.get("jump_size", 0.0)]
                if parts.link:
                    terms = [below**2, *(below**k * column for k in (1, 2) for column in (*h.T, *jumps.T))]
                    trend += [amplitude * own["slope"] * term for term in terms]
            if parts.unseen is not None:
                factors = np.c_[np.ones(len(h)), h] @ parts.unseen
                trend.append(own["unseen"] * factors[0] * factors[1])
            return np.column_stack(scaled), np.column_stack(trend)

        (left, left_trend), (right, right_trend) = columns(a), columns(b)
        r = np.linalg.norm(left[:, None] - right, axis=2)
        if self.settings.kernel == "blend":
            rough = self.shared("roughness", level) ** 2
            correlation = (CORRELATIONS["squared_exponential"](r) + rough * CORRELATIONS["matern32"](r)) / (1 + rough)
        else:
            correlation = CORRELATIONS[self.settings.kernel](r)
        total = amplitude**2 * correlation + left_trend @ right_trend.T
        if parts.curve:
            apart = np.subtract.outer(self._mean_below(a, level), self._mean_below(b, level))
            total += own["curve"] ** 2 * CORRELATIONS["squared_exponential"](apart / own["curve_length_scale"])
        return total

    def prior(self, a, b):
        """With f = R f + δ over the levels, and W = (I − R)⁻¹: cov(f_s, f_u) = Σ over t of W_st W_ut k_t."""
        leaning = np.zeros((len(self.structure.levels),) * 2)
        for t, parts in list(enumerate(self.structure.levels))[1:]:
            leaning[t, t - 1] = self.values[f"raw_rho_{t}"]
            leaning[t, list(parts.sources)] = [self.values[f"raw_source_{s}_rho_{t}"] for s in parts.sources]
        weights = np.linalg.inv(np.eye(len(leaning)) - leaning)
        shared = range(min(a.level.max(), b.level.max()) + 1)
        return sum(np.outer(weights[a.level, t], weights[b.level, t]) * self.discrepancy(t, a, b) for t in shared)

    def _mean_below(self, places, level):
        key = places.x.tobytes(), places.sides.tobytes(), level
        if key not in self._means:
            self._means[key] = self.given(at(places.x, places.sides, level - 1), self.kept & (self.rows.level < level))[
                0
            ]
        return self._means[key]

    def given(self, places, seen):
        rows = self.rows.take(seen)
        cross = self.prior(rows, places)
        gain = np.linalg.solve(self.prior(rows, rows) + np.diag(self.noise[seen]), cross)
        return self.y[seen] @ gain, self.prior(places, places) - gain.T @ cross

    def posterior(self, places, without=-1):
        """The mean and covariance in the user's units, given every row but the one numbered `without`."""
        mean, covariance = self.given(places, self.kept & (np.arange(len(self.y)) != without))
        scale = self.scaling.y_scale[places.level]
        return self.scaling.y_centre[places.level] + scale * mean, covariance * np.outer(scale, scale)

    def logits(self, x, level):
        """(n, fronts) log odds of each front's far side."""
        found = np.zeros((len(x), len(self.structure.fronts)))
        for j, (front, scales) in enumerate(zip(self.structure.fronts, self.structure.front_scales, strict=True)):
            weights = scales * self.values[f"front_weights_{j}"]
            found[:, j] = legendre(self.scaling.x(x), exponents(x.shape[1])) @ weights
            for step in range(level - front.first_level):
                found[:, j] += scales[0] * shift_distance(self.values[f"front_shift_{j}"][step])
        return found

    def log_likelihood(self):
        """Of the scaled outputs and of the rows' sides."""
        rows = self.rows.take(self.kept)
        total = multivariate_normal(cov=self.prior(rows, rows) + np.diag(self.noise[self.kept])).logpdf(
            self.y[self.kept]
        )
        for level in np.unique(self.rows.level):
            x, sides, _ = rows.take(rows.level == level)
            present = [front.first_level <= level for front in self.structure.fronts]
            total += (log_expit(self.logits(x, level) * (2 * sides - 1)) * present).sum()
        return total

    def branches(self, x, level):
        """The weight, mean and variance of every choice of sides, each (2 ** fronts, n)."""
        found = []
        for sides in np.ndindex((2,) * len(self.structure.fronts)):
            mean, covariance = self.posterior(at(x, sides, level))
            weight = expit(self.logits(x, level) * (2 * np.array(sides) - 1)).prod(1)
            found.append((weight, mean, np.diagonal(covariance)))
        return np.stack(found, axis=1)


def mixture(posterior, x, level, draws=None):
    """The weight, mean and variance of every component, each (components, n)."""
    draws = range(np.prod(posterior.shape)) if draws is None else draws
    parts = [Naive(posterior, values_of(posterior, draw)).branches(x, level) for draw in draws]
    weight, mean, variance = np.concatenate(parts, axis=1)
    return weight / len(draws), mean, variance


def moments(weight, mean, variance):
    overall = (weight * mean).sum(0)
    return overall, np.sqrt((weight * (variance + mean**2)).sum(0) - overall**2)

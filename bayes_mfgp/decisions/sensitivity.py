"""Sobol indices of the top level, with posterior intervals.

Joint draws of the function are affordable at about a thousand points, too few for good indices. So a large design
measures the predictive mean, and a small one measures only how far each drawn function departs from that mean.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc, sobol_indices

from bayes_mfgp.data.arguments import whole_number
from bayes_mfgp.data.coding import decode, labels_of
from bayes_mfgp.data.names import listing
from bayes_mfgp.decisions.box import Bounds, Box, Fixed, choose_box
from bayes_mfgp.decisions.results import brief, plain_fields, read_only
from bayes_mfgp.decisions.scatter import Distributions, checked_scatter, warn_of_extrapolation
from bayes_mfgp.errors import InputError
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.posterior.prediction import CHUNK
from bayes_mfgp.runtime.threads import side_by_side

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LARGE_DESIGN = 2**15
SMALL_DESIGN = 2**10
INPUTS_PER_SMALL_DESIGN = 6
FUNCTIONS = 256
PARAMETER_DRAWS = 64
MEAN_DRAWS = 8
CORRELATION_DRAWS = 4
BLOCKS = 8

# From the unit cube of the free inputs to coded points.
Points = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """What `sensitivity` returns: shares of the top level's variance, from 0 to 1.

    Attributes:
        inputs: the d names.
        output: the output's name.
        first_order: (d,) the share that each input explains alone.
        total: (d,) the share in which each input has any part, interactions included.
        first_order_interval: (2, d) the lower and upper ends of the 95% intervals.
        total_interval: (2, d) likewise.

    Example:
        >>> mf.sensitivity(fit).total_interval.shape
        (2, 1)
    """

    inputs: tuple[str, ...]
    output: str
    first_order: np.ndarray
    total: np.ndarray
    first_order_interval: np.ndarray
    total_interval: np.ndarray

    def __repr__(self) -> str:
        first_order, total = brief(self.first_order.round(3)), brief(self.total.round(3))
        return f"Sensitivity(inputs={self.inputs}, first_order={first_order}, total={total})"

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values for JSON."""
        return plain_fields(self)

    def plot(self, path: str | PathLike[str] | None = None) -> Figure:
        """Draws the indices as bars with their intervals, and saves the figure if `path` is given."""
        from bayes_mfgp.decisions.plots import plot_indices

        indices = {
            "alone (first order)": (self.first_order, self.first_order_interval),
            "with interactions (total)": (self.total, self.total_interval),
        }
        return plot_indices(self.inputs, self.output, indices, path)


def sensitivity(
    posterior: Posterior,
    inputs: Distributions | None = None,
    *,
    bounds: Bounds = None,
    fixed: Fixed = None,
    seed: int = 0,
) -> Sensitivity:
    data = posterior.data
    box, points = _input_space(posterior, {} if inputs is None else inputs, bounds, fixed)
    rng = np.random.default_rng(whole_number(seed, "seed", 0))
    indices = np.zeros((FUNCTIONS, 2, len(data.inputs)))
    indices[..., box.free] = _draw_indices(posterior, points, len(box.free), rng) if len(box.free) > 1 else 1.0

    # Monte Carlo error can break 0 <= first order <= total <= 1, which the true indices obey.
    summaries = np.clip([np.median(indices, axis=0), *np.quantile(indices, [0.025, 0.975], axis=0)], 0, 1)
    first_order, total = summaries.min(axis=1), summaries[:, 1]
    return Sensitivity(
        data.inputs, data.output, *map(read_only, (first_order[0], total[0], first_order[1:], total[1:]))
    )


def _input_space(posterior: Posterior, inputs: Distributions, bounds: Bounds, fixed: Fixed) -> tuple[Box, Points]:
    """An input with no distribution of its own is uniform within its bounds."""
    data, scatter = posterior.data, checked_scatter(posterior.data, inputs, "inputs")
    box = choose_box(data.inputs, data.bounds, bounds, fixed, labels=labels_of(data))
    if not inputs:
        return box, box.points
    bounded = bounds if isinstance(bounds, Mapping) else () if bounds is None else data.inputs
    if twice := [name for name in inputs if name in bounded or name in (fixed or ())]:
        raise InputError(f"{listing(twice)} has a distribution or a value, so it can't be bounded or fixed as well.")
    shown = decode(data, scatter._replace(marginals={}).points(np.empty((1, 0)), len(data.inputs)))[0]
    held = {data.inputs[column]: shown[column] for column in scatter.held}
    box = choose_box(data.inputs, data.bounds, bounds, {**(fixed or {}), **held}, labels=labels_of(data))

    def points(unit: np.ndarray) -> np.ndarray:
        x, columns = box.points(unit), list(scatter.marginals)
        x[:, columns] = scatter.points(ndtri(unit[:, np.searchsorted(box.free, columns)]), x.shape[1])[:, columns]
        return x

    probes = points(qmc.Sobol(len(box.free), rng=0).random(SMALL_DESIGN))
    warn_of_extrapolation(posterior, probes, np.full(len(probes), 1 / len(probes)), "the scatter")
    return box, points


def _draw_indices(posterior: Posterior, points: Points, d: int, rng: np.random.Generator) -> np.ndarray:
    """(FUNCTIONS, 2, free inputs): the first-order and total indices of each drawn function."""
    base = qmc.Sobol(2 * d, rng=rng).random_base2(max(int(np.log2(LARGE_DESIGN / (d + 2))), 8))
    large = _central_values(posterior, points(_pick_and_freeze(base, np.arange(d)))).reshape(d + 2, 1, -1)
    parts, variance = _partial_variances(large)

    # Each block of a Sobol sequence is a balanced design, so the blocks' scatter bounds the error of the whole.
    by_block = _partial_variances(large.reshape(d + 2, BLOCKS, -1))
    error = (by_block[0] - parts * by_block[1] / (variance or 1.0)).std(axis=0, ddof=1) / np.sqrt(BLOCKS)
    parts = parts + error * rng.standard_normal((FUNCTIONS, 2, d))

    indices = []
    for group in np.array_split(np.arange(d), -(-d // INPUTS_PER_SMALL_DESIGN)):
        rows = 2 ** int(np.log2(SMALL_DESIGN / (len(group) + 2)))
        x = points(_pick_and_freeze(base[:rows], group))
        values = np.vstack([_central_values(posterior, x), _draw_functions(posterior, x, rng)])
        small_parts, small_variance = _partial_variances(values.reshape(-1, len(group) + 2, rows).swapaxes(0, 1))
        drawn_variance = np.maximum(variance + small_variance[1:] - small_variance[0], small_variance[1:] / 2)
        drawn_parts = parts[..., group] + small_parts[1:] - small_parts[0]
        indices.append(drawn_parts / np.maximum(drawn_variance, np.finfo(float).tiny))
    return np.concatenate(indices, axis=-1)


def _pick_and_freeze(base: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Saltelli's design: the points A, then B, then for each of `columns` A with that column taken from B."""
    a, b = np.hsplit(base, 2)
    return np.vstack([a, b, *(np.where(np.arange(a.shape[1]) == column, b, a) for column in columns)])


def _partial_variances(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(inputs + 2, functions, rows) -> first-order and total variances (functions, 2, inputs), and the whole ones."""
    values = values - values[:2].mean(axis=(0, 2))[:, None]
    variance = values[:2].var(axis=(0, 2))[:, None, None]
    shares = sobol_indices(func={"f_A": values[0], "f_B": values[1], "f_AB": values[2:]}, n=values.shape[2])
    shape = values.shape[1], len(values) - 2
    return np.stack([shares.first_order.reshape(shape), shares.total_order.reshape(shape)], axis=1) * variance, variance


def _likelier_branch(posterior: Posterior, x: np.ndarray, draws: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance per draw. Blending the sides of a jump would hide part of its variance."""
    weight, mean, variance = posterior.mixture(x, draws=draws)
    likelier = weight.argmax(axis=1, keepdims=True)
    return np.take_along_axis(mean, likelier, 1)[:, 0], np.take_along_axis(variance, likelier, 1)[:, 0]


def _central_values(posterior: Posterior, x: np.ndarray) -> np.ndarray:
    def of(some: np.ndarray) -> np.ndarray:
        return _likelier_branch(posterior, some, MEAN_DRAWS)[0].mean(axis=0)

    return np.concatenate(side_by_side(of, np.array_split(x, -(-len(x) // CHUNK))))


def _draw_functions(posterior: Posterior, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(FUNCTIONS, n). Each parameter draw has its own mean and variance; they share one matrix of correlations."""
    mean, variance = _likelier_branch(posterior, x, PARAMETER_DRAWS)
    covariance = posterior.covariance(x, np.full(len(x), len(posterior.data.levels) - 1), draws=CORRELATION_DRAWS)
    spectrum, vectors = np.linalg.eigh(covariance.mean(axis=0))
    root = vectors * np.sqrt(np.maximum(spectrum, 0))
    root /= np.maximum(np.linalg.norm(root, axis=1, keepdims=True), np.finfo(float).tiny)
    draw = np.arange(FUNCTIONS) % len(mean)
    return mean[draw] + np.sqrt(variance[draw]) * (rng.standard_normal((FUNCTIONS, len(x))) @ root.T)

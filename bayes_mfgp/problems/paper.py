"""The three experiments of Raissi and Karniadakis, on their sampling scheme."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayes_mfgp.api.dataset import Dataset

Function = Callable[[np.ndarray], np.ndarray]

_POOL_SIZES = (50, 100, 50)
_FOURIER_FEATURES = 2000


class Experiment(NamedTuple):
    """Training data, 400 test rows of the high level, and the truth. The functions take `(n,)` inputs."""

    data: Dataset
    x_test: np.ndarray
    y_test: np.ndarray
    low: Function
    high: Function
    domain: tuple[float, float]
    true_map: Function | None = None


def step(rng: np.random.Generator) -> Experiment:
    """A step of another height at each level, with noise of 0.01."""

    def low(x: np.ndarray) -> np.ndarray:
        return np.where(x <= 1, 0.0, 1.0)

    def high(x: np.ndarray) -> np.ndarray:
        return np.where(x <= 1, -1.0, 2.0)

    return _sampled(rng, (0, 0.8, 1.2, 2), low, high, sizes=(45, 5), noise=0.01)


def forrester_jump(rng: np.random.Generator) -> Experiment:
    """Forrester's pair of functions with a jump at 0.5."""

    def low(x: np.ndarray) -> np.ndarray:
        return 0.5 * (6 * x - 2) ** 2 * np.sin(12 * x - 4) + 10 * (x - 0.5) - 5 + 3 * (x > 0.5)

    def high(x: np.ndarray) -> np.ndarray:
        return 2 * low(x) - 20 * x + 20 + 4 * (x > 0.5)

    return _sampled(rng, (0, 0.4, 0.6, 1), low, high, sizes=(50, 5))


def prior_sample(rng: np.random.Generator) -> Experiment:
    """A draw from the joint prior with ρ = 1, under a map that tears at 0.5.

    The paper gives no kernel parameters. These are a standard deviation of 1 and a length scale of 0.3 for the low
    level, and 0.5 and 0.5 for the discrepancy.
    """

    def true_map(x: np.ndarray) -> np.ndarray:
        return np.column_stack([x, np.where(x <= 0.5, x, 2 * x)])

    def draw(scale: float, length: float) -> Function:
        # Random Fourier features give a function that can be evaluated anywhere.
        frequencies = rng.standard_normal((2, _FOURIER_FEATURES)) / length
        phases = rng.uniform(0, 2 * np.pi, _FOURIER_FEATURES)
        weights = scale * rng.standard_normal(_FOURIER_FEATURES) / np.sqrt(_FOURIER_FEATURES / 2)
        return lambda x: np.cos(true_map(x) @ frequencies + phases) @ weights

    low, discrepancy = draw(1.0, 0.3), draw(0.5, 0.5)
    experiment = _sampled(rng, (0, 0.4, 0.6, 1), low, lambda x: low(x) + discrepancy(x), sizes=(50, 15))
    return experiment._replace(true_map=true_map)


def _sampled(
    rng: np.random.Generator,
    edges: tuple[float, float, float, float],
    low: Function,
    high: Function,
    sizes: tuple[int, int],
    noise: float = 0.0,
) -> Experiment:
    """Draws each level's rows from the paper's pool of 50 + 100 + 50 points, which is dense around the jump."""

    def observe(function: Function, x: np.ndarray) -> np.ndarray:
        return function(x) + noise * rng.standard_normal(x.size)

    pool = np.concatenate([rng.uniform(edges[i], edges[i + 1], size) for i, size in enumerate(_POOL_SIZES)])
    x_low, x_high = np.split(pool[rng.permutation(pool.size)[: sum(sizes)]], [sizes[0]])
    data = Dataset([(x_low, observe(low, x_low)), (x_high, observe(high, x_high))], level_names=["low", "high"])
    grid = np.linspace(edges[0], edges[-1], 402)[1:-1]
    return Experiment(data, grid[:, None], observe(high, grid), low, high, (edges[0], edges[-1]))

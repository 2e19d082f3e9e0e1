"""Further messy tables, in other sizes, units and combinations. They guard against tuning to those of messy.py."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import expit

from benchmarks import more_problems, problems
from benchmarks.messy import recorded_as, spoiled, swept
from benchmarks.problems import Array, Case, Problem, box_case


def scattered(rng: np.random.Generator, case: Case, counts: tuple[int, ...]) -> list[Array]:
    return [rng.permutation(len(y)) < count for (_, y), count in zip(case.levels, counts, strict=True)]


def diverged(rng: np.random.Generator, case: Case, counts: tuple[int, ...], least: float = 1.5) -> Case:
    """Some rows are off by `least` times their level's spread, or up to three times that."""
    values = [y + y.std() * rng.choice([-1, 1], len(y)) * least * rng.uniform(1, 3, len(y)) for _, y in case.levels]
    return spoiled(case, scattered(rng, case, counts), values)


def pipe_friction(rng: np.random.Generator) -> Case:
    """Two inputs and the output span decades, and the flow turns turbulent with a jump."""

    def level(exponent):
        def log_friction(x):
            reynolds, roughness = 10**x.T
            turbulent = 0.11 * (roughness + 68 / reynolds) ** exponent
            return np.log(np.where(reynolds < 2300, 64 / reynolds, 1.3 * turbulent))

        return log_friction

    case = box_case(rng, [(2, 7), (-5, -1.5)], (level(0.2), level(0.25)), (90, 16), 0.005)
    return recorded_as(case, x=lambda x: 10**x, y=np.exp)


def reaction_rate(rng: np.random.Generator) -> Case:
    """Three inputs, an output over six decades in other units at each level, and zeros for crashed runs."""

    def low(x):
        return -9 / (1 + x[:, 0]) * 2 + 1.5 * np.sin(3 * x[:, 1]) + x[:, 2] * x[:, 0]

    case = box_case(rng, [(0, 1)] * 3, (low, lambda x: 7 + 1.1 * low(x) + 0.6 * x[:, 1]), (80, 12), 0.02)
    return spoiled(case := recorded_as(case, y=np.exp), scattered(rng, case, (5, 1)), [0.0, 0.0])


def conversion_percent(rng: np.random.Generator) -> Case:
    """A percentage printed to two decimals, so that some rows are exactly 0 or 100."""

    def low(x):
        return 9 * np.sin(2.5 * x[:, 0] - 1.2) + 4 * x[:, 1] - 2

    case = box_case(rng, [(0, 1)] * 2, (low, lambda x: 1.2 * low(x) + 1 - 2 * x[:, 1]), (70, 16), 0.03)
    return recorded_as(case, y=lambda y: np.round(100 * expit(y), 2))


def shock_with_bad_runs(rng: np.random.Generator) -> Case:
    return diverged(rng, problems.curved_shock(rng), (4, 0))


def jumps_with_bad_runs(rng: np.random.Generator) -> Case:
    return diverged(rng, more_problems.three_jumps(rng), (2, 1))


def many_bad_runs(rng: np.random.Generator) -> Case:
    """Four inputs and no noise, with a tenth of the cheap runs slightly off."""

    def low(x):
        return np.sin(3 * x[:, 0]) + x[:, 1] * x[:, 2] + np.exp(x[:, 3])

    return diverged(rng, box_case(rng, [(0, 1)] * 4, (low, lambda x: 0.9 * low(x) + x[:, 1]), (100, 20)), (10, 1), 0.5)


def zero_kelvin(rng: np.random.Generator) -> Case:
    """Temperatures near 350 K, with 0 where a run crashed."""
    case = recorded_as(more_problems.branin(rng), y=lambda y: 320 + 0.3 * y)
    return spoiled(case, scattered(rng, case, (7, 2)), [0.0, 0.0])


def clipped_output(rng: np.random.Generator) -> Case:
    """Nothing here needs repair: the zeros are a true plateau."""

    def level(height):
        return lambda x: height * np.maximum(x[:, 0] + 0.3 * np.sin(4 * x[:, 1]) - 0.45, 0)

    return box_case(rng, [(0, 1)] * 2, (level(1.0), level(1.4)), (80, 14))


def narrow_peak(rng: np.random.Generator) -> Case:
    """Nor here: about three cheap rows lie on a real resonance."""

    def low(x):
        return np.sin(3 * x[:, 0]) + 1.5 * np.exp(-(((x[:, 0] - 0.63) / 0.018) ** 2))

    return box_case(rng, [(0, 1)], (low, lambda x: 1.2 * low(x) - x[:, 0]), (60, 12), 0.005)


def noisy_past_stall(rng: np.random.Generator) -> Case:
    def level(height):
        return lambda x: height * (np.sin(x[:, 0] / 14) - 0.4 * (x[:, 0] > 15))

    def noisy(x, y):
        return x, y + np.where(x[:, 0] > 15, 0.04, 0.003) * rng.standard_normal(len(y))

    case = box_case(rng, [(0, 25)], (level(1.0), level(1.15)), (80, 18))
    return Case([noisy(*level) for level in case.levels], *noisy(case.x_test, case.y_test))


def three_polars(rng: np.random.Generator) -> Case:
    """Sweeps of the angle at three Mach numbers."""

    def low(x):
        return 0.1 * x[:, 1] / np.sqrt(1 - x[:, 0] ** 2)

    def high(x):
        return low(x) * (1 - 0.002 * x[:, 1] ** 2) + 0.1 * np.sin(7 * x[:, 0])

    x = np.array([(mach, angle) for mach in (0.2, 0.5, 0.8) for angle in np.linspace(-2, 10, 9)])
    return swept(box_case(rng, [(0.2, 0.8), (-2, 10)], (low, high), (50, 1)), high, x)


def star_design(rng: np.random.Generator) -> Case:
    """One level and four inputs, varied one at a time."""

    def response(x):
        return np.sin(2 * x[:, 0]) + x[:, 1] ** 2 - x[:, 2] + 0.5 * x[:, 3] + 1.2 * x[:, 0] * x[:, 3]

    x = np.vstack([np.where(np.arange(4) == k, v, 0.5) for k in range(4) for v in (0, 0.25, 0.75, 1)])
    return swept(box_case(rng, [(0, 1)] * 4, (response,), (1,)), response, x)


def half_the_range(rng: np.random.Generator) -> Case:
    """The dear runs stop halfway along one input, beyond which the cheap level goes wrong."""

    def low(x):
        return np.cos(3 * x[:, 0]) + x[:, 1]

    def high(x):
        return low(x) + 0.2 * x[:, 1] + 4 * np.maximum(x[:, 0] - 0.6, 0) ** 2

    return swept(box_case(rng, [(0, 1)] * 2, (low, high), (60, 1)), high, rng.random((15, 2)) * [0.5, 1])


def steep_saturation(rng: np.random.Generator) -> Case:
    def low(x):
        return np.sin(5 * x[:, 0]) + np.cos(4 * x[:, 1]) * x[:, 0]

    return box_case(rng, [(0, 1)] * 2, (low, lambda x: 40 * expit(5 * low(x)) + 3 * x[:, 1] - 20), (70, 10))


def noisy_experiment(rng: np.random.Generator) -> Case:
    """A noise-free simulator under a noisy experiment, where the cheap level's noise is no hint."""
    case = more_problems.branin(rng)
    x, y = case.levels[1]
    levels = [case.levels[0], (x, y + 4 * rng.standard_normal(len(y)))]
    return replace(case, levels=levels, y_test=case.y_test + 4 * rng.standard_normal(len(case.y_test)))


MORE_MESSY: list[Problem] = [
    pipe_friction,
    reaction_rate,
    conversion_percent,
    shock_with_bad_runs,
    jumps_with_bad_runs,
    many_bad_runs,
    zero_kelvin,
    clipped_output,
    narrow_peak,
    noisy_past_stall,
    three_polars,
    star_design,
    half_the_range,
    steep_saturation,
    noisy_experiment,
]

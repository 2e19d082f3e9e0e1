"""Tables as users really have them. The product gets them raw; the peers get them after an expert's repair.

MIXED has text inputs, or cheap sources in no order.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.problems import Array, Case, Problem, binding_energy, box_case

Change = Callable[[Array], Array]
SQUARE = [(0, 1)] * 2


def cheap(x: Array) -> Array:
    return np.sin(4 * x[:, 0]) + 0.8 * np.cos(3 * x[:, 1] + x[:, 0]) + 0.5 * x[:, 0] * x[:, 1]


def dear(x: Array) -> Array:
    return 1.25 * cheap(x) + 0.6 * x[:, 1] ** 2 - 0.4 * x[:, 0]


def tidy(rng: np.random.Generator, noise: float = 0.01) -> Case:
    return box_case(rng, SQUARE, (cheap, dear), (60, 14), noise)


def recorded_as(case: Case, x: Change = np.asarray, y: Change = np.asarray) -> Case:
    """The case in awkward units. The expert knows the good ones."""
    return Case([(x(a), y(b)) for a, b in case.levels], x(case.x_test), y(case.y_test), repaired=case, restore=y)


def spoiled(case: Case, bad_rows: list[Array], values: list[Array | float]) -> Case:
    """Some rows of each level hold a wrong value. The expert drops them."""
    levels = [(x, np.where(bad, value, y)) for (x, y), bad, value in zip(case.levels, bad_rows, values, strict=True)]
    kept = [(x[~bad], y[~bad]) for (x, y), bad in zip(case.levels, bad_rows, strict=True)]
    return replace(case, levels=levels, repaired=replace(case, levels=kept))


def swept(case: Case, function: Change, x: Array) -> Case:
    return replace(case, levels=[*case.levels[:-1], (x, function(x))])


def reynolds(rng: np.random.Generator) -> Case:
    """One input spans four decades."""
    return recorded_as(tidy(rng), x=lambda x: np.c_[10 ** (3 + 4 * x[:, 0]), x[:, 1]])


def fatigue_life(rng: np.random.Generator) -> Case:
    """The output is positive and spans three decades."""
    return recorded_as(tidy(rng), y=lambda y: 1e4 * np.exp(1.6 * y))


def yield_share(rng: np.random.Generator) -> Case:
    """The output is a share, often close to 0 or 1."""
    return recorded_as(tidy(rng), y=lambda y: expit(3.5 * y))


def diverged_runs(rng: np.random.Generator) -> Case:
    """Two cheap runs and one dear run did not converge, and nobody noticed."""
    case = tidy(rng)
    rows = [np.arange(len(y)) < count for (_, y), count in zip(case.levels, (2, 1), strict=True)]
    return spoiled(case, rows, [y + rng.choice([-1, 1], len(y)) * rng.uniform(2, 5, len(y)) for _, y in case.levels])


def placeholders(rng: np.random.Generator) -> Case:
    """A tenth of the runs crashed, here and there, and the script wrote -999 for them."""
    case = tidy(rng)
    return spoiled(case, [np.arange(len(y)) < len(y) // 10 for _, y in case.levels], [-999.0, -999.0])


def uneven_noise(rng: np.random.Generator) -> Case:
    """The scatter grows thirtyfold along one input, as in unsteady flow past stall."""
    case = box_case(rng, SQUARE, (cheap, dear), (120, 40))

    def noisy(x: Array, y: Array) -> tuple[Array, Array]:
        return x, y + 0.01 * 30 ** x[:, 0] * rng.standard_normal(len(y))

    return Case([noisy(*level) for level in case.levels], *noisy(case.x_test, case.y_test))


def tunnel(x: Array) -> Array:
    return dear(x) + 0.25 * np.sin(5 * x[:, 0] + 1) * (1 + x[:, 1])


def two_sweeps(rng: np.random.Generator) -> Case:
    """The dear rows are two dense sweeps of the second input. Nothing shows what happens between the sweeps."""
    x = np.array([(at, along) for at in rng.uniform([0, 0.75], [0.25, 1]) for along in np.linspace(0, 1, 10)])
    return swept(box_case(rng, SQUARE, (cheap, tunnel), (60, 1)), tunnel, x)


def four_sweeps(rng: np.random.Generator) -> Case:
    x = np.array([(at, along) for at in (np.arange(4) + rng.random(4)) / 4 for along in np.linspace(0, 1, 8)])
    return swept(box_case(rng, SQUARE, (cheap, tunnel), (60, 1)), tunnel, x)


def one_at_a_time(rng: np.random.Generator) -> Case:
    """The dear runs vary each input alone about a baseline, so they say nothing of interactions."""

    def low(x):
        return cheap(x) + x[:, 2] ** 2

    def high(x):
        return 1.2 * low(x) + 0.3 * x[:, 2] + 1.5 * (x[:, 0] - 0.5) * (x[:, 2] - 0.4)

    baseline = rng.uniform(0.4, 0.6, 3)
    x = np.vstack([baseline, *(np.where(np.arange(3) == k, v, baseline) for k in range(3) for v in (0, 0.25, 0.75, 1))])
    return swept(box_case(rng, [(0, 1)] * 3, (low, high), (80, 1)), high, x)


def softening(rng: np.random.Generator) -> Case:
    """The dear level is a curved function of the cheap one, as plasticity is of an elastic estimate."""

    def low(x):
        return np.sin(6 * x[:, 0]) * np.cos(4 * x[:, 1]) + x[:, 1]

    return box_case(rng, SQUARE, (low, lambda x: np.tanh(1.8 * low(x) - 0.5) + 0.2 * x[:, 0]), (70, 14))


def materials(rng: np.random.Generator) -> Case:
    """One input is one of five names. Two pairs of them behave alike, which the rows can show."""
    names, traits = np.array(["steel", "Ti-6Al-4V", "CFRP", "cast iron", "Al 7075"]), np.array([0, 0.55, 1, 0.08, 0.5])

    def kind(x):
        return (5 * x[:, 2]).astype(int)

    def low(x):
        return cheap(x) * (1 + traits[kind(x)]) + np.sin(3 * x[:, 1] + 2 * traits[kind(x)])

    case = box_case(rng, [(0, 1)] * 3, (low, lambda x: 1.3 * low(x) + 0.5 * x[:, 0] - traits[kind(x)]), (80, 15), 0.01)

    def frame(x):
        return pd.DataFrame({"load": x[:, 0], "thickness": x[:, 1], "material": names[kind(x)]})

    return Case([(frame(x), y) for x, y in case.levels], frame(case.x_test), case.y_test)


def two_sources(rng: np.random.Generator) -> Case:
    """Two cheap codes, each of which gets one effect right. Neither refines the other."""

    def lift(x):
        return np.sin(7 * x[:, 0]) * (1 + x[:, 1])

    def friction(x):
        return np.cos(6 * x[:, 1] + 2 * x[:, 0])

    return box_case(
        rng, SQUARE, (lift, friction, lambda x: lift(x) + 0.8 * friction(x) + 0.2 * x[:, 0]), (50, 50, 10), 0.01
    )


def bad_middle(rng: np.random.Generator) -> Case:
    """The level that the user ranks second has a bug; the cheapest is the useful one."""
    return box_case(
        rng, SQUARE, (cheap, lambda x: 0.3 * cheap(x) + np.sin(9 * x[:, 0] * x[:, 1] + 2), dear), (60, 25, 8), 0.01
    )


MESSY: list[Problem] = [
    reynolds,
    fatigue_life,
    yield_share,
    diverged_runs,
    placeholders,
    uneven_noise,
    two_sweeps,
    four_sweeps,
    one_at_a_time,
    softening,
]
MIXED: list[Problem] = [materials, two_sources, bad_middle, binding_energy]

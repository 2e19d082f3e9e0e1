"""Further problems of each kind, with other places, sizes, units and noise. They guard against tuning to the others."""

from __future__ import annotations

import numpy as np

from benchmarks.problems import Case, Problem, box_case


def three_jumps(rng: np.random.Generator) -> Case:
    def low(x):
        t = x[:, 0] / 400
        return 50 * np.sin(4 * t) + 60 * (t > 0.22) - 45 * (t > 0.55) + 80 * (t > 0.81)

    def high(x):
        return 1e3 * (1.1 * low(x) + 0.05 * x[:, 0] + 15 * (x[:, 0] > 220))

    return box_case(rng, [(0, 400)], (low, high), (64, 12), noise=0.5)


def noisy_jump(rng: np.random.Generator) -> Case:
    def low(x):
        return np.cos(x[:, 0]) + 1.2 * (x[:, 0] > 1.7)

    return box_case(rng, [(-3, 3)], (low, lambda x: 0.3 * x[:, 0] - 1.5 * low(x)), (60, 10), noise=0.12)


def dear_jump(rng: np.random.Generator) -> Case:
    """Only the dear level stalls."""

    def low(x):
        return np.sin(x[:, 0] / 12)

    return box_case(rng, [(0, 25)], (low, lambda x: 1.1 * low(x) - 0.5 * (x[:, 0] > 16)), (50, 16), noise=0.003)


def kink(rng: np.random.Generator) -> Case:
    def low(x):
        return 2 * np.abs(x[:, 0] - 0.37) + 0.3 * np.sin(6 * x[:, 0])

    return box_case(rng, [(0, 1)], (low, lambda x: 1.4 * low(x) + 0.3 * x[:, 0] ** 2), (50, 8))


def steep_step(rng: np.random.Generator) -> Case:
    def low(x):
        return np.tanh(35 * (x[:, 0] - 0.62)) + np.sin(4 * x[:, 0])

    return box_case(rng, [(0, 1)], (low, lambda x: 0.8 * low(x) - x[:, 0]), (55, 8), noise=0.005)


def bubble(rng: np.random.Generator) -> Case:
    """A closed front, and a jump whose height varies along it."""

    def low(x):
        inside = (x[:, 0] - 0.55) ** 2 + (x[:, 1] - 0.45) ** 2 < 0.09
        return x[:, 0] * np.cos(3 * x[:, 1]) + inside * (0.6 + 0.8 * x[:, 1])

    return box_case(rng, [(0, 1)] * 2, (low, lambda x: 2 * low(x) + x[:, 1]), (125, 14), noise=0.01)


def wavy_front(rng: np.random.Generator) -> Case:
    def low(x):
        return np.exp(x[:, 0]) * x[:, 1] - 1.4 * (x[:, 1] > 0.5 + 0.2 * np.sin(6 * x[:, 0]))

    return box_case(rng, [(0, 1)] * 2, (low, lambda x: 1.2 * low(x) + np.sin(2 * x[:, 0])), (128, 15))


def crossing_shocks(rng: np.random.Generator) -> Case:
    def low(x):
        return np.sin(2 * x[:, 0] + x[:, 1]) + (x[:, 0] + 0.3 * x[:, 1] > 0.7) - 0.8 * (x[:, 1] > 0.3 + 0.3 * x[:, 0])

    return box_case(rng, [(0, 1)] * 2, (low, lambda x: 1.5 * low(x) - x[:, 1]), (120, 16), noise=0.01)


def shifted_shock(rng: np.random.Generator) -> Case:
    def level(place, height):
        return lambda x: np.cos(2 * x[:, 0]) + x[:, 1] + height * (x[:, 0] + 0.5 * x[:, 1] > place)

    return box_case(rng, [(0, 1)] * 2, (level(0.7, 1.0), level(0.82, 1.4)), (100, 16), noise=0.01)


def steep_ridge(rng: np.random.Generator) -> Case:
    def low(x):
        return np.tanh(12 * (x[:, 0] - 0.6 * x[:, 1] - 0.2)) + x[:, 1] ** 2

    return box_case(rng, [(0, 1)] * 2, (low, lambda x: 1.3 * low(x) + 0.5 * x[:, 0]), (100, 12), noise=0.01)


def shock_in_ten(rng: np.random.Generator) -> Case:
    def behind(x):
        return x[:, 0] + 0.7 * x[:, 3] - 0.5 * x[:, 6] > 0.55

    def low(x):
        return np.sin(2 * x[:, 0]) + x[:, 1] * x[:, 2] + 0.3 * x[:, 4:].sum(1) + 1.5 * behind(x)

    def high(x):
        return 1.2 * low(x) + 0.4 * x[:, 5] + 0.5 * behind(x)

    return box_case(rng, [(0, 1)] * 10, (low, high), (190, 16), noise=0.01)


def branin(rng: np.random.Generator) -> Case:
    def high(x):
        a, b = x.T
        return (b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6) ** 2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10

    def low(x):
        return 10 * np.sqrt(high(x)) + 2 * x[:, 0] - 3 * x[:, 1]

    return box_case(rng, [(-5, 10), (0, 15)], (low, high), (60, 14))


def exponential_link(rng: np.random.Generator) -> Case:
    def low(x):
        return np.cos(15 * x[:, 0])

    return box_case(rng, [(0, 1)], (low, lambda x: x[:, 0] * np.exp(2 * low(x)) - 1), (50, 15))


def noisy_smooth(rng: np.random.Generator) -> Case:
    def low(x):
        return np.sin(4 * x[:, 0]) * x[:, 1] + x[:, 0]

    return box_case(rng, [(0, 1)] * 2, (low, lambda x: 1.5 * low(x) + np.cos(3 * x[:, 1])), (60, 15), noise=0.1)


MORE_JUMPS: list[Problem] = [
    three_jumps,
    noisy_jump,
    dear_jump,
    bubble,
    wavy_front,
    crossing_shocks,
    shifted_shock,
    shock_in_ten,
]
MORE_CONTINUOUS: list[Problem] = [kink, steep_step, steep_ridge, branin, exponential_link, noisy_smooth]
MORE = MORE_JUMPS + MORE_CONTINUOUS

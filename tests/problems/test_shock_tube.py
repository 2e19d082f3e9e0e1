"""The solver against the exact solution of the Riemann problem."""

import numpy as np
import pytest
from scipy.optimize import brentq

from bayes_mfgp.problems.shock_tube import GAUGE_POSITION, GAUGE_TIME, gauge_pressure, solve

G = 1.4


def star_state(driver):
    """The pressure and velocity between the rarefaction and the shock, and the shock's speed."""

    def behind_shock(p):
        return (p - 0.1) * np.sqrt(2 / (G + 1) / 0.125 / (p + 0.1 * (G - 1) / (G + 1)))

    def behind_fan(p):
        return 2 * np.sqrt(G * driver) / (G - 1) * (1 - (p / driver) ** ((G - 1) / (2 * G)))

    pressure = brentq(lambda p: behind_shock(p) - behind_fan(p), 0.1, driver)
    return pressure, behind_shock(pressure), (pressure - 0.1) / (0.125 * behind_shock(pressure))


def exact(x, time):
    pressure, velocity, shock = star_state(1.0)
    ray, sound = (x - 0.5) / time, np.sqrt(G)
    u = np.clip(2 / (G + 1) * (sound + ray), 0, velocity)
    density = (1 - (G - 1) / 2 * u / sound) ** (2 / (G - 1))
    shocked = [[0.125 * shock / (shock - velocity)], [velocity], [pressure]]
    return np.where(ray < velocity, [density, u, density**G], np.where(ray < shock, shocked, [[0.125], [0], [0.1]]))


def test_the_exact_solution_has_the_textbook_values():
    assert star_state(1.0) == pytest.approx((0.30313, 0.92745, 1.75216), abs=1e-5)


def test_the_solver_converges_to_it():
    errors = []
    for cells in (100, 400):
        centres, flow = solve(cells)
        errors.append(np.abs(flow - exact(centres, 0.2)).mean(axis=1))
        assert flow[0].mean() == pytest.approx(0.5625, abs=1e-7)
    assert np.all(errors[1] < 0.005)
    assert np.all(errors[1] < errors[0] / 2.5)


def test_the_gauge_jumps_when_the_shock_arrives():
    arrival = brentq(lambda p: star_state(p)[2] * GAUGE_TIME - (GAUGE_POSITION - 0.5), 0.4, 2.4)
    assert gauge_pressure(arrival - 0.1, 1000) == pytest.approx(0.1, abs=1e-3)
    assert gauge_pressure(arrival + 0.1, 1000) == pytest.approx(star_state(arrival + 0.1)[0], abs=1e-3)

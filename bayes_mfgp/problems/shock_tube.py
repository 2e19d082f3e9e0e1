"""Sod's shock tube by finite volumes: a coarse grid is the cheap level, and a fine grid the expensive one.

The gas is ideal, the tube is of unit length with a diaphragm at its middle, and all quantities are dimensionless.
"""

from __future__ import annotations

import numpy as np

from bayes_mfgp.api.dataset import Dataset

GAMMA = 1.4
COURANT = 0.8
GAUGE_POSITION = 0.8
GAUGE_TIME = 0.16
DRIVER_PRESSURES = (0.4, 2.4)


def solve(cells: int, time: float = 0.2, driver_pressure: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """The cell centres `(cells,)`, and the density, velocity and pressure there `(3, cells)`.

    The defaults are Sod's own. The scheme is MUSCL with the minmod limiter, HLL fluxes and Heun's time steps.
    """
    centres = (np.arange(cells) + 0.5) / cells
    state = _conserved(np.where(centres < 0.5, [[1.0], [0.0], [driver_pressure]], [[0.125], [0.0], [0.1]]))
    remaining = time
    while remaining > 0:
        flow = _primitive(state)
        step = min(remaining, COURANT / cells / np.max(np.abs(flow[1]) + _sound_speed(flow)))
        trial = state - step * cells * _net_outflow(flow)
        state = (state + trial - step * cells * _net_outflow(_primitive(trial))) / 2
        remaining -= step
    return centres, _primitive(state)


def gauge_pressure(driver_pressure: float, cells: int) -> float:
    """What a gauge reads at a fixed place and time. It jumps at the driver pressure whose shock just gets there."""
    centres, flow = solve(cells, GAUGE_TIME, driver_pressure)
    return float(np.interp(GAUGE_POSITION, centres, flow[2]))


def shock_tube(rng: np.random.Generator) -> Dataset:
    """60 runs on 100 cells and 16 runs on 1,000 cells, each set spread over the range of driver pressures."""
    levels = []
    for runs, cells in ((60, 100), (16, 1000)):
        pressures = np.interp(np.arange(runs) + rng.random(runs), [0, runs], DRIVER_PRESSURES)
        levels.append((pressures, [gauge_pressure(pressure, cells) for pressure in pressures]))
    return Dataset(levels, inputs=["driver pressure"], output="gauge pressure", level_names=["coarse", "fine"])


def density_profiles(driver_pressures: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The cell centres `(cells,)`, and the density along the tube in each run `(runs, cells)`."""
    runs = [solve(cells, GAUGE_TIME, pressure) for pressure in driver_pressures]
    return runs[0][0], np.array([flow[0] for _, flow in runs])


def shock_tube_profile(rng: np.random.Generator) -> Dataset:
    """The density along the whole tube, whose fan, contact and shock all move: 30 runs on 80 cells and 8 on 400."""
    pressures = [np.interp(np.arange(runs) + rng.random(runs), [0, runs], DRIVER_PRESSURES) for runs in (30, 8)]
    grids, curves = zip(*map(density_profiles, pressures, (80, 400)), strict=True)
    levels = list(zip(pressures, curves, strict=True))
    return Dataset(levels, inputs=["driver pressure"], output="density", level_names=["coarse", "fine"], grids=grids)


def _conserved(flow: np.ndarray) -> np.ndarray:
    density, velocity, pressure = flow
    return np.array([density, density * velocity, pressure / (GAMMA - 1) + density * velocity**2 / 2])


def _primitive(state: np.ndarray) -> np.ndarray:
    density, momentum, energy = state
    return np.array([density, momentum / density, (GAMMA - 1) * (energy - momentum**2 / density / 2)])


def _sound_speed(flow: np.ndarray) -> np.ndarray:
    return np.sqrt(GAMMA * flow[2] / flow[0])


def _flux(flow: np.ndarray, state: np.ndarray) -> np.ndarray:
    _, velocity, pressure = flow
    return np.array([state[1], state[1] * velocity + pressure, (state[2] + pressure) * velocity])


def _net_outflow(flow: np.ndarray) -> np.ndarray:
    padded = np.pad(flow, ((0, 0), (2, 2)), mode="edge")  # waves leave through open ends
    change = np.diff(padded)
    behind, ahead = change[:, :-1], change[:, 1:]
    slope = np.clip(behind, np.minimum(ahead, 0), np.maximum(ahead, 0))
    left, right = (padded[:, 1:-1] + slope / 2)[:, :-1], (padded[:, 1:-1] - slope / 2)[:, 1:]
    return np.diff(_hll_flux(left, right))


def _hll_flux(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    sound_left, sound_right = _sound_speed(left), _sound_speed(right)
    slowest = np.minimum(np.minimum(left[1] - sound_left, right[1] - sound_right), 0)
    fastest = np.maximum(np.maximum(left[1] + sound_left, right[1] + sound_right), 0)
    state_left, state_right = _conserved(left), _conserved(right)
    upwind = fastest * _flux(left, state_left) - slowest * _flux(right, state_right)
    return (upwind + fastest * slowest * (state_right - state_left)) / (fastest - slowest)

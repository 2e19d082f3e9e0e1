"""The converged value, from real discretisations on two, three or four meshes.

    python -m benchmarks.meshes --method nuts --seeds 3

`error` is the RMSE at mesh size 0, against the exact solution, over that of the finest mesh's own exact values.
`coverage` is the share of the exact solution in the 95% band.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded
from scipy.stats import qmc

import bayes_mfgp as mf

# From points (n, 2) in the unit square and a number of cells; None gives the exact solution.
Solver = Callable[[np.ndarray, int | None], np.ndarray]
ROWS = (60, 35, 20, 12)


def logistic_growth(x: np.ndarray, cells: int | None) -> np.ndarray:
    """Euler's method, of order 1."""
    rate, u = 1 + 2 * x[:, 0], 0.05 + 0.25 * x[:, 1]
    if cells is None:
        return 1 / (1 + (1 / u - 1) * np.exp(-rate))
    for _ in range(cells):
        u = u + rate * u * (1 - u) / cells
    return u


def advected_wave(x: np.ndarray, cells: int | None) -> np.ndarray:
    """Upwind differences at a Courant number of up to a half, of order 1."""
    speed, place = 0.2 + 0.3 * x[:, :1], 0.5 * x[:, 1]
    if cells is None:
        return np.sin(2 * np.pi * (place - speed[:, 0]))
    u = np.tile(np.sin(2 * np.pi * np.arange(cells) / cells), (len(x), 1))
    for _ in range(cells):
        u = u - speed * (u - np.roll(u, 1, axis=1))
    return (2 * np.fft.rfft(u)[:, 1] / cells * np.exp(2j * np.pi * place)).real


def cooling_fin(x: np.ndarray, cells: int | None) -> np.ndarray:
    """Central differences for u'' = m²u, of order 2. The output is the temperature in the middle."""
    m, tip = 1 + 4 * x[:, 0], x[:, 1]
    if cells is None:
        return (1 + tip) / (2 * np.cosh(m / 2))
    found = []
    for own_m, own_tip in zip(m, tip, strict=True):
        bands = np.outer([-1, 2 + (own_m / cells) ** 2, -1], np.ones(cells - 1))
        found.append(solve_banded((1, 1), bands, np.r_[1, np.zeros(cells - 3), own_tip])[cells // 2 - 1])
    return np.array(found)


def damped_spring(x: np.ndarray, cells: int | None) -> np.ndarray:
    """Heun's method, of order 2."""
    rate = -(0.2 + x[:, 1]) + 1j * (2 + 3 * x[:, 0])
    return (np.exp(rate) if cells is None else (1 + rate / cells + (rate / cells) ** 2 / 2) ** cells).real


class Study(NamedTuple):
    solver: Solver
    cells: Sequence[int]


STUDIES = [
    Study(logistic_growth, (4, 8, 16)),
    Study(advected_wave, (16, 32, 64, 128)),
    Study(cooling_fin, (4, 8, 16)),
    Study(damped_spring, (6, 10, 16, 24)),
    Study(logistic_growth, (8, 16)),
]


def runs_of(study: Study, seed: int) -> mf.Dataset:
    """Each mesh has a design of its own."""
    rng = np.random.default_rng(seed)
    designs = [qmc.LatinHypercube(2, seed=rng).random(rows) for rows in ROWS[-len(study.cells) :]]
    levels = [(x, study.solver(x, cells)) for x, cells in zip(designs, study.cells, strict=True)]
    return mf.Dataset(levels, mesh=[1 / cells for cells in study.cells])


def trial(study: Study, method: str, seed: int) -> tuple[float, float, str]:
    fit = getattr(mf.DeepMFGP(), f"fit_{method}")(runs_of(study, seed), seed=seed)
    x = np.random.default_rng([seed, 1]).random((300, 2))
    exact, converged = study.solver(x, None), fit.predict(x, mesh=0)
    lower, upper = converged.interval()
    error = np.linalg.norm(converged.mean - exact) / np.linalg.norm(study.solver(x, study.cells[-1]) - exact)
    (said,) = (finding.message for finding in fit.diagnose().findings if finding.topic == "mesh")
    return float(error), float(np.mean((lower <= exact) & (exact <= upper))), said.partition(". ")[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--method", choices=["map", "nuts"], default="nuts")
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    print("| solver | cells | error | coverage | the first seed's diagnosis |\n|---|---|--:|--:|---|")
    for study in STUDIES:
        errors, coverages, said = zip(*(trial(study, args.method, seed) for seed in range(args.seeds)), strict=True)
        cells = study.solver.__name__, ", ".join(map(str, study.cells))
        print(
            f"| {' | '.join(cells)} | {geometric_mean(errors):.2f} | {fmean(coverages):.2f} | {said[0]} |", flush=True
        )


if __name__ == "__main__":
    main()

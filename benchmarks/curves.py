"""Scores fits of whole curves beside the usual method: proper orthogonal decomposition, and co-kriging on each mode.

    python -m benchmarks.curves --data FOLDER [--method nuts] [--seeds 3] [problem ...]
    python -m benchmarks.curves --size RUNS POINTS

Scores are in units of the test curves' spread about their mean curve. `ratio` is the CRPS over that of the better of
SMT's and Emukit's co-kriging in curve_peers.csv.
"""

from __future__ import annotations

import argparse
import os
import resource
import time
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np
import pandas as pd

import bayes_mfgp as mf
from benchmarks import curve_problems, problems
from benchmarks.curve_problems import CurveCase
from benchmarks.scoring import PROBABILITIES, score

PEER_SCORES = Path(__file__).with_name("curve_peers.csv")


def trial(case: CurveCase, method: str, seed: int) -> dict[str, float]:
    start = time.perf_counter()
    data = mf.Dataset([(x, y) for x, _, y in case.levels], grids=[grid for _, grid, _ in case.levels])
    fit = getattr(mf.DeepMFGP(), f"fit_{method}")(data, seed=seed)
    seconds, prediction, usual = time.perf_counter() - start, fit.predict(case.x_test, noise=True), case.y_test.mean(0)
    quantiles = (prediction.quantile(PROBABILITIES) - usual).reshape(len(PROBABILITIES), -1)
    scores = score((case.y_test - usual).ravel(), (prediction.mean - usual).ravel(), quantiles)
    return scores | {"seconds": seconds, "raw": float(np.std(case.y_test - usual) / case.y_test.std()) * scores["rmse"]}


def compare(names: list[str], method: str, seeds: int) -> None:
    print(f"| problem | CRPS | ratio | coverage | RMSE over the values' spread | seconds |\n|{'---|' * 6}")
    peers = pd.read_csv(PEER_SCORES).query(f"seed < {seeds}").groupby(["problem", "peer"])["crps"].agg(geometric_mean)
    for name in names:
        runs = [trial(getattr(curve_problems, name)(np.random.default_rng(s)), method, s) for s in range(seeds)]
        crps, means = geometric_mean(run["crps"] for run in runs), {k: fmean(run[k] for run in runs) for k in runs[0]}
        ratio = f"{crps / peers[name].min():.3f}" if name in peers else ""
        cells = name, f"{crps:.4f}", ratio, f"{means['cover95']:.2f}", f"{means['raw']:.4f}", f"{means['seconds']:.0f}"
        print(f"| {' | '.join(cells)} |", flush=True)


def size(runs: int, points: int, method: str) -> None:
    """A moving shock, with a tenth of the runs at the top level, and as many points at both."""
    rng, s = np.random.default_rng(0), np.linspace(0, 1, points)

    def curves(x: np.ndarray, width: float, lag: float) -> np.ndarray:
        a, b, c = x.T[:, :, None]
        return (1 + b) * np.sin((2 + c) * s) + (1 + a * b) * np.tanh((s - 0.3 - 0.4 * a - 0.1 * c**2 - lag) / width)

    cheap, top, test = (rng.random((n, 3)) for n in (runs - runs // 10, runs // 10, 5))
    levels = [(cheap, s, 1.1 * curves(cheap, 0.02, 0.03)), (top, s, curves(top, 0.003, 0))]
    found = trial(CurveCase(levels, test, curves(test, 0.003, 0)), method, 0)
    print(found, f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    every = [problem.__name__ for problem in (*curve_problems.SHOCKS, *curve_problems.SMOOTH, *curve_problems.MORE)]
    parser.add_argument("problems", nargs="*", default=every)
    parser.add_argument("--method", choices=["map", "nuts"], default="nuts")
    parser.add_argument("--seeds", type=int, choices=range(1, 4), default=3)
    parser.add_argument("--data", help="the folder of real tables")
    parser.add_argument("--size", type=int, nargs=2, metavar=("RUNS", "POINTS"), help="time one large fit instead")
    args = parser.parse_args()
    if args.data:
        os.environ[problems.DATA_VARIABLE] = args.data
    if args.size:
        size(*args.size, args.method)
    else:
        compare(args.problems, args.method, args.seeds)


if __name__ == "__main__":
    main()

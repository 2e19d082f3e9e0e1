"""What an output gains or loses from being fitted with others, in CRPS and in time.

python -m benchmarks.outputs [--method nuts] [--seeds 3]
python -m benchmarks.outputs --time
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import time
from statistics import geometric_mean

import numpy as np
from scipy.stats import qmc

import bayes_mfgp as mf
from benchmarks.problems import Array

NAMES = ["lift", "faint", "sparse", "smooth", "wavy"]
SIZES = 60, 14


def outputs(x: Array, top: bool) -> Array:
    """`lift` drops at a stall. `faint` and `sparse` move a little there, and the last two know nothing of it."""
    a, b = x.T
    stalled, gain = a > 0.45 + 0.3 * b - 0.2 * b**2, 1.0 if top else 0.85
    lift = gain * (2 * a + 0.5 * b - 1.2 * stalled) + 0.1 * top * b
    faint = gain * (a - 0.8 * b + 0.1 * stalled) + 0.1 * top * a
    sparse = gain * (np.sin(2 * a) + b**2 + 0.3 * stalled)
    smooth, wavy = gain * np.exp(a * b) + 0.2 * top * a, gain * np.sin(5 * a + 2 * b) + 0.2 * top * b**2
    return np.column_stack([lift, faint, sparse, smooth, wavy])


def runs(rng: np.random.Generator, sparse: bool = True) -> mf.Dataset:
    """`faint` has noise of a third of its jump, and `sparse` was measured in a quarter of the cheap runs."""
    levels = []
    for top, size in enumerate(SIZES):
        x = qmc.LatinHypercube(2, seed=rng).random(size)
        y = outputs(x, bool(top)) + [0.01, 0.03, 0.01, 0.01, 0.01] * rng.standard_normal((size, len(NAMES)))
        y[size // 4 if sparse and not top else size :, 2] = np.nan
        levels.append((x, y))
    return mf.Dataset(levels, output=NAMES)


def crps(fit: mf.Fit, x: Array, y: Array) -> float:
    """Of the function itself, since noise that no model can predict would hide the difference."""
    shares = (np.arange(50)[:, None] + 0.5) / 50
    error = y - fit.predict(x).quantile(shares[:, 0])
    return float(2 * np.mean(error * (shares - (error < 0))))


def gains(method: str, seeds: int) -> None:
    fit, ratios = getattr(mf.DeepMFGP(), f"fit_{method}"), []
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        data, x = runs(rng), rng.random((400, 2))
        together, truth = fit(data, seed=seed), dict(zip(NAMES, outputs(x, True).T, strict=True))
        ratios.append([crps(fit(data[n], seed=seed), x, truth[n]) / crps(together[n], x, truth[n]) for n in NAMES[1:]])
        print(f"seed {seed}:", np.round(ratios[-1], 2), flush=True)
    for name, own in zip(NAMES[1:], np.transpose(ratios), strict=True):
        print(f"{name}: CRPS alone over CRPS together {geometric_mean(own):.2f}")


def timed(method: str, which: str) -> float:
    """In a fresh process with no compiled code on disk."""
    start, environment = time.perf_counter(), os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "false"}
    command = [sys.executable, "-m", "benchmarks.outputs", "--method", method, "--only", which]
    subprocess.run(command, env=environment, check=True)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--method", choices=["map", "nuts"], default="nuts")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time", action="store_true", help="five outputs together, and each in a process of its own")
    parser.add_argument("--only", choices=["all", *NAMES], help="make one of the fits that --time times")
    args = parser.parse_args()
    if args.only:
        data = runs(np.random.default_rng(0), sparse=False)
        getattr(mf.DeepMFGP(), f"fit_{args.method}")(data if args.only == "all" else data[args.only])
    elif args.time:
        together, *alone = (timed(args.method, which) for which in ("all", *NAMES))
        print(f"together {together:.0f} s, apart {np.round(alone)} s: a ratio of {together / sum(alone):.2f}")
    else:
        gains(args.method, args.seeds)


if __name__ == "__main__":
    main()

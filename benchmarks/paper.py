"""Score each model on the paper's three experiments, and print the table of docs/paper.md.

    python -m benchmarks.paper [row ...]

CRPS and RMSE are geometric means over the seeds, in units of the test output's spread; coverage is a plain mean.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from functools import partial
from statistics import fmean, geometric_mean

import numpy as np

import bayes_mfgp as mf
from bayes_mfgp.problems.paper import Experiment, forrester_jump, prior_sample, step
from benchmarks.scoring import PROBABILITIES, score

PROBLEMS = {"Step": step, "Forrester with a jump": forrester_jump, "Prior sample": prior_sample}
# A draw of the network costs over a hundred gradients, so its chains are shorter than the default's.
SHORT_CHAINS = {"warmup": 60, "draws": 40}
ROWS: dict[str, tuple[str, Callable[..., mf.Fit]]] = {
    "ar1": ("AR(1), MAP", mf.DeepMFGP.ar1().fit_map),
    "paper-map": ("Paper, MAP", mf.DeepMFGP.paper().fit_map),
    "paper-nuts": ("Paper, NUTS", partial(mf.DeepMFGP.paper().fit_nuts, **SHORT_CHAINS)),
    "gp-map": ("GP feature map, MAP", mf.DeepMFGP.paper(features=mf.GaussianProcessMap()).fit_map),
    "default": ("Default, NUTS", mf.DeepMFGP().fit_nuts),
}


def trial(row: str, problem: Callable[[np.random.Generator], Experiment], seed: int) -> dict[str, float]:
    experiment = problem(np.random.default_rng(seed))
    prediction = ROWS[row][1](experiment.data, seed=seed).predict(experiment.x_test, noise=True)
    scores = score(experiment.y_test, prediction.mean, prediction.quantile(PROBABILITIES))
    print(row, problem.__name__, seed, *(f"{name}={value:.4f}" for name, value in scores.items()), file=sys.stderr)
    return scores


def cells(runs: list[dict[str, float]]) -> str:
    crps, rmse = (geometric_mean(run[name] for run in runs) for name in ("crps", "rmse"))
    return f"{crps:.4f} | {rmse:.3f} | {fmean(run['cover95'] for run in runs):.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", default=list(ROWS), help=f"any of {', '.join(ROWS)}; by default all")
    parser.add_argument("--seeds", type=int, default=5, help="how many seeds, counted from 0")
    options = parser.parse_args()
    if unknown := [row for row in options.rows if row not in ROWS]:
        parser.error(f"no row is named {unknown[0]}; choose from {', '.join(ROWS)}")
    print("| Model |", " | ".join(f"{name}: CRPS | RMSE | coverage" for name in PROBLEMS), "|")
    print("|---|" + "--:|" * 3 * len(PROBLEMS))
    for row in options.rows:
        results = [[trial(row, problem, seed) for seed in range(options.seeds)] for problem in PROBLEMS.values()]
        print(f"| {ROWS[row][0]} |", " | ".join(map(cells, results)), "|", flush=True)


if __name__ == "__main__":
    main()

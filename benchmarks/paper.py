"""Score each model on the paper's three experiments, and print the tables of docs/paper.md.

    python -m benchmarks.paper [row ...] [--optimiser-seeds 4]

CRPS and RMSE are geometric means over the designs, in units of the test output's spread; coverage is a plain mean.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Callable
from itertools import combinations
from statistics import fmean, geometric_mean, median

import numpy as np

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.diagnostics.convergence import convergence
from bayes_mfgp.inference.density import Density
from bayes_mfgp.model.program import cokriging_program
from bayes_mfgp.problems.paper import Experiment, forrester_jump, prior_sample, step
from bayes_mfgp.runtime.precision import in_double
from benchmarks.scoring import PROBABILITIES, score

PROBLEMS = {"Step": step, "Forrester with a jump": forrester_jump, "Prior sample": prior_sample}
ROWS: dict[str, tuple[str, Callable[..., mf.Fit]]] = {
    "ar1": ("AR(1), MAP", mf.DeepMFGP.ar1().fit_map),
    "paper-map": ("Paper, MAP", mf.DeepMFGP.paper().fit_map),
    "paper-nuts": ("Paper, NUTS", mf.DeepMFGP.paper().fit_nuts),
    "gp-map": ("GP feature map, MAP", mf.DeepMFGP.paper(features=mf.GaussianProcessMap()).fit_map),
    "gp-nuts": ("GP feature map, NUTS", mf.DeepMFGP.paper(features=mf.GaussianProcessMap()).fit_nuts),
    "default": ("Default, NUTS", mf.DeepMFGP().fit_nuts),
}


def trial(row: str, problem: Callable[[np.random.Generator], Experiment], seed: int, more: int) -> dict[str, float]:
    """A MAP fit is compared with those from `more` other seeds of the optimiser."""
    experiment, start = problem(np.random.default_rng(seed)), time.process_time()
    fit = ROWS[row][1](experiment.data, seed=seed)
    found = {"seconds": time.process_time() - start}
    prediction = fit.predict(experiment.x_test, noise=True)
    found |= score(experiment.y_test, prediction.mean, prediction.quantile(PROBABILITIES))
    if fit.method == "nuts":
        state = convergence(posterior_of(fit))
        found |= {"rhat": state.rhat, "ess": state.ess, "converged": state.healthy}
    elif more:
        fits = [fit, *(ROWS[row][1](experiment.data, seed=seed + 100 * k) for k in range(1, more + 1))]
        means = [own.predict(experiment.x_test).mean / experiment.y_test.std() for own in fits]
        found["nats apart"] = float(np.ptp(list(map(log_density, fits))))
        found["means apart"] = max(float(np.median(np.abs(a - b))) for a, b in combinations(means, 2))
    print(row, problem.__name__, seed, *(f"{name}={value:.4g}" for name, value in found.items()), file=sys.stderr)
    return found


@in_double
def log_density(fit: mf.Fit) -> float:
    posterior = posterior_of(fit)
    density = Density(cokriging_program, posterior.spec, posterior.scaled)
    return -density(density.unconstrain({name: values[0, 0] for name, values in posterior.sites.items()}))[0]


def cells(runs: list[dict[str, float]]) -> str:
    crps, rmse = (geometric_mean(run[name] for run in runs) for name in ("crps", "rmse"))
    return f"{crps:.4f} | {rmse:.3f} | {fmean(run['cover95'] for run in runs):.0%}"


def summary(runs: list[dict[str, float]]) -> str:
    said = f"{len(runs)} fits, median {median(run['seconds'] for run in runs):.0f} CPU seconds"
    if "converged" in runs[0]:
        said += f", {sum(run['converged'] for run in runs)} converged"
    if "nats apart" in runs[0]:
        said += f", {sum(run['nats apart'] < 1 for run in runs)} with log densities within a nat"
        said += f", {sum(run['means apart'] < 0.02 for run in runs)} with means within 2% of the spread"
    return said


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", default=list(ROWS), help=f"any of {', '.join(ROWS)}; by default all")
    parser.add_argument("--seeds", type=int, default=5, help="how many designs, counted from 0")
    parser.add_argument("--optimiser-seeds", type=int, default=1, help="how many MAP fits of each design to compare")
    options = parser.parse_args()
    if unknown := [row for row in options.rows if row not in ROWS]:
        parser.error(f"no row is named {unknown[0]}; choose from {', '.join(ROWS)}")
    print("| Model |", " | ".join(f"{name}: CRPS | RMSE | coverage" for name in PROBLEMS), "|")
    print("|---|" + "--:|" * 3 * len(PROBLEMS))
    summaries, more = [], options.optimiser_seeds - 1
    for row in options.rows:
        results = [[trial(row, problem, seed, more) for seed in range(options.seeds)] for problem in PROBLEMS.values()]
        print(f"| {ROWS[row][0]} |", " | ".join(map(cells, results)), "|", flush=True)
        summaries.append(f"{ROWS[row][0]}: {summary([run for runs in results for run in runs])}.")
    print("", *summaries, sep="\n")


if __name__ == "__main__":
    main()

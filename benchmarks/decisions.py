"""Measures invert, suggest and sensitivity against known answers: `python -m benchmarks.decisions`."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.spatial import KDTree
from scipy.stats import gmean, qmc

import bayes_mfgp as mf
from benchmarks import problems
from benchmarks.scoring import PROBABILITIES, score

COSTS = (1, 10)
BUDGET = 60
BATCH_COST = 20
SEARCH_BUDGET = 200
Fitter = Callable[..., "mf.Fit"]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def inversion(fitter: Fitter, seeds: range) -> None:
    def miss(x: float) -> float:  # right of the jump, the dear level is Forrester's function plus 10
        return (6 * x - 2) ** 2 * np.sin(12 * x - 4) + 10 - 8

    roots = np.array([brentq(miss, 0.51, 0.75), brentq(miss, 0.76, 1)])

    def verdict(fit: mf.Fit, target: float) -> str:
        best = mf.invert(fit, target, progress=False)[0]
        return "reached" if best.reached else "not reached"

    rows = []
    for seed in seeds:
        forrester, step = (
            fitter(mf.Dataset(problem(np.random.default_rng(seed)).levels), seed=seed)
            for problem in (problems.forrester_jump, problems.step)
        )
        found = np.sort([each.x[0] for each in mf.invert(forrester, 8.0, progress=False) if each.reached])
        error = f"{np.abs(found - roots).max():.1e}" if len(found) == len(roots) else "-"
        rows.append([seed, len(found), error, verdict(forrester, 3.5), verdict(step, 0.5)])
    table(["seed", "inputs that give 8", "their largest error", "Forrester, 3.5", "step, 0.5"], rows)


def simulate(case: problems.Case, designs: Sequence[Sequence[np.ndarray]], rng: np.random.Generator) -> list:
    """One (x, y) per level, for that level's points."""
    points = [np.reshape(design, (-1, len(case.bounds))) for design in designs]
    functions = case.functions[-len(points) :]
    return [(x, f(x) + case.noise * rng.standard_normal(len(x))) for f, x in zip(functions, points, strict=True)]


def fill_gaps(case: problems.Case, level: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Maximin: each new point is the farthest from those that the level already has."""
    lower, upper = np.array(case.bounds, float).T
    candidates = qmc.Sobol(len(lower), rng=rng).random(4096)
    taken = (case.levels[level][0] - lower) / (upper - lower)
    for _ in range(count):
        taken = np.vstack([taken, candidates[KDTree(taken).query(candidates)[0].argmax()]])
    return qmc.scale(taken, lower, upper)[len(taken) - count :]


def design_loop(fitter: Fitter, problem: problems.Problem, seed: int) -> list[float]:
    """CRPS after space-filling runs and after suggested ones; and the dear runs among the last."""
    rng = np.random.default_rng(seed)
    case = problem(rng)
    # The problem's own 500 test rows are too few to see a front that is known to a thousandth.
    x_test = qmc.scale(qmc.Sobol(len(case.bounds), rng=rng).random(4096), *np.array(case.bounds, float).T)
    y_test = case.functions[-1](x_test)

    def crps(fit: mf.Fit) -> float:
        prediction = fit.predict(x_test)
        return score(y_test, prediction.mean, prediction.quantile(PROBABILITIES))["crps"]

    start = fit = fitter(mf.Dataset(case.levels), seed=seed)
    designs = [fill_gaps(case, level, BUDGET // 2 // cost, rng) for level, cost in enumerate(COSTS)]
    filled = start.update(simulate(case, designs, rng), progress=False)

    left = BUDGET
    while left > 0:
        # Once a dear run no longer fits the budget, pricing it out lets cheap ones use the rest.
        costs = COSTS if left >= COSTS[1] else (COSTS[0], 1e12)
        designs, stop = [[], []], left - BATCH_COST
        for run in mf.suggest(fit, costs, n=BATCH_COST, bounds=case.bounds, seed=left, progress=False):
            if left > stop and COSTS[run.level] <= left:
                designs[run.level].append(run.x)
                left -= COSTS[run.level]
        fit = fit.update(simulate(case, designs, rng), progress=False)
    return [crps(filled), crps(fit), fit.data.sizes[1] - start.data.sizes[1]]


def accuracy(fitter: Fitter, seeds: range) -> None:
    rows = []
    for problem in (problems.oblique_shock, problems.shifted_jump):
        results = np.array([design_loop(fitter, problem, seed) for seed in seeds])
        means, ratios = gmean(results[:, :2]), results[:, 0] / results[:, 1]
        ratio = f"{gmean(ratios):.1f} ({', '.join(f'{each:.1f}' for each in ratios)})"
        rows.append([f"`{problem.__name__}`", *(f"{mean:.2g}" for mean in means), ratio, f"{results[:, 2].mean():.1f}"])
    table(["problem", "CRPS, space-filling", "CRPS, `suggest`", "ratio (each seed)", "dear runs"], rows)


def cost_of_minimum(fitter: Fitter, seed: int, levels: int) -> float:
    """All that is spent, first rows included, until a dear run is within 0.01 of the minimum's value."""
    rng = np.random.default_rng(seed)
    case = problems.forrester(rng)
    lowest = minimize_scalar(lambda x: case.functions[-1](np.array([[x]]))[0], bounds=(0.6, 0.9)).fun
    costs = COSTS[-levels:]
    fit = fitter(mf.Dataset(case.levels[-levels:]), seed=seed)
    while (spent := int(np.dot(costs, fit.data.sizes))) <= SEARCH_BUDGET:
        if fit.data.levels[-1].y.min() <= lowest + 0.01:
            return spent
        (run,) = mf.suggest(fit, costs, goal="minimize", bounds=case.bounds, seed=spent, progress=False)
        designs = [[run.x] if level == run.level else [] for level in range(levels)]
        fit = fit.update(simulate(case, designs, rng), progress=False)
    return np.inf


def minimum(fitter: Fitter, seeds: range) -> None:
    rows = []
    for name, levels in (("both", 2), ("dear alone", 1)):
        spent = [cost_of_minimum(fitter, seed, levels) for seed in seeds]
        shown = [f"{each:.0f}" if np.isfinite(each) else f"over {SEARCH_BUDGET}" for each in spent]
        rows.append([name, f"{np.median(spent):.0f}", ", ".join(shown)])
    table(["levels", "median cost", "each seed"], rows)


def ishigami(x: np.ndarray, a: float, b: float) -> np.ndarray:
    return np.sin(x[:, 0]) * (1 + b * x[:, 2] ** 4) + a * np.sin(x[:, 1]) ** 2


def sobol(fitter: Fitter, seeds: range) -> None:
    a, b, bounds = 7, 0.1, [(-np.pi, np.pi)] * 3
    first, second, joint = (1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * np.pi**8 / 225
    exact = np.array([first, second, 0, first + joint, second, joint]) / (first + second + joint)
    pair = partial(ishigami, a=5, b=0.08), partial(ishigami, a=a, b=b)
    rows = []
    for seed in seeds:
        case = problems.box_case(np.random.default_rng(seed), bounds, pair, (200, 40))
        indices = mf.sensitivity(fitter(mf.Dataset(case.levels), seed=seed), bounds=bounds, progress=False)
        error = np.abs(np.r_[indices.first_order, indices.total] - exact)
        lower, upper = np.hstack([indices.first_order_interval, indices.total_interval])
        held = np.sum((lower <= exact) & (exact <= upper))
        rows.append([seed, f"{error[:3].max():.3f}", f"{error[3:].max():.3f}", f"{held} of 6"])
    table(["seed", "largest error, first order", "largest error, total", "intervals that hold the truth"], rows)


PARTS = {"invert": inversion, "accuracy": accuracy, "minimize": minimum, "sensitivity": sobol}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--method", choices=("map", "nuts"), default="map")
    options = parser.parse_args()
    fitter = partial(getattr(mf.DeepMFGP(), f"fit_{options.method}"), progress=False)
    for name in options.only:
        print(f"## {name}\n", flush=True)
        PARTS[name](fitter, range(options.seeds))


if __name__ == "__main__":
    main()

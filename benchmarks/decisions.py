"""Measures the decisions against known answers: `python -m benchmarks.decisions`."""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.spatial import KDTree
from scipy.stats import gmean, norm, qmc, uniform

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
        # Once an expensive run no longer fits the budget, pricing it out lets cheap ones use the rest.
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


def hill(x: np.ndarray, jump: float, level: int = 1) -> np.ndarray:
    """On the unit square, with a jump of the given height across an oblique line."""
    cheap = np.sin(3 * x[:, 0]) + x[:, 1] ** 2 + jump * (x[:, 0] + 0.4 * x[:, 1] > 0.75)
    return 1.5 * cheap + 0.5 * x[:, 0] * x[:, 1] + x[:, 1] if level else cheap


@cache
def hill_fit(fitter: Fitter, jump: float, seed: int) -> mf.Fit:
    """64 cheap and 16 dear rows, with noise of 0.01."""
    rng = np.random.default_rng(seed)
    designs = [qmc.Sobol(2, rng=rng).random(size) for size in (64, 16)]
    levels = [(x, hill(x, jump, level) + 0.01 * rng.standard_normal(len(x))) for level, x in enumerate(designs)]
    return fitter(mf.Dataset(levels), seed=seed)


def coverage(fitter: Fitter, seeds: range) -> None:
    """Ten cases on each fit, since a fit for each case would take an hour."""
    rows = []
    for jump in (0.0, -1.5):
        held = []
        for seed, case in np.ndindex(len(seeds), 10):
            fit, rng = hill_fit(fitter, jump, seed), np.random.default_rng([seed, case, int(jump != 0)])
            scatter = [norm(rng.uniform(0.3, 0.7), rng.uniform(0.03, 0.1)) for _ in range(2)]
            unit = qmc.Sobol(2, rng=rng).random(2**18)
            y = hill(np.column_stack([own.ppf(column) for own, column in zip(scatter, unit.T, strict=True)]), jump)
            spread = mf.propagate(fit, dict(zip(("x1", "x2"), scatter, strict=True)), seed=case, progress=False)
            found = [spread.mean, spread.std, spread.quantile(0.99), spread.probability(above=np.quantile(y, 0.9))]
            intervals, exact = [each.interval for each in found], [y.mean(), y.std(), np.quantile(y, 0.99), 0.1]

            x = np.column_stack([np.full(3, unknown := rng.uniform(0.05, 0.95)), rng.uniform(0.05, 0.95, 3)])
            measured, priors = hill(x, jump) + 0.02 * rng.standard_normal(3), {"x1": uniform(0.05, 0.9)}
            posterior = mf.calibrate(fit, {"x2": x[:, 1]}, measured, 0.02, priors, seed=case, progress=False)
            lower, upper = np.transpose([*intervals, np.quantile(posterior.draws["x1"], [0.025, 0.975])])
            held.append([*((lower <= [*exact, unknown]) & (upper >= [*exact, unknown])), posterior.explained])
        rows.append(["jump" if jump else "smooth", len(held), *np.sum(held, axis=0)])
    table(["function", "cases", "mean", "std", "99% quantile", "probability", "`calibrate`", "explained"], rows)


def rare_event(_: Fitter, seeds: range) -> None:
    """The output is a rising function of a sum of normal inputs, so its tail is known exactly. Always MAP."""

    def response(total: np.ndarray) -> np.ndarray:
        return total + 0.03 * total**2

    rows = []
    for width in (2, 6):
        found = []
        for seed in seeds:
            x = 12 * qmc.Sobol(width, rng=seed).random(128) - 6
            model = mf.DeepMFGP(jumps=False, outliers=False, scales="linear")
            fit = model.fit_map(mf.Dataset([(x, response(x.sum(axis=1) / np.sqrt(width)))]), progress=False)
            spread = mf.propagate(fit, dict.fromkeys(fit.data.inputs, norm()), seed=seed, progress=False)
            found.append(f"{spread.probability(above=response(norm.isf(1e-4))).value:.3g}")
        rows.append([width, ", ".join(found)])
    table(["inputs", "estimates of 1e-4"], rows)


def optimum(fitter: Fitter, seeds: range) -> None:
    grid, rows = np.indices((2001, 2001)).reshape(2, -1).T / 2000, []
    cases = [(0.0, "maximize", 1.0), (-1.5, "minimize", 1.0), (-1.5, "maximize", 1.2)]
    for (jump, goal, total), seed in ((case, seed) for case in cases for seed in seeds):
        y, fit, rule = hill(grid, jump), hill_fit(fitter, jump, seed), f"x1 + x2 <= {total}"
        exact = (np.min if goal == "minimize" else np.max)(y[grid.sum(axis=1) <= total])
        best = mf.optimize(fit, goal, bounds=[(0, 1)] * 2, constraints=rule, seed=seed, progress=False)
        miss, noted = abs(hill(best.x[None], jump)[0] - exact) / np.ptp(y), "edge of a jump" in " ".join(best.notes)
        rows.append(["jump" if jump else "smooth", goal, f"`{rule}`", seed, f"{miss:.2%}", "yes" if noted else "no"])
    table(["function", "goal", "constraint", "seed", "miss", "notes a jump"], rows)


def edge(fitter: Fitter, seeds: range) -> None:
    """The highest point of all lies on the jump, at (0.35, 1). Runs around the first answer place the jump better."""
    y, rows = hill(np.indices((2001, 2001)).reshape(2, -1).T / 2000, -1.5), []
    for seed in seeds:
        fit, rng, misses = hill_fit(fitter, -1.5, seed), np.random.default_rng(seed), []
        for is_last in (False, True):
            best = mf.optimize(fit, "maximize", bounds=[(0, 1)] * 2, seed=seed, progress=False)
            misses.append(f"{(y.max() - hill(best.x[None], -1.5)[0]) / np.ptp(y):.2%}")
            if not is_last:
                near = np.clip(best.x[:, None] + [-0.1, 0.1], 0, 1)
                runs = mf.suggest(fit, COSTS, 16, bounds=near, seed=seed, progress=False)
                designs = [np.reshape([run.x for run in runs if run.level == level], (-1, 2)) for level in (0, 1)]
                more = [(x, hill(x, -1.5, t) + 0.01 * rng.standard_normal(len(x))) for t, x in enumerate(designs)]
                fit = fit.update(more, progress=False)
        rows.append([seed, *misses, "yes" if "edge of a jump" in " ".join(best.notes) else "no"])
    table(["seed", "miss", "after 16 more runs", "notes the jump"], rows)


def crashes(fitter: Fitter, seeds: range) -> None:
    """A design, then three rounds of eight suggestions. The bounds always include the quarter that crashes."""
    bounds, rows = {"a": (0, 1), "b": (0, 1)}, []
    quarters = {"strip": lambda x: x[0] > 0.75, "corner": lambda x: min(x) > 0.5}
    for name, fails in quarters.items():
        counts = []
        for seed in seeds:
            first = len(runs := list(mf.design(bounds, COSTS, 120, seed=seed)))
            for round_number in range(3):
                lines = [[r.level, *r.x, -999 if fails(r.x) else hill(r.x[None], 0, r.level)[0]] for r in runs]
                with tempfile.TemporaryDirectory() as folder:
                    np.savetxt(path := Path(folder, "runs.csv"), lines, "%.17g", ",", header="level,a,b,y", comments="")
                    fit = fitter(mf.Dataset.read(path, failed=-999), seed=seed)
                goal = ("accuracy", "maximize")[round_number % 2]
                runs += mf.suggest(fit, COSTS, 8, goal=goal, bounds=bounds, seed=round_number, progress=False)
            counts.append(f"{sum(fails(run.x) for run in runs[first:])} of 24")
        rows.append([name, ", ".join(counts)])
    table(["the quarter that crashes", "suggestions in it, each seed"], rows)


PARTS = {"invert": inversion, "accuracy": accuracy, "minimize": minimum, "sensitivity": sobol}
PARTS |= {"coverage": coverage, "rare": rare_event, "optimize": optimum, "edge": edge, "crashes": crashes}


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

"""What a user waits for, beside Emukit and the first release. Run it on a quiet machine.

    git worktree add FIRST 7e204ea
    python -m benchmarks.speed --peers PYTHON --release FIRST --data FOLDER [part ...]

PYTHON is the interpreter of an environment that has the peers; see benchmarks/peers.py.
"""

from __future__ import annotations

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.posterior.draws import MOST_DRAWS
from bayes_mfgp.runtime.threads import one_blas_thread
from benchmarks import floor, problems
from benchmarks.timed_tasks import least_seconds, timed

HERE = Path(__file__).parents[1]


def gradient(_: argparse.Namespace) -> None:
    """With BLAS's own threads, as under the user's NumPyro tools, and then with one, as in a fit."""
    for label, threads in (("BLAS's threads", nullcontext), ("one BLAS thread", one_blas_thread)):
        for rows in (60, 250, 1000):
            with threads():
                ms = {name: 1e3 * seconds for name, seconds in floor.measure(rows).items()}
            print(
                f"gradient, {rows} rows, {label}: {ms['product']:.3f} ms; plain {ms['plain']:.3f} ms "
                f"({ms['plain'] / ms['product']:.1f} times as long); floor {ms['floor']:.3f} ms "
                f"(ours is {ms['product'] / ms['floor']:.1f} times that)"
            )


def predictions(options: argparse.Namespace) -> None:
    case = problems.oblique_shock(np.random.default_rng(0))
    fit, x = mf.DeepMFGP().fit_nuts(mf.Dataset(case.levels)), _points(case, 100_000)
    fit.predict(x[:5000]).interval()
    theirs = _task(options.peers, HERE, "emukit_predictions", case.levels, x)
    ours = {
        "100,000 means": (least_seconds(lambda: fit.predict(x).mean, 3), theirs["many"]),
        "with std and the band": (least_seconds(lambda: (p := fit.predict(x)).interval() and p.std, 3), theirs["many"]),
        "one point with its std": (least_seconds(lambda: fit.predict(x[:1]).std, 2000), theirs["one"]),
    }
    for label, (seconds, peer) in ours.items():
        print(f"{label}: {seconds:.3g} s; Emukit {peer:.3g} s; ratio {seconds / peer:.2f}")
    posterior = posterior_of(fit)
    few, full = fit.predict(x[:4000]), posterior.distribution(x[:4000], draws=MOST_DRAWS)
    (mean, std), ends = full.moments(), full.quantile(np.array([0.025, 0.975]))
    errors = np.abs(few.mean - mean) / std, np.abs(few.interval() - ends).max(0) / (ends[1] - ends[0])
    of_mean, of_ends = np.quantile(errors, 0.99, axis=1)
    draws = len(posterior.few_draws.numbers)
    print(f"{draws} draws; at 99% of the points the mean is within {of_mean:.3f} std, the ends within {of_ends:.1%}")


def first(options: argparse.Namespace) -> None:
    """NUTS and the report from the command line with an empty cache, and then one point from the saved fit."""
    case = problems.oblique_shock(np.random.default_rng(0))
    table = np.concatenate([np.c_[np.full(len(y), t), x, y] for t, (x, y) in enumerate(case.levels)])
    for label, tree in (("now", HERE), ("first release", options.release)):
        with tempfile.TemporaryDirectory() as folder:
            for name, rows, header in (("runs", table, "fidelity,a,b,y"), ("point", case.x_test[:1], "a,b")):
                np.savetxt(Path(folder, f"{name}.csv"), rows, delimiter=",", header=header, comments="")
            fit = "fit runs.csv --out fit.nc --report report.html"
            cold, warm, *points = (_shell(tree, folder, own) for own in [fit] * 2 + ["predict fit.nc point.csv"] * 4)
        print(f"{label}: first fit {cold:.1f} s, second {warm:.1f} s, one point {min(points):.2f} s", flush=True)


def fits(options: argparse.Namespace) -> None:
    """A peer's time includes its predictions, so ours does too."""
    chosen = [*problems.JUMPS, *problems.SMOOTH, problems.wind_farm, problems.transonic_lift]
    command = [options.peers, "-m", "benchmarks.peers", "--seeds", "1", "--peer", "emukit_ar1"]
    table = subprocess.check_output([*command, *(problem.__name__ for problem in chosen)], text=True)
    seconds = {"emukit": [float(row["seconds"]) for row in csv.DictReader(table.splitlines())], "map": [], "nuts": []}
    for problem, theirs in zip(chosen, seconds["emukit"], strict=True):
        case = problem(np.random.default_rng(0))
        for method in ("map", "nuts"):
            _fit_and_predict(case, method)  # so that all is compiled
            seconds[method].append(timed(_fit_and_predict, case, method)[0])
        ours = f"map {seconds['map'][-1]:.1f} s, nuts {seconds['nuts'][-1]:.1f} s"
        print(f"{problem.__name__}: emukit {theirs:.1f} s, {ours}", flush=True)
    means = {name: geometric_mean(values) for name, values in seconds.items()}
    print("warm fits, geometric mean:", *(f"{name} {s:.2f} s ({s / means['emukit']:.2f})" for name, s in means.items()))


def slowest(options: argparse.Namespace) -> None:
    for problem in (problems.fracture, problems.polarizability):
        levels = problem(np.random.default_rng(0)).levels
        for label, tree in (("now", HERE), ("first release", options.release)):
            print(f"{problem.__name__}, {label}:", _task(sys.executable, tree, "fit", levels, "nuts"), flush=True)


def rows(_: argparse.Namespace) -> None:
    shock = problems.curved_shock(np.random.default_rng(0))
    for count in (5_000, 50_000, 500_000):
        case = problems.box_case(np.random.default_rng(0), shock.bounds, shock.functions, (count, 14), shock.noise)
        print(f"MAP, {count:,} cheap rows:", _task(sys.executable, HERE, "fit", case.levels, "map"), flush=True)


def points(_: argparse.Namespace) -> None:
    case = problems.oblique_shock(np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as folder:
        path = mf.DeepMFGP().fit_nuts(mf.Dataset(case.levels)).save(Path(folder, "fit.nc"))
        for count in (100_000, 1_000_000):
            print(f"{count:,} bands:", _task(sys.executable, HERE, "bands", path, _points(case, count)), flush=True)


def _fit_and_predict(case: problems.Case, method: str) -> mf.Prediction:
    return getattr(mf.DeepMFGP(), f"fit_{method}")(mf.Dataset(case.levels)).predict(case.x_test, noise=True)


def _points(case: problems.Case, count: int) -> np.ndarray:
    return np.random.default_rng(1).uniform(*np.transpose(case.bounds), (count, len(case.bounds)))


def _shell(tree: Path, folder: str, arguments: str) -> float:
    environment = os.environ | {"PYTHONPATH": str(tree), "JAX_COMPILATION_CACHE_DIR": str(Path(folder, "cache"))}
    command = [sys.executable, "-m", "bayes_mfgp", *arguments.split()]
    return timed(subprocess.run, command, cwd=folder, env=environment, capture_output=True, check=True)[0]


def _task(python: str, tree: Path, *task: Any) -> dict[str, float]:
    """In a new process with nothing compiled, so that the time and the peak memory are this task's own."""
    environment = os.environ | {"PYTHONPATH": str(tree), "JAX_ENABLE_COMPILATION_CACHE": "0"}
    # As a script, with no folder of its own on the path, so that the package is that of `tree`.
    command = [python, "-P", str(HERE / "benchmarks" / "timed_tasks.py")]
    message = json.dumps(task, default=lambda own: own.tolist() if isinstance(own, np.ndarray) else str(own))
    return json.loads(subprocess.check_output(command, input=message, env=environment, text=True).splitlines()[-1])


def main() -> None:
    parts = {part.__name__: part for part in (gradient, predictions, first, fits, slowest, rows, points)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts), help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--peers", default=sys.executable)
    parser.add_argument("--release", type=lambda name: Path(name).resolve(), required=True)
    parser.add_argument("--data", help="the folder of real tables")
    options = parser.parse_args()
    if options.data:
        os.environ[problems.DATA_VARIABLE] = options.data
    for name in options.parts:
        parts[name](options)
        sys.stdout.flush()


if __name__ == "__main__":
    main()

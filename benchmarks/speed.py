"""What a user waits for, beside the alternatives. Run it on a quiet machine.

    python -m benchmarks.speed --peers PYTHON --data FOLDER [gradient ess fits cache large rows predictions]

PYTHON is the interpreter of an environment that has the peers; see benchmarks/peers.py.
"""

from __future__ import annotations

import argparse
import csv
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import jax
import numpy as np
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.runtime.threads import one_blas_thread
from benchmarks import floor, problems
from benchmarks.scoring import PROBABILITIES, score


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - start, result


def gradient(_: str) -> None:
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


def ess(_: str) -> None:
    """Both are timed with their warm-up. Ours is timed once compiled; the plain run's compilation is a few seconds."""

    def worst(sites: dict[str, Any]) -> float:
        return min(float(np.min(effective_sample_size(np.asarray(values)))) for values in sites.values())

    levels = floor.levels_of(250)
    data, model = mf.Dataset(levels), mf.DeepMFGP.ar1()
    model.fit_nuts(data, warmup=4, draws=4)
    seconds, fit = timed(model.fit_nuts, data)
    ours = worst(posterior_of(fit).sites) / seconds
    sampler = MCMC(NUTS(floor.plain_program(levels)), num_warmup=200, num_samples=300, progress_bar=False)
    seconds, sites = timed(lambda: sampler.run(jax.random.key(0)) or jax.device_get(sampler.get_samples(True)))
    plain = worst(sites) / seconds
    print(f"effective samples per second, 250 rows: {ours:.1f}; plain {plain:.2f}; ratio {ours / plain:.1f}")


def fit_and_predict(case: problems.Case, method: str) -> mf.Prediction:
    """A peer's time includes its predictions, so ours does too."""
    fit = getattr(mf.DeepMFGP(), f"fit_{method}")(mf.Dataset(case.levels))
    return fit.predict(case.x_test, noise=True)


def fits(peers: str) -> None:
    chosen = problems.JUMPS + problems.SMOOTH + problems.REAL
    seconds: dict[str, list[float]] = {"emukit": _peer_seconds(peers, "emukit_ar1", chosen), "map": [], "nuts": []}
    for problem, theirs in zip(chosen, seconds["emukit"], strict=True):
        case = problem(np.random.default_rng(0))
        compiled = mf.DeepMFGP().fit_nuts(mf.Dataset(case.levels), warmup=4, draws=4)
        compiled.diagnose()
        compiled.predict(case.x_test)
        for method in ("map", "nuts"):
            seconds[method].append(timed(fit_and_predict, case, method)[0])
        ours = f"map {seconds['map'][-1]:.1f} s, nuts {seconds['nuts'][-1]:.1f} s"
        print(f"{problem.__name__}: emukit {theirs:.1f} s, {ours}", flush=True)
    means = {name: geometric_mean(values) for name, values in seconds.items()}
    print("warm fits, geometric mean:", *(f"{name} {s:.2f} s ({s / means['emukit']:.2f})" for name, s in means.items()))


def cache(_: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(Path(folder, "cache"))}
        for seed, sizes in enumerate([(100, 12), (105, 14)]):
            case = problems.oblique_shock(np.random.default_rng(seed))
            case = problems.box_case(np.random.default_rng(seed), case.bounds, case.functions, sizes)
            table = np.concatenate([np.c_[np.full(len(y), t), x, y] for t, (x, y) in enumerate(case.levels)])
            np.savetxt(path := Path(folder, "runs.csv"), table, delimiter=",", header="fidelity,a,b,y", comments="")
            command = [sys.executable, "-m", "bayes_mfgp", "fit", path, "--method", "map", "--out", f"{path}.nc"]
            seconds, _ = timed(subprocess.run, command, env=environment, capture_output=True, check=True)
            print(f"command line, {'second' if seed else 'first'} MAP fit, {sum(sizes)} rows: {seconds:.1f} s")


def large(peers: str) -> None:
    seconds = _alone("matter_power by NUTS", _scored, problems.matter_power(np.random.default_rng(0)), "nuts")
    try:
        (theirs,) = _peer_seconds(peers, "botorch_mt", problems.LARGE, timeout=seconds + 30)
        print(f"BoTorch's MultiTaskGP: {theirs:.0f} s")
    except subprocess.TimeoutExpired as stopped:
        print(f"BoTorch's MultiTaskGP: stopped unfinished after {stopped.timeout:.0f} s")


def rows(_: str) -> None:
    shock = problems.curved_shock(np.random.default_rng(0))
    for count in (5_000, 50_000):
        case = problems.box_case(np.random.default_rng(0), shock.bounds, shock.functions, (count, 14), shock.noise)
        _alone(f"MAP, {count:,} cheap rows", _scored, replace(case, functions=()), "map")


def predictions(_: str) -> None:
    _alone("100,000 predictions from a NUTS fit", _many_predictions)


def _scored(case: problems.Case, method: str) -> dict[str, float]:
    seconds, prediction = timed(fit_and_predict, case, method)
    return {"seconds": seconds} | score(case.y_test, prediction.mean, prediction.quantile(PROBABILITIES))


def _many_predictions() -> dict[str, float]:
    fit = mf.DeepMFGP().fit_nuts(mf.Dataset(problems.forrester_jump(np.random.default_rng(0)).levels))
    seconds, prediction = timed(fit.predict, np.linspace(0, 1, 100_000))
    return {"seconds": seconds, "seconds more for the bands": timed(prediction.interval)[0]}


def _alone(label: str, function: Callable[..., dict[str, float]], *arguments: Any) -> float:
    """In a new process with nothing compiled, so that the time and the peak memory are this task's own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _without_disk_cache) as pool:
        found = pool.submit(function, *arguments).result() | {"peak GB": pool.submit(_peak_gigabytes).result()}
    print(f"{label}:", ", ".join(f"{name} {value:.3g}" for name, value in found.items()), flush=True)
    return found["seconds"]


def _without_disk_cache() -> None:
    jax.config.update("jax_enable_compilation_cache", False)


def _peak_gigabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage also counts the parent's memory at the fork
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def _peer_seconds(python: str, peer: str, chosen: list[problems.Problem], timeout: float | None = None) -> list[float]:
    command = [python, "-m", "benchmarks.peers", "--seeds", "1", "--peer", peer, *(p.__name__ for p in chosen)]
    table = subprocess.run(command, capture_output=True, text=True, check=True, timeout=timeout).stdout
    seconds = [float(row["seconds"]) for row in csv.DictReader(table.splitlines())]
    if len(seconds) != len(chosen):
        raise SystemExit(f"{peer} failed on some problems. Run {' '.join(command)} to see why.")
    return seconds


def main() -> None:
    parts = {part.__name__: part for part in (gradient, ess, fits, cache, large, rows, predictions)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--peers", default=sys.executable)
    parser.add_argument("--data", help="the folder of real tables")
    args = parser.parse_args()
    if args.data:
        os.environ[problems.DATA_VARIABLE] = args.data
    for name in args.parts:
        parts[name](args.peers)
        sys.stdout.flush()


if __name__ == "__main__":
    main()

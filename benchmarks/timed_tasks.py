"""The tasks that speed.py times in a process of their own: one from standard input, as JSON.

They use only what the first release offers too, and import it late, since the peers' environment has no JAX.
"""

from __future__ import annotations

import json
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np


def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - start, result


def least_seconds(function: Callable[[], Any], repeats: int) -> float:
    return min(timed(function)[0] for _ in range(repeats))


def fit(levels: list[Any], method: str) -> dict[str, float]:
    import bayes_mfgp as mf

    seconds, _ = timed(
        getattr(mf.DeepMFGP(), f"fit_{method}"), mf.Dataset([tuple(map(np.array, own)) for own in levels])
    )
    return {"seconds": round(seconds, 1), "peak GB": _peak_gigabytes()}


def bands(path: str, x: list[Any]) -> dict[str, float]:
    import bayes_mfgp as mf

    saved, points = mf.load(path), np.array(x)
    saved.predict(points[:5000]).interval()
    return {"seconds": round(timed(lambda: saved.predict(points).interval())[0], 1), "peak GB": _peak_gigabytes()}


def emukit_predictions(levels: list[Any], x: list[Any]) -> dict[str, float]:
    from benchmarks.peers import at_top, emukit_ar1_model

    rows = [tuple(map(np.array, own)) for own in levels]
    model, points = emukit_ar1_model(rows), at_top(rows, np.array(x))
    many, one = least_seconds(lambda: model.predict(points), 3), least_seconds(lambda: model.predict(points[:1]), 2000)
    return {"many": many, "one": one}


def _peak_gigabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage also counts the parent's memory at the fork
        return round(int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9, 2)
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9, 2)


if __name__ == "__main__":
    name, *arguments = json.load(sys.stdin)
    print(json.dumps({task.__name__: task for task in (fit, bands, emukit_predictions)}[name](*arguments)))

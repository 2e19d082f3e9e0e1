"""Feeds saved fits with mutated metadata and arrays to the code that reads them. Anything but an InputError fails.

python benchmarks/fuzz_saved.py --seconds 600 --seed 0

Most cases start past HDF5 and the checksum, which would turn nearly all of them away before our own code saw them.
The fits are those of tests/saved, new ones of several outputs and of curves, and any that are named.
"""

from __future__ import annotations

import argparse
import copy
import faulthandler
import json
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import bayes_mfgp as mf
from bayes_mfgp.errors import InputError
from bayes_mfgp.storage.container import Arrays, Contents, Variable, read
from bayes_mfgp.storage.saving import posterior_from
from bayes_mfgp.storage.settings import FAMILIES, OWN

SAVED = Path(__file__).parents[1] / "tests" / "saved"
NUMBERS = [0, 1, -1, 2, 7, 2**31, 2**63, 10**400, 0.5, -0.5, 1e308, 1e-320, float("nan"), float("inf")]
WORDS = ["", " ", "map", "nuts", "front", "gate", "auto", "none", "matern32", "os.system", "a/b", "\0", "\ud800", "x"]
ODD = [*NUMBERS, *WORDS, None, True, False, [], {}, [[]], [0], [3, 2], [0, 1], ["x", "x"], [None], OWN]
LAYOUT = {"columns": ["level", "x", "y"], "inputs": [1], "output": 2, "level": 0, "separator": ",", "decimal": "."}
MAPS = [
    {"type": "Network", "layers": [3, 2], "prior": {"type": "Normal", "loc": 0.0, "scale": 3.0}},
    {"type": "GaussianProcessMap", "features": 1, "terms": 8, "length_scale": 0.5},
]


def new_fits(folder: Path) -> list[Path]:
    def profile(x: np.ndarray, grid: np.ndarray) -> np.ndarray:
        return (1 + x[:, None]) * np.tanh((grid - 0.3 - 0.4 * x[:, None]) / 0.02)

    designs, grids = [np.linspace(0, 1, n) for n in (24, 8)], [np.linspace(0, 1, n) for n in (40, 60)]
    outputs = [(x, np.column_stack([x + (x > 0.5), np.where(x < 0.9, x**2, np.nan)])) for x in designs]
    curves = [(x, profile(x, grid)) for x, grid in zip(designs, grids, strict=True)]
    tables = {"outputs": mf.Dataset(outputs), "curves": mf.Dataset(curves, grids=grids)}
    return [mf.DeepMFGP().fit_map(data).save(folder / f"{name}.nc") for name, data in tables.items()]


def prior(rng: random.Random) -> dict[str, Any]:
    family = rng.choice(list(FAMILIES))
    values = {"base_dist": {"type": "Normal", "loc": 0.0, "scale": 1.0}, "high": 3.0}
    return {"type": family, **{name: values.get(name, 1.0) for name in FAMILIES[family][1]}}


def places(value: Any) -> Iterator[tuple[Any, Any]]:
    """Every (container, key) within `value`."""
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def mutated_metadata(text: str, rng: random.Random) -> str:
    whole = json.loads(text)
    metadata = rng.choice([whole, rng.choice(whole.get("parts", [whole]))])
    if rng.random() < 0.3:
        metadata["settings"]["priors"][rng.choice(["rho", "noise", "length_scale", "front"])] = prior(rng)
    if rng.random() < 0.1:
        metadata["settings"]["features"] = copy.deepcopy(rng.choice(MAPS))
    if rng.random() < 0.3:
        metadata["data"]["layout"] = copy.deepcopy(LAYOUT)
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        section = rng.choice(["settings", "data", "structure", "description"])
        part = rng.choice([metadata, metadata.get(section)])
        container, key = rng.choice(list(places(part)) or list(places(metadata)))
        other, other_key = rng.choice(list(places(metadata)))
        new = copy.deepcopy(rng.choice([*ODD, prior(rng), *MAPS, [container[key]], *[other[other_key]] * 5]))
        if (choice := rng.random()) < 0.1:
            del container[key]
        elif choice < 0.2 and isinstance(container, list):
            container.append(new)
        else:
            container[rng.choice(WORDS) if choice < 0.2 else key] = new
    text = json.dumps(whole)
    if rng.random() < 0.05:
        cut = rng.randrange(len(text))
        text = text[:cut] + rng.choice(["", '"', "9" * 5000, "[" * 5000, "}"]) + text[cut + rng.choice([0, 1, 9999]) :]
    return text


def mutated_arrays(arrays: Arrays, rng: random.Random) -> Arrays:
    arrays = dict(arrays)
    name = rng.choice(list(arrays))
    values = arrays[name].values.astype(float)
    poked = values.copy()
    if poked.size:
        poked.flat[rng.randrange(poked.size)] = rng.choice([n for n in NUMBERS if n != 10**400])
    changes = [poked, poked, poked, values[1:], values[..., :0], values[None], values.T, -values, np.array(1.0)]
    if rng.random() < 0.1:
        del arrays[name]
    else:
        target = rng.choice([name] * 12 + ["inducing_0", "inducing_1", "known_noise_0", rng.choice(list(arrays))])
        arrays[target] = Variable((), rng.choice([*changes, np.arange(4)]))
    return arrays


def open_mutated(path: Path, contents: Contents, scratch: Path, rng: random.Random) -> None:
    if (choice := rng.random()) < 0.1:
        content = bytearray(path.read_bytes())
        for _ in range(rng.choice([1, 2, 8])):
            content[rng.randrange(len(content))] = rng.choice([0, 1, 255, rng.randrange(256)])
        scratch.write_bytes(content)
        mf.load(scratch)
        return
    if choice < 0.7:
        contents = contents._replace(metadata=mutated_metadata(contents.metadata, rng))
    else:
        contents = contents._replace(arrays=mutated_arrays(contents.arrays, rng))
    found = posterior_from(contents, dict.fromkeys(("kernel", "features", "priors")))
    assert found.data.sizes


def fuzz(paths: list[Path], scratch: Path, seconds: float, seed: int) -> int:
    originals = [(path, read(path)[0]) for path in paths]
    outcomes, failures, began = Counter[str](), Counter[str](), time.monotonic()
    while time.monotonic() - began < seconds:
        rng = random.Random(case := f"{seed}-{outcomes.total() + failures.total()}")
        path, contents = rng.choice(originals)
        faulthandler.dump_traceback_later(60, exit=True)  # a hang is a failure too
        try:
            open_mutated(path, contents, scratch, rng)
            outcomes["opened"] += 1
        except InputError as error:
            outcomes[re.split(r"['(]", str(error).removeprefix(f"Cannot load {scratch}. "))[0][:70]] += 1
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            failures[kind := f"{type(error).__name__} at {place.filename}:{place.lineno}"] += 1
            if failures[kind] == 1:
                print(f"Case {case}, from {path.name}", traceback.format_exc(), sep="\n", file=sys.stderr)
    faulthandler.cancel_dump_traceback_later()
    for outcome, count in (outcomes + failures).most_common():
        print(f"{count:8,}  {outcome}")
    print(f"{outcomes.total() + failures.total():,} cases in {seconds:g} s, {failures.total()} failures")
    return 1 if failures else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fits", nargs="*", type=Path)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    faulthandler.enable()
    with tempfile.TemporaryDirectory() as name:
        paths = [*sorted(SAVED.glob("*.nc")), *new_fits(Path(name)) * 3, *options.fits]
        warnings.simplefilter("error")
        return fuzz(paths, Path(name, "mutated.nc"), options.seconds, options.seed)


if __name__ == "__main__":
    sys.exit(main())

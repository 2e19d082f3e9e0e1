"""Feeds saved fits with mutated metadata and arrays to the code that reads them. Anything but an InputError fails.

python benchmarks/fuzz_saved.py --seconds 600 --seed 0

It starts past HDF5 and the checksum, which would turn nearly every case away before our own code saw it.
"""

from __future__ import annotations

import argparse
import copy
import json
import random
import re
import sys
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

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
    metadata = json.loads(text)
    if rng.random() < 0.3:
        metadata["settings"]["priors"][rng.choice(["rho", "noise", "length_scale", "front"])] = prior(rng)
    if rng.random() < 0.1:
        metadata["settings"]["features"] = copy.deepcopy(rng.choice(MAPS))
    if rng.random() < 0.3:
        metadata["data"]["layout"] = copy.deepcopy(LAYOUT)
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        part = rng.choice([metadata, metadata.get("settings"), metadata.get("data")])
        container, key = rng.choice(list(places(part)) or list(places(metadata)))
        other, other_key = rng.choice(list(places(metadata)))
        new = copy.deepcopy(rng.choice([*ODD, prior(rng), *MAPS, [container[key]], *[other[other_key]] * 5]))
        if (choice := rng.random()) < 0.1:
            del container[key]
        elif choice < 0.2 and isinstance(container, list):
            container.append(new)
        else:
            container[rng.choice(WORDS) if choice < 0.2 else key] = new
    text = json.dumps(metadata)
    if rng.random() < 0.05:
        cut = rng.randrange(len(text))
        text = text[:cut] + rng.choice(["", '"', "9" * 5000, "[" * 5000, "}"]) + text[cut + rng.choice([0, 1, 9999]) :]
    return text


def mutated_arrays(arrays: Arrays, rng: random.Random) -> Arrays:
    arrays = dict(arrays)
    name = rng.choice(list(arrays))
    values = arrays[name].values.astype(float)
    poked = values.copy()
    poked.flat[rng.randrange(poked.size)] = rng.choice([n for n in NUMBERS if n != 10**400])
    changes = [poked, poked, poked, values[1:], values[..., :0], values[None], values.T, -values, np.array(1.0)]
    if rng.random() < 0.1:
        del arrays[name]
    else:
        target = rng.choice([name] * 12 + ["inducing_0", "inducing_1", "known_noise_0", rng.choice(list(arrays))])
        arrays[target] = Variable((), rng.choice([*changes, np.arange(4)]))
    return arrays


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    originals = [read(path)[0] for path in sorted(SAVED.glob("*.nc"))]
    rng, outcomes, failures = random.Random(options.seed), Counter[str](), Counter[str]()
    warnings.simplefilter("error")
    began = time.monotonic()
    while time.monotonic() - began < options.seconds:
        metadata, arrays, version = rng.choice(originals)
        if rng.random() < 0.8:
            metadata = mutated_metadata(metadata, rng)
        else:
            arrays = mutated_arrays(arrays, rng)
        try:
            posterior_from(Contents(metadata, arrays, version), dict.fromkeys(("kernel", "features", "priors")))
            outcomes["opened"] += 1
        except InputError as error:
            outcomes[re.split(r"['(]", str(error))[0][:70]] += 1
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            failures[kind := f"{type(error).__name__} at {place.filename}:{place.lineno}"] += 1
            if failures[kind] == 1:
                print(ascii(metadata[:2000]), traceback.format_exc(), sep="\n", file=sys.stderr)
    for outcome, count in (outcomes + failures).most_common():
        print(f"{count:8,}  {outcome}")
    print(f"{outcomes.total() + failures.total():,} cases in {options.seconds:g} s, {failures.total()} failures")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

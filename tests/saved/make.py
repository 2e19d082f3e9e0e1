"""Writes small fits and their predictions, which every later release must open and reproduce.

    python tests/saved/make.py

Run it once for each new format version. Never run it to mend a failing test on a released format: that failure means
that users' files have changed their answers.
"""

import json
from pathlib import Path

import numpy as np

import bayes_mfgp as mf
from bayes_mfgp.posterior.storage_file import FORMAT_VERSION
from bayes_mfgp.problems.paper import forrester_jump

POINTS = [-0.1, 0.0, 0.13, 0.37, 0.49, 0.5, 0.51, 0.66, 0.9, 1.2]


def main():
    data = forrester_jump(np.random.default_rng(0)).data
    fits = {
        "map": mf.DeepMFGP().fit_map(data),
        "nuts": mf.DeepMFGP().fit_nuts(data, chains=2, warmup=100, draws=20),
        "paper": mf.DeepMFGP.paper().fit_map(data),
    }
    for name, fit in fits.items():
        path = fit.save(Path(__file__).with_name(f"format{FORMAT_VERSION}-{name}.nc"))
        cases = []
        for level, noise in ((0, False), (1, False), (1, True)):
            found = fit.predict(POINTS, level, noise)
            cases.append({"level": level, "noise": noise, "mean": found.mean.tolist(), "std": found.std.tolist()})
        expected = {"method": fit.method, "x": POINTS, "predictions": cases}
        path.with_suffix(".json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()

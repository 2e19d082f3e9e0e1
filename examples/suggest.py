"""Which runs next? Batches of cheap and expensive runs close in on a slanted shock."""

import argparse
from pathlib import Path

import numpy as np

import bayes_mfgp as mf

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default=Path("output"), help="folder for the figures")
parser.add_argument("--quick", action="store_true", help="one batch and MAP, instead of three batches and NUTS")
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)


def simulate(x, level):
    behind = x[:, 1] > 0.25 + 0.6 * x[:, 0]
    cheap = np.sin(3 * x[:, 0]) + x[:, 1] ** 2 + 1.5 * behind
    return cheap if level == 0 else 1.3 * cheap + 0.4 * x[:, 0] + 0.8 * behind


def report(fit):
    error = np.abs(fit.predict(x_test).mean - simulate(x_test, 1)).mean()
    print(f"{fit.data.sizes[0]} cheap and {fit.data.sizes[1]} expensive runs: mean absolute error {error:.4f}")


rng = np.random.default_rng(0)
designs, x_test = [rng.random((60, 2)), rng.random((8, 2))], rng.random((4000, 2))
levels = [(x, simulate(x, level)) for level, x in enumerate(designs)]
data = mf.Dataset(levels, inputs=["x", "y"], output="pressure", level_names=["coarse", "fine"])
model = mf.DeepMFGP()
fit = model.fit_map(data) if options.quick else model.fit_nuts(data)
report(fit)

for batch in range(1, 2 if options.quick else 4):
    runs = mf.suggest(fit, costs=[1, 10], n=6, bounds=[(0, 1), (0, 1)])
    path = options.out / f"suggest_{batch}.png"
    runs.plot(path)
    print(f"Wrote {path}")
    designs = [np.reshape([run.x for run in runs if run.level == level], (-1, 2)) for level in (0, 1)]
    fit = fit.update([(x, simulate(x, level)) for level, x in enumerate(designs)])
    report(fit)

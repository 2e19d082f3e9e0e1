"""Which input gives a wanted output? The paper's Forrester function, which jumps from 0.9 to 10.9 at x = 0.5."""

import argparse
from pathlib import Path

import numpy as np

import bayes_mfgp as mf

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default=Path("output"), help="folder for the figures")
parser.add_argument("--quick", action="store_true", help="fit by MAP instead of NUTS")
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)


def cheap(x):
    return 0.5 * (6 * x - 2) ** 2 * np.sin(12 * x - 4) + 10 * (x - 0.5) - 5 + 3 * (x > 0.5)


def expensive(x):
    return 2 * cheap(x) - 20 * x + 20 + 4 * (x > 0.5)


x_cheap, x_expensive = np.linspace(0, 1, 50), np.linspace(0.05, 0.95, 6)
data = mf.Dataset([(x_cheap, cheap(x_cheap)), (x_expensive, expensive(x_expensive))])
model = mf.DeepMFGP()
fit = model.fit_map(data) if options.quick else model.fit_nuts(data)

for target in (8.0, 3.5):
    solutions = mf.invert(fit, target)
    print(f"Target {target}:")
    for solution in solutions:
        if solution.reached:
            print(
                f"  x = {solution.x[0]:.4f} ± {solution.x_std[0]:.4f}; a run there gives {expensive(solution.x[0]):.3f}"
            )
        else:
            print(f"  not reached. {solution.reason}")
    path = options.out / f"invert_{target:g}.png"
    solutions.plot(path)
    print(f"  wrote {path}")

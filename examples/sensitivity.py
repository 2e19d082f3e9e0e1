"""Which inputs matter? The Ishigami function, whose third input acts only together with its first."""

import argparse
from pathlib import Path

import numpy as np
from scipy.stats import qmc

import bayes_mfgp as mf

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default=Path("output"), help="folder for the figure")
parser.add_argument("--quick", action="store_true", help="fit by MAP instead of NUTS")
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)


def ishigami(x, a, b):
    return np.sin(x[:, 0]) * (1 + b * x[:, 2] ** 4) + a * np.sin(x[:, 1]) ** 2


x_cheap, x_expensive = (np.pi * (2 * qmc.LatinHypercube(3, rng=n).random(n) - 1) for n in (200, 40))
data = mf.Dataset([(x_cheap, ishigami(x_cheap, 5, 0.08)), (x_expensive, ishigami(x_expensive, 7, 0.1))])
model = mf.DeepMFGP()
fit = model.fit_map(data) if options.quick else model.fit_nuts(data)

indices = mf.sensitivity(fit, bounds=[(-np.pi, np.pi)] * 3)
for name, alone, total, (lower, upper) in zip(
    indices.inputs, indices.first_order, indices.total, indices.total_interval.T, strict=True
):
    print(f"{name}: {alone:.3f} alone, {total:.3f} in total (95% interval {lower:.3f} to {upper:.3f})")
path = options.out / "sensitivity.png"
indices.plot(path)
print(f"Wrote {path}")

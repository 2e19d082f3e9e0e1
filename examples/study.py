"""From the first runs to the decision, on a wing whose lift drops where it stalls."""

import argparse
from pathlib import Path

import numpy as np
from scipy import stats

import bayes_mfgp as mf


def lift(x, level):
    mach, alpha = np.transpose(x)
    return (0.09 + 0.01 * level) * alpha / np.sqrt(1 - mach**2) - 0.5 * (alpha > 14 - 10 * mach)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="fit by MAP, whose intervals are too narrow")
parser.add_argument("--out", type=Path, default=Path("output"), help="folder for the figures")
options = parser.parse_args()

runs = mf.design({"mach": (0.2, 0.6), "alpha": (2, 14)}, costs=[1, 16], budget=320)
designs = [[run.x for run in runs if run.level == level] for level in (0, 1)]
data = mf.Dataset([(x, lift(x, level)) for level, x in enumerate(designs)], inputs=["mach", "alpha"], output="lift")
fit = mf.DeepMFGP().fit_map(data) if options.quick else mf.DeepMFGP().fit_nuts(data)

best = mf.optimize(fit, "maximize", fixed={"mach": 0.4}, bounds={"alpha": (2, 12)})
print(best)
gusts = mf.propagate(fit, {"mach": 0.4, "alpha": stats.norm(9, 0.5)})
print("The chance that gusts take the lift below 0.75:", gusts.probability(below=0.75))
angle = mf.calibrate(fit, x={"mach": 0.4}, y=[0.8], noise=0.01)
print(*angle.notes)

options.out.mkdir(parents=True, exist_ok=True)
for name, result in {"design": runs, "optimum": best, "gusts": gusts, "angle": angle}.items():
    result.plot(options.out / f"study_{name}.png")

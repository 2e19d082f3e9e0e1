"""The density along a shock tube at a driver pressure that was never run: the usual method beside this package's."""

import argparse
from pathlib import Path

import numpy as np
from _drawing import HIGH, INK, LOW, MODEL, styled
from matplotlib.figure import Figure

import bayes_mfgp as mf
from bayes_mfgp.problems.shock_tube import density_profiles, shock_tube_profile

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default=Path("output"), help="folder for the figure")
parser.add_argument(
    "--quick", action="store_true", help="fit by MAP instead of NUTS, with two modes for the usual method"
)
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)

data = shock_tube_profile(np.random.default_rng(0))
grid, pressures = data.grids[-1], np.sort(data.levels[-1].x[:, 0])
# Halfway across the widest gap between two expensive runs.
pressure = (pressures[:-1] + np.diff(pressures) / 2)[[np.diff(pressures).argmax()]]
truth = density_profiles(pressure, len(grid))[1][0]


def usual_method(count):
    """Proper orthogonal decomposition of all the curves, and Kennedy and O'Hagan's co-kriging on each mode."""
    curves = [
        np.array([np.interp(grid, own, y) for y in level.y]) for own, level in zip(data.grids, data.levels, strict=True)
    ]
    centre = np.vstack(curves).mean(0)
    modes = np.linalg.svd(np.vstack(curves) - centre, full_matrices=False)[2][:count]
    mean, variance = centre, np.mean((curves[-1] - centre - (curves[-1] - centre) @ modes.T @ modes) ** 2, axis=0)
    for mode in modes:
        rows = mf.Dataset([(level.x, (y - centre) @ mode) for level, y in zip(data.levels, curves, strict=True)])
        prediction = mf.DeepMFGP.ar1().fit_map(rows).predict(pressure)
        mean, variance = mean + prediction.mean * mode, variance + (prediction.std * mode) ** 2
    return mean, mean - 1.96 * np.sqrt(variance), mean + 1.96 * np.sqrt(variance)


model = mf.DeepMFGP()
prediction = (model.fit_map(data) if options.quick else model.fit_nuts(data)).predict(pressure)
results = {
    "The usual method: POD and co-kriging": (HIGH, usual_method(2 if options.quick else 12)),
    "bayes-mfgp: shocks lined up first": (MODEL, (prediction.mean[0], *(end[0] for end in prediction.interval()))),
}
with styled():
    figure = Figure(figsize=(9, 3.4))
    for axes, (title, (colour, (mean, lower, upper))) in zip(
        figure.subplots(1, 2, sharey=True), results.items(), strict=True
    ):
        error = np.sqrt(np.mean((mean - truth) ** 2))
        axes.plot(grid, data.levels[-1].y.T, color=LOW, linewidth=0.5, alpha=0.45)
        axes.plot([], [], color=LOW, linewidth=0.5, label=f"The {data.sizes[-1]} expensive runs")
        axes.fill_between(grid, lower, upper, color=colour, alpha=0.25, linewidth=0, label="95% band")
        axes.plot(grid, mean, color=colour, linewidth=1.6, label=f"Prediction (RMSE {error:.2g})")
        axes.plot(grid, truth, "--", color=INK, linewidth=1, label="Truth")
        axes.set(title=title, xlabel="Position along the tube", xlim=(0.45, 0.95), ylim=(0.05, 0.65))
        axes.legend(loc="upper right")
        print(f"{title}: RMSE {error:.2g}")
    figure.axes[0].set_ylabel(f"Density at a driver pressure of {pressure[0]:.2f}")
    figure.savefig(options.out / "shock-tube-profile.png", dpi=150)

"""The paper's fit is overconfident, and sampling the posterior cures it: the Forrester function with a jump."""

import argparse
from pathlib import Path

import numpy as np
from _drawing import HIGH, INK, MODEL, draw_prediction, styled
from matplotlib.figure import Figure

import bayes_mfgp as mf
from bayes_mfgp.problems.paper import forrester_jump

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default=Path("output"), help="folder for the figure")
parser.add_argument("--quick", action="store_true", help="very short chains, whose bands mean little")
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)

experiment = forrester_jump(np.random.default_rng(0))
data, x, truth = experiment.data, experiment.x_test[:, 0], experiment.y_test
quick = {"chains": 2, "warmup": 20, "draws": 10} if options.quick else {}
fits = {
    "The paper's model, MAP": mf.DeepMFGP.paper().fit_map(data),
    "The paper's model, NUTS": mf.DeepMFGP.paper().fit_nuts(data, **quick),
    "The default model, NUTS": mf.DeepMFGP().fit_nuts(data, **quick),
}


def draw(above, below, title, fit):
    """The prediction, and under it the same band around the error, where a miss is easy to see."""
    prediction = fit.predict(x, noise=True)
    mean, (lower, upper) = prediction.mean, prediction.interval(0.95)
    held = (lower <= truth) & (truth <= upper)
    verdict = f"Its 95% band holds {held.mean():.0%} of the truth"
    print(f"{title}. {verdict}.")
    draw_prediction(above, experiment, mean, lower, upper, "95% band")
    above.set_xlabel("")
    above.set_title(title, fontweight="bold", pad=19)
    above.text(0, 1.035, verdict, transform=above.transAxes, fontsize=10)
    below.fill_between(x, lower - mean, upper - mean, color=MODEL, alpha=0.22, linewidth=0)
    error = truth - mean
    below.plot(x, np.where(held, error, np.nan), color=INK, linewidth=1)
    below.plot(x[~held], error[~held], ".", color=HIGH, markersize=2.5)
    below.set_yscale("symlog", linthresh=0.1)
    below.set(xlabel="x", ylim=(-20, 20))
    below.set_yticks([-10, -1, 0, 1, 10], ["−10", "−1", "0", "1", "10"])
    below.minorticks_off()


with styled():
    figure = Figure(figsize=(10, 4.6))
    grid = figure.subplots(2, 3, sharex=True, sharey="row", height_ratios=(2, 1))
    for (above, below), (title, fit) in zip(grid.T, fits.items(), strict=True):
        draw(above, below, title, fit)
    grid[0, 0].set_ylabel("High-fidelity output")
    grid[1, 0].set_ylabel("Truth − mean\n(red: outside the band)")
    grid[0, 0].legend(loc="upper left")
    path = options.out / "map-versus-nuts.png"
    figure.savefig(path, dpi=140)
print(f"Wrote {path}")

"""Every figure of Raissi and Karniadakis's "Deep Multi-fidelity Gaussian Processes": one sheet per experiment."""

import argparse
from pathlib import Path

import numpy as np
from _drawing import HIGH, LOW, broken, draw_prediction, styled
from matplotlib.figure import Figure
from numpyro import handlers

import bayes_mfgp as mf
from bayes_mfgp.problems.paper import forrester_jump, prior_sample, step

EXPERIMENTS = {
    "Step function": step,
    "Forrester function with a jump": forrester_jump,
    "A sample function": prior_sample,
}


def learned_features(fit, network, x):
    """h(x): the network with its fitted weights, on inputs scaled as the model scales them."""
    weights = {name: values.to_numpy()[0, 0] for name, values in fit.to_arviz().posterior.data_vars.items()}
    low, high = fit.data.bounds.T
    return np.asarray(handlers.substitute(network, weights)(2 * (x - low) / (high - low) - 1))


def draw_data(axes, experiment):
    x = experiment.x_test[:, 0]
    levels = zip(experiment.data.levels, (experiment.low, experiment.high), (LOW, HIGH), ("Low", "High"), strict=True)
    for rows, truth, colour, name in levels:
        axes.plot(x, broken(truth(x)), color=colour, linewidth=1)
        axes.plot(rows.x, rows.y, "o", color=colour, markersize=4, label=f"{name} fidelity, {len(rows.y)} runs")
    axes.set(title="Data", xlabel="x", ylabel="y")
    axes.legend()


def draw_path(axes, x, points, **labels):
    """A curve in the plane, coloured by the input along it."""
    dots = axes.scatter(*points.T, c=x, s=9, cmap="viridis")
    axes.figure.colorbar(dots, ax=axes, label="x", aspect=30)
    axes.set(**labels)


def draw_fit(axes, experiment, fit, title):
    prediction = fit.predict(experiment.x_test)
    mean, spread = prediction.mean, 2 * prediction.std
    draw_prediction(axes, experiment, mean, mean - spread, mean + spread, "Two standard deviations")
    axes.set(title=title, ylabel="y")
    print(f"  {title}: RMSE {np.sqrt(np.mean((mean - experiment.y_test) ** 2)):.3f}")


def sheet(title, experiment):
    network, x = mf.Network((3, 2)), experiment.x_test[:, 0]
    fit = mf.DeepMFGP.paper(features=network).fit_map(experiment.data)
    figure = Figure(figsize=(12, 6.6))
    figure.suptitle(title, fontsize=13, fontweight="bold")
    (data, deep, ar1), (relation, learned, true) = figure.subplots(2, 3)
    draw_data(data, experiment)
    draw_fit(deep, experiment, fit, "Deep multi-fidelity GP")
    draw_fit(ar1, experiment, mf.DeepMFGP.ar1().fit_map(experiment.data), "AR(1) co-kriging")
    figure.legend(*deep.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    pairs = np.column_stack([experiment.low(x), experiment.high(x)])
    draw_path(relation, x, pairs, title="Relation between the levels", xlabel="Low fidelity", ylabel="High fidelity")
    latent = {"xlabel": "Latent dimension 1", "ylabel": "Latent dimension 2"}
    draw_path(learned, x, learned_features(fit, network, experiment.x_test), title="Learned map h", **latent)
    if experiment.true_map is None:
        true.remove()
    else:
        draw_path(true, x, experiment.true_map(x), title="True map h", **latent)
    return figure


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default=Path("output"), help="folder for the figures")
parser.add_argument("--quick", action="store_true", help="only the last experiment, which has every kind of figure")
options = parser.parse_args()
options.out.mkdir(parents=True, exist_ok=True)

for title, problem in list(EXPERIMENTS.items())[-1 if options.quick else 0 :]:
    print(title)
    path = options.out / f"paper-{problem.__name__.replace('_', '-')}.png"
    with styled():
        sheet(title, problem(np.random.default_rng(0))).savefig(path, dpi=100)
    print(f"  wrote {path}")

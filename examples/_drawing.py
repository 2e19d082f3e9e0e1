"""The look that paper.py and map_versus_nuts.py share."""

import matplotlib as mpl
import numpy as np

INK, LOW, HIGH, MODEL = "#22262b", "#8a939e", "#d1495b", "#1f6fb2"
STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": LOW,
    "xtick.color": LOW,
    "ytick.color": LOW,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "text.color": INK,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}


def styled():
    return mpl.rc_context(STYLE)


def broken(values):
    """`values` with a gap at its largest step, so that no line is drawn across the jump."""
    values = np.array(values, float)
    values[np.abs(np.diff(values)).argmax()] = np.nan
    return values


def draw_prediction(axes, experiment, mean, lower, upper, band):
    x, rows = experiment.x_test[:, 0], experiment.data.levels[-1]
    axes.fill_between(x, lower, upper, color=MODEL, alpha=0.22, linewidth=0, label=band)
    axes.plot(x, mean, color=MODEL, linewidth=1.6, label="Predictive mean")
    axes.plot(x, broken(experiment.high(x)), "--", color=INK, linewidth=1, label="Truth")
    axes.plot(rows.x, rows.y, "o", color=HIGH, markeredgecolor="white", markersize=7, label="High-fidelity runs")
    axes.set(xlabel="x", xlim=experiment.domain)

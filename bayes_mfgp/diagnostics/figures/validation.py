"""Leave-one-out predictions against what was observed, and whether their bands hold."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.stats import binom

from bayes_mfgp.diagnostics.figures import canvas
from bayes_mfgp.diagnostics.figures.canvas import BLUE, GREY, RED, Plot, dots, panels, short

if TYPE_CHECKING:
    from bayes_mfgp.posterior.loo import LeaveOneOut


def left_out_plot(loo: LeaveOneOut, kept: np.ndarray, output: str, scale: str) -> Plot:
    """Of the rows that are `kept`. On a log `scale`, errors are relative."""
    loo = replace(loo, **{name: getattr(loo, name)[kept] for name in ("observed", "mean", "lower", "upper")})
    figure, (values, errors) = panels(2, height=3.9)
    inside = (loo.lower <= loo.observed) & (loo.observed <= loo.upper)
    ends = np.stack([loo.lower, loo.mean, loo.upper])
    for axes, shown in ((values, ends), (errors, ends / loo.observed - 1 if scale == "log" else ends - loo.observed)):
        for rows, colour, label in ((inside, BLUE, "band holds the run"), (~inside, RED, "band misses it")):
            if rows.any():
                x, (lower, mean, upper) = loo.observed[rows], shown[:, rows]
                axes.vlines(x, lower, upper, color=colour, alpha=0.4, linewidth=1.2, rasterized=len(x) > 300)
                dots(axes, x, mean, colour, label)
        axes.set_xlabel(f"observed {short(output, 24)}")
        canvas.scale_axis(axes, "x", scale)
    canvas.scale_axis(values, "y", scale)
    span = [min(loo.observed.min(), loo.mean.min()), max(loo.observed.max(), loo.mean.max())]
    values.plot(span, span, color=GREY, linewidth=0.9)
    errors.axhline(0, color=GREY, linewidth=0.9)
    values.set_ylabel("predicted without that run")
    errors.set_ylabel("predicted / observed − 1" if scale == "log" else "predicted − observed")
    canvas.legend(figure)
    alt = f"Leave-one-out predictions of {output} against the observed values, and their errors, with 95% bands."
    caption = "Each top-level run is predicted from all the others: dots should lie near the grey line"
    return Plot(figure, alt, f"{caption}, and about 19 bars in 20 should cross it.")


def calibration_plot(ranks: np.ndarray) -> Plot:
    """`ranks` is the predicted probability, per row, of a value below the observed one."""
    figure, (axes,) = panels(1, height=3.6, width=6.0)
    claimed = np.linspace(0, 1, 101)
    held = np.mean(np.abs(2 * ranks - 1) <= claimed[:, None], axis=1)
    lower, upper = binom.ppf([[0.025], [0.975]], len(ranks), claimed) / len(ranks)
    axes.plot(100 * claimed, 100 * held, color=BLUE, linewidth=1.8, label="this fit", zorder=3)
    axes.plot([0, 100], [0, 100], color=GREY, linewidth=0.9, label="ideal")
    axes.fill_between(100 * claimed, 100 * lower, 100 * upper, color=GREY, alpha=0.18, lw=0, label="within chance")
    axes.set(xlabel="share of runs that a band should hold (%)", ylabel="share that it held (%)")
    canvas.legend(figure)
    alt = "Calibration curve: the share of left-out runs inside a band, against the share that the band claims."
    return Plot(figure, alt, "A curve below the grey area means bands that are too narrow, and above it, too wide.")

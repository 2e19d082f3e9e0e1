"""The figures of curves: the runs, predictions with their bands, and where the shocks lie."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_mfgp.compound.curve_validation import places_of_runs
from bayes_mfgp.compound.curves import CurvesPosterior
from bayes_mfgp.curves.runs import thinned
from bayes_mfgp.data.coding import decode, encode, missing_inputs
from bayes_mfgp.diagnostics.compound.curves import landmark_name
from bayes_mfgp.diagnostics.figures import canvas
from bayes_mfgp.diagnostics.figures.canvas import BLUE, INK, RED, SERIES, Plot, panels, short
from bayes_mfgp.diagnostics.points import along, most_central, varying_inputs
from bayes_mfgp.diagnostics.wording import input_value, level_label
from bayes_mfgp.posterior.loo import LeaveOneOut

MOST_CURVES, MOST_POINTS, MOST_PANELS, STEPS = 30, 600, 6, 25


def runs_plot(whole: CurvesPosterior) -> Plot:
    data = whole.data
    figure, grid = panels(len(data.levels))
    for level, axes in enumerate(grid):
        runs, aside = np.flatnonzero(whole.kept[level]), np.flatnonzero(~whole.kept[level])
        for run in runs[thinned(len(runs), MOST_CURVES)]:
            axes.plot(*_few(*data._curves[level][run]), color=canvas.level_colour(data, level), lw=0.8, alpha=0.6)
        _curve_axes(whole, axes)
        axes.set(title=short(level_label(data, level)), ylim=axes.get_ylim())
        for run in aside:
            axes.plot(*_few(*data._curves[level][run]), "--", color=RED, lw=1)
    canvas.label_output(figure, grid, short(data.output))
    caption = f"Up to {MOST_CURVES} runs of each level."
    caption += " Those that were set aside are dashed, if they are in view." * (not all(map(np.all, whole.kept)))
    return Plot(figure, f"The curves of {data.output} along {data.along} at each level.", caption)


def predictions_plot(whole: CurvesPosterior) -> Plot:
    columns, top = _inputs(whole), len(whole.data.levels) - 1
    points = _few(np.sort(whole.data.grids[-1]))[0]
    figure, grid = panels(len(columns), sharey=True)
    for axes, column in zip(grid, columns, strict=True):
        x = np.unique(_line(whole, column, 11)[[1, 5, 9]], axis=0)
        prediction = whole.predict(decode(whole.parts[-1].data, x), top, False, points)
        for point, mean, lower, upper, colour in zip(x, prediction.mean, *prediction.interval(), SERIES, strict=False):
            axes.fill_between(points, lower, upper, color=colour, alpha=0.25, lw=0)
            axes.plot(
                points,
                mean,
                color=colour,
                lw=1.3,
                label=short(input_value(whole.parts[-1].data, column, point[column])),
            )
        _curve_axes(whole, axes)
        axes.legend(fontsize="small", handlelength=1)
    canvas.label_output(figure, grid, short(whole.data.output))
    caption = "The top level's mean and 95% band. Each panel varies one input, and holds the others at a central run."
    return Plot(figure, f"Predicted curves of {whole.data.output}, with their 95% bands.", caption)


def left_out_plot(whole: CurvesPosterior, loo: LeaveOneOut) -> Plot:
    runs, order = np.flatnonzero(whole.kept[-1]), np.argsort(whole.data.grids[-1])
    runs = runs[np.argsort(-np.nanmean((loo.mean - loo.observed)[runs] ** 2, axis=1))]
    runs = runs[thinned(len(runs), MOST_PANELS)]
    figure, grid = panels(len(runs), sharey=True)
    for axes, run in zip(grid, runs, strict=True):
        tables = whole.data.grids[-1], loo.lower[run], loo.upper[run], loo.mean[run], loo.observed[run]
        s, lower, upper, mean, observed = _few(*(own[order] for own in tables))
        axes.fill_between(s, lower, upper, color=BLUE, alpha=0.25, lw=0, label="95% band")
        axes.plot(s, mean, color=BLUE, lw=1.3, label="predicted without that run")
        axes.plot(s, observed, "--", color=INK, lw=1, label="the run")
        _curve_axes(whole, axes)
        axes.set_title(f"row {run}")
    _finish(whole, figure, grid)
    caption = "Top-level runs, each predicted from all the others, from the worst to the best."
    return Plot(figure, "Left-out curves beside their predictions and 95% bands.", caption)


def places_plot(whole: CurvesPosterior) -> Plot:
    own, columns, top, last = whole.description, _inputs(whole), len(whole.data.levels) - 1, whole.parts[-1]
    seen = np.isfinite(whole.numbers.data.levels[-1].y)
    x, measured = encode(last.data, whole.data.levels[-1].x[whole.kept[-1]]), places_of_runs(whole, top)[whole.kept[-1]]
    figure, grid = panels(len(columns), sharey=True)
    for axes, column in zip(grid, columns, strict=True):
        line = _line(whole, column, STEPS)
        drawn = np.array([own.places(run.mean) for run in whole.scenarios(decode(last.data, line), top)])
        bands = own.axis.places(np.quantile(drawn, [0.025, 0.5, 0.975], axis=1)).transpose(2, 0, 1)
        for j, ((lower, middle, upper), colour) in enumerate(zip(bands, SERIES, strict=False)):
            axes.fill_between(line[:, column], lower, upper, color=colour, alpha=0.25, lw=0)
            axes.plot(line[:, column], middle, color=colour, label=f"landmark {j + 1} ({landmark_name(whole, j)})")
            rows = seen[whole.kept[-1], j]
            canvas.dots(axes, x[rows, column], own.axis.places(measured[rows, j]), colour)
        canvas.scale_axis(axes, "y", "log" if own.axis.is_log else "linear")
    canvas.label_inputs(grid, last, columns)
    canvas.label_output(figure, grid, short(whole.data.along))
    canvas.legend(figure)
    caption = "Where each landmark lies, with its 95% band, as one input varies and the others stay at a central run."
    caption += " Dots are the top-level runs" + ", whose other inputs differ." * (len(varying_inputs(last.data)) > 1)
    return Plot(figure, "The places of the shocks against each input.", caption.rstrip(".") + ".")


def _inputs(whole: CurvesPosterior) -> list[int]:
    """Those that move the curves most."""
    last, top = whole.parts[-1], len(whole.data.levels) - 1
    columns = [j for j in varying_inputs(last.data) if not missing_inputs(last.data)[top, j]] or [0]
    if len(columns) <= MOST_PANELS:
        return columns
    ends = np.concatenate([_line(whole, column, 3) for column in columns])
    curves = whole.predict(decode(last.data, ends), top, False, _few(whole.data.grids[-1])[0]).mean
    moved = curves.reshape(len(columns), 3, -1).std(1).mean(1)
    return sorted(columns[j] for j in np.argsort(-moved)[:MOST_PANELS])


def _line(whole: CurvesPosterior, column: int, steps: int) -> np.ndarray:
    last = whole.parts[-1]
    x = last.data.levels[-1].x
    return along(last, x[most_central(last, x)], column, steps)


def _few(*columns: np.ndarray) -> list[np.ndarray]:
    return [own[thinned(len(own), MOST_POINTS)] for own in columns]


def _curve_axes(whole: CurvesPosterior, axes: Axes) -> None:
    axes.set_xlabel(short(whole.data.along))
    canvas.scale_axis(axes, "x", "log" if whole.description.axis.is_log else "linear")
    is_log = whole.description.transform.scale == "log" and not whole.description.transform.margin
    canvas.scale_axis(axes, "y", "log" if is_log else "linear")


def _finish(whole: CurvesPosterior, figure: Figure, grid: list[Axes]) -> None:
    canvas.label_output(figure, grid, short(whole.data.output))
    canvas.legend(figure)

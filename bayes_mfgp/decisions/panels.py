"""The figures with several panels: those of `design`, `optimize`, `propagate` and `calibrate`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.decisions.box import Box
from bayes_mfgp.decisions.drawn_outputs import DrawnOutputs
from bayes_mfgp.decisions.goals import Goal
from bayes_mfgp.decisions.measurements import Measurements
from bayes_mfgp.decisions.plots import (
    BLUE,
    DRAWS,
    GREY,
    HIGHLIGHT,
    MARKERS,
    ORANGE,
    Destination,
    axis_scale,
    draw_curve,
    finish,
    literal,
    name_axis,
    on_axes,
    show_labels,
)
from bayes_mfgp.decisions.region import Region
from bayes_mfgp.decisions.surface import surface
from bayes_mfgp.posterior.posterior import Posterior

MOST_PAIRED_INPUTS = 4


def plot_design(box: Box, x: np.ndarray, counts: Sequence[int], path: Destination) -> Figure:
    width, places = len(box.free), on_axes(box, x)
    neighbours = [(j, (j + 1) % width) for j in range(0, width, 2)]
    pairs = list(combinations(range(width), 2)) if width <= MOST_PAIRED_INPUTS else neighbours
    figure, panels = _panels(len(pairs) or 1)
    for axes, (across, up) in zip(panels, pairs or [(0, 0)], strict=True):
        for level, count in enumerate(counts):
            heights = places[up][:count] if pairs else np.full(count, level)
            marker, label = MARKERS[level], f"level {level}: {count} runs"
            axes.plot(places[across][:count], heights, marker, ms=3 + 5 * level, mfc="none", label=label)
        name_axis(axes, "x", box, box.free[across])
        if pairs:
            name_axis(axes, "y", box, box.free[up])
        else:
            axes.set(ylabel="level", yticks=range(len(counts)))
    return finish(figure, path)


def plot_optimum(goals: Sequence[Goal], limits: np.ndarray, region: Region, x: np.ndarray, path: Destination) -> Figure:
    box, posterior = region.box, goals[0].posterior
    figure, panels = _panels(len(box.free))
    figure.suptitle("The optimum" + (", with one input varied at a time" if len(panels) > 1 else ""))
    for axes, column in zip(panels, box.free, strict=True):
        is_varied = np.arange(len(box.inputs)) == column
        line = box._replace(lower=np.where(is_varied, box.lower, x[0]), upper=np.where(is_varied, box.upper, x[0]))
        draw_curve(axes, posterior, line, np.asarray)
        points = line.points(np.linspace(0, 1, 512)[:, None])
        is_barred = ~region.obeyed(points, 2e-3)
        for goal, (lower, upper) in zip(goals[1:], limits, strict=True):
            mean = surface(goal.posterior, goal.own(points), DRAWS)[0]
            is_barred |= (mean < lower) | (mean > upper)
        if len(goals) > 1 or region.constraints:
            along, label = on_axes(line, points)[0], "breaks a limit or a constraint"
            if column in box.choices:
                along = np.linspace(-0.5, len(box.choices[column]) - 0.5, len(points))
            shade = axes.fill_between(along, 0, 1, where=is_barred.tolist(), transform=axes.get_xaxis_transform())
            shade.set(color=GREY, alpha=0.15, linewidth=0, label=label)
        axes.plot(on_axes(line, x)[0], surface(posterior, x)[0], "o", label="optimum", **HIGHLIGHT)
    return finish(figure, path)


def plot_propagation(posterior: Posterior, outputs: DrawnOutputs, path: Destination) -> Figure:
    figure, (bulk, tails) = _panels(2)
    pooled = outputs.values[::16]
    weights = np.broadcast_to(outputs.weights, pooled.shape)
    ends = np.quantile(pooled, [1e-3, 1 - 1e-3, 1e-5, 1 - 1e-5], weights=weights, method="inverted_cdf").reshape(2, 2)
    scale = axis_scale(posterior.scaling.y_transforms[-1], ends)
    spaced = np.geomspace if scale == "log" else np.linspace

    def shares(edges: np.ndarray) -> np.ndarray:
        """(functions, edges + 1): below the first edge, between each two, and above the last."""
        bins = np.searchsorted(edges, outputs.values)
        return np.array([np.bincount(own, outputs.weights, len(edges) + 1) for own in bins])

    def draw(axes: Axes, along: np.ndarray, curves: np.ndarray, colour: str, label: str) -> None:
        axes.plot(along, curves.mean(axis=0), color=colour, label=label)
        band = np.quantile(curves, [0.025, 0.975], axis=0)
        axes.fill_between(along, *band, color=colour, alpha=0.2, linewidth=0, label="95% for the surrogate's doubt")
        axes.set(xlabel=literal(posterior.data.output), xscale=scale)

    edges = spaced(ends[0, 0], ends[0, 1], 41)
    draw(bulk, (edges[1:] + edges[:-1]) / 2, shares(edges)[:, 1:-1], GREY, "distribution")
    bulk.set(ylabel="share of the cases in each of 40 bins", ylim=(0, None))
    found = shares(edges := spaced(ends[1, 0], ends[1, 1], 200))
    draw(tails, edges, np.cumsum(found, axis=1)[:, :-1], BLUE, "below")
    draw(tails, edges, np.cumsum(found[:, ::-1], axis=1)[:, -2::-1], ORANGE, "above")
    tails.set(ylabel="chance of lying beyond", yscale="log", ylim=(1e-5, 1.5))
    tails.legend(tails.lines, ["below", "above"], frameon=False)
    return finish(figure, path)


def plot_calibration(
    posterior: Posterior, measured: Measurements, draws: np.ndarray, explained: bool, path: Destination
) -> Figure:
    data = posterior.data
    figure, (check, *panels) = _panels(1 + len(measured.unknown))
    figure.suptitle("Calibration" if explained else "No value explains the measurements")
    for axes, column, own in zip(panels, measured.unknown, draws.T, strict=True):
        weights = np.full(len(own), 1 / len(own))
        if labels := labels_of(data)[column]:
            axes.hist(own, [code - 0.5 for code in range(len(labels) + 1)], weights=weights, rwidth=0.8, color=BLUE)
            show_labels(axes, "x", [literal(str(label)) for label in labels], room=35)
        else:
            axes.set_xscale(scale := axis_scale(posterior.scaling.x_transforms[column], own))
            edges = (np.geomspace if scale == "log" else np.linspace)(own.min(), own.max(), 61)
            axes.hist(own, np.unique(edges).tolist() if np.ptp(own) else 1, weights=weights, color=BLUE)
        axes.set(xlabel=literal(data.inputs[column]), ylabel="posterior chance")
    mean, std = (part.reshape(-1, len(measured.y)) for part in surface(posterior, measured.points(draws[:64]), DRAWS))
    numbers, spread = np.arange(1, len(measured.y) + 1), np.sqrt(mean.var(axis=0) + (std**2).mean(axis=0))
    check.errorbar(numbers - 0.08, measured.y, 2 * measured.noise, fmt="o", color=ORANGE, label="measured ± 2 sd")
    check.errorbar(numbers + 0.08, mean.mean(axis=0), 2 * spread, fmt="s", color=BLUE, label="calibrated ± 2 sd")
    check.set(xlabel="measurement", ylabel=literal(data.output), xlim=(0.5, len(numbers) + 0.5))
    check.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return finish(figure, path)


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2 if count == 4 else 3)
    rows = -(-count // columns)
    figure = Figure(figsize=(max(7, 4 * columns), 1 + 3.3 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]

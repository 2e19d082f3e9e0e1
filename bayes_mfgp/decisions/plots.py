"""The figures of `invert`, `suggest` and `sensitivity`. Only `plot` methods import this, so Matplotlib loads late."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from bayes_mfgp.data.coding import missing_inputs
from bayes_mfgp.data.observations import failed_runs
from bayes_mfgp.data.transforms import Transform
from bayes_mfgp.decisions.box import Box
from bayes_mfgp.decisions.inverse_problem import InverseProblem
from bayes_mfgp.decisions.surface import likelier_sides
from bayes_mfgp.errors import InputError
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.runtime.files import as_path, atomic_write

# The box's points as one fit takes them.
Own = Callable[[np.ndarray], np.ndarray]
Destination = str | PathLike[str] | None
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#666666"
MARKERS = "os^Dv<>p"
DRAWS = 32
GRID = 80
HIGHLIGHT: dict[str, Any] = {"color": ORANGE, "mec": "white", "ms": 10, "clip_on": False, "zorder": 3}
BESIDE: dict[str, Any] = {"va": "center", "bbox": {"color": "white", "alpha": 0.8, "pad": 1}}


def plot_solutions(
    problem: InverseProblem, x: np.ndarray, x_std: np.ndarray, reached: bool, path: Destination
) -> Figure:
    box = problem.box
    figure = Figure(figsize=(7, 1 + 3.4 * len(problem.goals)), layout="constrained")
    label, marker = ("solution ± 2 sd", "o") if reached else ("closest approach (not reached)", "X")
    style: dict[str, Any] = HIGHLIGHT | {"fmt": marker, "capsize": 3, "label": label}
    error = 2 * x_std if reached else 0 * x_std
    if len(box.free) > 2:
        axes = figure.subplots()
        width = np.where(box.cells > 0, 1.0, box.widths(x))
        for unit, spread in zip(box.unit(x), error[:, box.free] / width, strict=True):
            axes.plot(unit, color=ORANGE, alpha=0.3)
            axes.errorbar(np.arange(len(unit)), unit, yerr=spread, **style)
        _label_columns(axes, box)
        return finish(figure, path)

    for axes, goal in zip(figure.subplots(len(problem.goals), squeeze=False)[:, 0], problem.goals, strict=True):
        if len(box.free) == 1:
            draw_curve(axes, goal.posterior, box, goal.own)
            axes.axhline(goal.target, color=GREY, linestyle="--", label="target")
            height = _surface(goal.posterior, goal.own(x))[0]
            axes.errorbar(on_axes(box, x)[0], height, xerr=error[:, box.free[0]], **style)
        else:
            across, up, mean, sides = _draw_map(axes, goal.posterior, box, goal.own)
            # A contour would also follow the jumps, where the target is never taken.
            on_jump = np.abs(np.gradient(sides.astype(float))).any(axis=0)
            if mean.min() < goal.target < mean.max() and not box.cells.any():
                axes.contour(across, up, np.ma.masked_array(mean, on_jump), [goal.target], colors="k", linestyles="--")
                axes.plot([], [], "k--", label="target")
            axes.errorbar(*on_axes(box, x), xerr=error[:, box.free[0]], yerr=error[:, box.free[1]], **style)
    return finish(figure, path)


def plot_runs(
    posterior: Posterior, box: Box, x: np.ndarray, levels: np.ndarray, goal: str, path: Destination
) -> Figure:
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.set_title(f"Next runs, for the goal “{goal}”")
    data, missing = posterior.counted, missing_inputs(posterior.data)
    if len(box.free) == 1:
        draw_curve(axes, posterior, box, np.asarray)
    elif len(box.free) == 2:
        _draw_map(axes, posterior, box, np.asarray)
    else:
        _label_columns(axes, box)

    for level, (old, name) in enumerate(zip(data.levels, data.level_names, strict=True)):
        marker, new, inside = MARKERS[level % len(MARKERS)], x[levels == level], np.zeros(len(old.x), bool)
        if not missing[level, box.free].any():
            old = old._replace(x=np.where(missing[level], box.lower, old.x))
            inside = box.holds(old.x)
        style: dict[str, Any] = HIGHLIGHT | {"marker": marker}
        label = literal(f"new, level {name}")
        if len(box.free) > 2:
            for unit in box.unit(new):
                axes.plot(unit, label=label, **style)[0].set_color(f"C{level}")
            continue
        # With one input, levels in other units than the top one could not share its axis; runs sit on the top's curve.
        old_spots, new_spots = (_spots(posterior, box, points) for points in (old.x[inside], new))
        if inside.any():
            axes.plot(*old_spots, marker, color="k", mfc="none", ms=3 + 3 * level, label=literal(f"done, level {name}"))
        if len(new):
            axes.plot(*new_spots, linestyle="", label=label, **style)
    failed = np.concatenate(failed_runs(posterior.data))
    if len(box.free) <= 2 and len(failed := failed[np.isfinite(failed).all(axis=1)]) and box.holds(failed).any():
        axes.plot(*_spots(posterior, box, failed[box.holds(failed)]), "x", color="crimson", label="failed")
    return finish(figure, path)


def plot_indices(
    inputs: tuple[str, ...], output: str, indices: dict[str, tuple[np.ndarray, np.ndarray]], path: Destination
) -> Figure:
    figure = Figure(figsize=(7, 1.6 + (0.45 if len(inputs) <= 12 else 0.25) * len(inputs)), layout="constrained")
    axes = figure.subplots()
    order = np.argsort(-sum(index for index, _ in indices.values()), kind="stable")
    rows = np.arange(len(inputs))
    for (label, (index, interval)), offset, colour in zip(indices.items(), (-0.2, 0.2), (BLUE, ORANGE), strict=True):
        reach = np.abs(interval - index)[:, order].tolist()  # Matplotlib takes a (2, 1) array's rows for numbers
        axes.barh(rows + offset, index[order], 0.4, xerr=reach, color=colour, label=label)
    axes.set_yticks(rows, [literal(inputs[column]) for column in order])
    axes.set(xlim=(0, None), ylim=(len(inputs) - 0.4, -0.6))
    axes.set_xlabel(literal(f"share of the variance of {output}, with 95% intervals"))
    return finish(figure, path)


def _surface(posterior: Posterior, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean, the standard deviation, and a number that changes wherever a jump is crossed."""
    sides = likelier_sides(posterior, x)
    return *posterior.branch_moments(x, sides, DRAWS), sides @ 2 ** np.arange(sides.shape[1])


def _spots(posterior: Posterior, box: Box, x: np.ndarray) -> tuple[np.ndarray, ...]:
    if len(box.free) == 2:
        return tuple(on_axes(box, x))
    return on_axes(box, x)[0], _surface(posterior, x)[0] if len(x) else np.empty(0)


def on_axes(box: Box, x: np.ndarray) -> list[np.ndarray]:
    """Of each free input. Labels stand at 0, 1, 2, ..., with no gaps for those that the bounds leave out."""
    return [np.searchsorted(box.choices[j], x[:, j]) if j in box.choices else x[:, j] for j in box.free]


def _ticks(cells: int, count: int) -> np.ndarray:
    return (np.arange(cells) + 0.5) / cells if cells else np.linspace(0, 1, count)


def name_axis(axes: Axes, which: str, box: Box, column: int) -> None:
    axes.set(**{f"{which}label": literal(box.inputs[column])})
    if column in box.choices:
        show_labels(axes, which, [literal(box.rounded(column, code)) for code in box.choices[column]])
    else:
        axes.set(**{f"{which}scale": axis_scale(box.transforms[column], box.lower[[column]])})


def draw_curve(axes: Axes, posterior: Posterior, box: Box, own: Own) -> None:
    x = box.points(_ticks(box.cells[0], 512)[:, None])
    mean, std, sides = _surface(posterior, own(x))
    axes.set_ylabel(literal(posterior.data.output))
    name_axis(axes, "x", box, box.free[0])
    if box.cells[0]:
        axes.errorbar(np.arange(len(x)), mean, 2 * std, fmt="_", ms=22, color=BLUE, label="prediction ± 2 sd")
        return
    for piece in np.split(np.arange(len(x)), np.flatnonzero(np.diff(sides)) + 1):
        along, middle, band = x[piece, box.free[0]], mean[piece], 2 * std[piece]
        axes.plot(along, middle, color=BLUE, label="prediction ± 2 sd")
        axes.fill_between(along, middle - band, middle + band, color=BLUE, alpha=0.2, linewidth=0)


def _draw_map(axes: Axes, posterior: Posterior, box: Box, own: Own) -> tuple[np.ndarray, ...]:
    grid = np.stack(np.meshgrid(*(_ticks(cells, GRID) for cells in box.cells)), axis=-1)
    x = box.points(grid.reshape(-1, 2))
    across, up, mean, _, sides = (v.reshape(grid.shape[:2]) for v in (*on_axes(box, x), *_surface(posterior, own(x))))
    mesh = axes.pcolormesh(across, up, mean, cmap="GnBu", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=literal(posterior.data.output))
    for which, column in zip("xy", box.free, strict=True):
        name_axis(axes, which, box, column)
    axes.set_autoscale_on(False)
    return across, up, mean, sides


def _label_columns(axes: Axes, box: Box) -> None:
    """One upright axis per free input; a point is a line across them."""
    names = [f"{box.inputs[j]}\n{box.rounded(j, box.lower[j])} to {box.rounded(j, box.upper[j])}" for j in box.free]
    for place, j in enumerate(box.free):
        if j in box.choices:
            names[place] = box.inputs[j]
            for code, height in zip(box.choices[j], _ticks(box.cells[place], 0), strict=True):
                label, size = literal(box.rounded(j, code)), min(9, 220 / box.cells[place])
                axes.annotate(label, (place, height), (8, 0), textcoords="offset points", size=size, **BESIDE)
    is_crowded = len(names) > 5
    names = [literal(name.replace("\n", ": ") if is_crowded else name) for name in names]
    axes.set_xticks(np.arange(len(names)), names, rotation=90 if is_crowded else 0)
    axes.set_yticks([0, 1], ["lower bound", "upper bound"])
    axes.yaxis.set_visible(not box.cells.all())
    axes.set_ylim(-0.05, 1.05)
    axes.grid(axis="x")


def show_labels(axes: Axes, which: str, labels: Sequence[str], room: int = 60) -> None:
    """Makes an axis a category's. `room` is about how many letters fit along it."""
    is_crowded = which == "x" and len(labels) * (max(map(len, labels)) + 1) > room
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_ticks(range(len(labels)), labels, rotation=90 * is_crowded, size=np.clip(3.5 * room / len(labels), 3, 9.5))
    axes.set(**{f"{which}lim": (-0.5, len(labels) - 0.5)})


def axis_scale(transform: Transform, values: np.ndarray) -> Literal["log", "linear"]:
    return "log" if transform.scale == "log" and values.min() > 0 else "linear"


def literal(label: str) -> str:
    """A pair of dollar signs would start a formula."""
    return label.replace("$", r"\$")


def finish(figure: Figure, path: Destination) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=3, frameon=False)
    if path is not None:
        destination = as_path(path)
        kind = destination.suffix.removeprefix(".").lower()
        if kind not in FigureCanvasBase.get_supported_filetypes():
            raise InputError(f"Can't tell the figure's format from {destination.name!r}. End it in .png, .svg or .pdf.")
        with atomic_write(destination) as temporary:
            figure.savefig(temporary, format=kind, dpi=150)
    return figure

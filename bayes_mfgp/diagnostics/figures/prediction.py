"""The rows, and the prediction made from them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from bayes_mfgp.data.coding import missing_inputs
from bayes_mfgp.diagnostics.figures import canvas
from bayes_mfgp.diagnostics.figures.canvas import BLUE, INK, RED, Plot, dots, panels, short
from bayes_mfgp.diagnostics.points import DRAWS, along, is_category, most_central, near_level, thinned
from bayes_mfgp.diagnostics.wording import level_label, listed

if TYPE_CHECKING:
    from bayes_mfgp.data.observations import Observations
    from bayes_mfgp.posterior.posterior import Posterior

MOST_DOTS = 1500  # per level and panel


def data_plot(posterior: Posterior, columns: list[int]) -> Plot:
    data, scale = posterior.counted, canvas.output_scale(posterior, range(len(posterior.data.levels)))
    figure, grid = panels(len(columns), sharey=True)
    comparable = scale == "log" or _same_scale(data)
    aside, missing = [], missing_inputs(posterior.data)
    for index, (level, whole) in enumerate(zip(data.levels, posterior.data.levels, strict=True)):
        centre, spread = (0.0, 1.0) if comparable else (level.y.mean(), level.y.std() or 1.0)
        rows, colour = thinned(len(level.y), MOST_DOTS), canvas.level_colour(data, index)
        for axes, column in zip(grid, columns, strict=True):
            y = (level.y[rows] - centre) / spread
            # The levels stand side by side at each label.
            x = level.x[rows, column] + is_category(posterior, column) * 0.6 * ((index + 0.5) / len(data.levels) - 0.5)
            if not missing[index, column]:
                dots(axes, x, y, colour, short(level_label(data, index)), faint=colour != INK)
        suspects = np.flatnonzero(posterior.status(index))[:MOST_DOTS]
        aside.append(np.c_[np.where(missing[index], np.nan, whole.x[suspects]), (whole.y[suspects] - centre) / spread])
    canvas.scale_axis(grid[0], "y", scale)
    if len(crosses := np.concatenate(aside)):
        limits = grid[0].set_ylim(grid[0].get_ylim())
        for axes, column in zip(grid, columns, strict=True):
            axes.plot(
                crosses[:, column],
                np.clip(crosses[:, -1], *limits),
                "x",
                color=RED,
                label="set aside",
                clip_on=False,
                zorder=5,
            )
    canvas.label_inputs(grid, posterior, columns)
    canvas.label_output(figure, grid, short(data.output) + ("" if comparable else ", standardised"))
    canvas.legend(figure)
    caption = "Each dot is a run, the top level's in black"
    caption += f", with a random {MOST_DOTS:,} shown of a larger level" if max(data.sizes) > MOST_DOTS else ""
    caption += "" if comparable else ", and each level is rescaled because their ranges differ widely"
    caption += ", and a cross is a run set aside, drawn at the edge if it is off the scale" if len(crosses) else ""
    caption += ", and a level is left out where it lacks the input" if missing[:, columns].any() else ""
    alt = f"Scatter plot of {data.output} against {_names(data, columns)}, coloured by level."
    return Plot(figure, alt, f"{caption}; look for gaps and for dots far from the rest.")


def prediction_plot(posterior: Posterior, columns: list[int]) -> Plot:
    return {1: _curve, 2: _maps}.get(len(columns), _slices)(posterior, columns)


def centre_row(posterior: Posterior) -> int:
    """The top-level row that slices pass through. A real run, since the middle of the box may be far from any."""
    return most_central(posterior, posterior.counted.levels[-1].x)


def band(posterior: Posterior, x: np.ndarray) -> np.ndarray:
    """The top level's mean and the two ends of its 95% band, shape (3, n)."""
    predictive = posterior.distribution(x, draws=None if len(posterior.few_draws.numbers) else DRAWS)
    return np.vstack([predictive.moments()[0], predictive.quantile(np.array([0.025, 0.975]))])


def draw_line(axes: Axes, posterior: Posterior, line: np.ndarray, column: int, values: np.ndarray, **look: Any) -> None:
    """`values` along one input. Nothing lies between two labels, so no line joins them."""
    if is_category(posterior, column):
        codes, first = np.unique(line[:, column], return_index=True)
        axes.hlines(values[first], codes - 0.35, codes + 0.35, **look)
    else:
        axes.plot(line[:, column], values, **look)


def draw_band(axes: Axes, posterior: Posterior, line: np.ndarray, column: int, mean_and_ends: np.ndarray) -> None:
    x, (mean, lower, upper) = line[:, column], mean_and_ends
    draw_line(axes, posterior, line, column, mean, color=BLUE, linewidth=1.6, label="prediction", zorder=3)
    if is_category(posterior, column):
        codes, first = np.unique(x, return_index=True)
        x = (codes[:, None] + [-0.35, 0.35, np.nan]).ravel()
        lower, upper = np.repeat(mean_and_ends[1:, first], 3, axis=1)
    axes.fill_between(x, lower, upper, color=BLUE, alpha=0.2, linewidth=0, label="95% band")


def _curve(posterior: Posterior, columns: list[int]) -> Plot:
    data, top, (column,) = posterior.counted, posterior.counted.levels[-1], columns
    x = along(posterior, top.x[0], column, 512)
    figure, (axes,) = panels(1, height=4.2)
    draw_band(axes, posterior, x, column, band(posterior, x))
    dots(axes, top.x[:, column], top.y, INK, "top-level runs")
    for level in range(len(data.levels) - 1 if _same_scale(data) else 0):
        mean, colour = posterior.mean(x, level=level, draws=DRAWS), canvas.level_colour(data, level)
        mean = np.where(near_level(posterior, level, x), mean, np.nan)
        label = short(level_label(data, level))
        draw_line(axes, posterior, x, column, mean, linestyle="--", color=colour, linewidth=1.1, label=label)
    axes.set_ylabel(short(data.output))
    canvas.label_inputs([axes], posterior, columns)
    canvas.scale_axis(axes, "y", canvas.output_scale(posterior))
    canvas.legend(figure)
    alt = f"Curve of the predicted {data.output} against {data.inputs[column]}, with its 95% band."
    caption = "The solid line is the prediction of the top level, and the band is where its true value should lie"
    return Plot(figure, alt, f"{caption}, 95 times in 100, noise aside.")


def _maps(posterior: Posterior, columns: list[int]) -> Plot:
    data, top = posterior.counted, posterior.counted.levels[-1]
    mean, lower, upper = band(posterior, canvas.plane(posterior, top.x[0], columns))
    figure, grid = panels(2, height=3.9)
    norm = canvas.output_scale(posterior)
    canvas.draw_map(grid[0], posterior, columns, mean, f"Predicted {short(data.output, 24)}", cmap="viridis", norm=norm)
    # Next to a jump the band spans the whole jump, which would wash out the rest of the map.
    widest = np.quantile(upper - lower, 0.9) if posterior.structure.fronts else None
    title = "Width of the 95% band" + (" (scale capped)" if posterior.structure.fronts else "")
    least = 0 if norm == "linear" else None
    canvas.draw_map(
        grid[1], posterior, columns, upper - lower, title, cmap="Oranges", norm=norm, vmin=least, vmax=widest
    )
    shown = top.x[thinned(len(top.x), 300)][:, columns]
    for axes in grid:
        axes.plot(*shown.T, "o", color=INK, markersize=5, markeredgecolor="white", markeredgewidth=0.7)
    alt = f"Maps of the predicted {data.output} and of its band's width over {_names(data, columns)}."
    caption = "The left map is the prediction, and the right one is darker where it is less sure"
    return Plot(figure, alt, f"{caption}; dots are top-level runs.")


def _slices(posterior: Posterior, columns: list[int]) -> Plot:
    data, top, row = posterior.counted, posterior.counted.levels[-1], centre_row(posterior)
    lines = [along(posterior, top.x[row], column, 96) for column in columns]
    bands = np.split(band(posterior, np.concatenate(lines)), len(lines), axis=1)
    figure, grid = panels(len(columns), sharey=True)
    for axes, column, line, values in zip(grid, columns, lines, bands, strict=True):
        draw_band(axes, posterior, line, column, values)
        dots(axes, top.x[[row], column], top.y[[row]], INK, "the central top-level run")
    canvas.label_inputs(grid, posterior, columns)
    canvas.label_output(figure, grid, short(data.output))
    canvas.scale_axis(grid[0], "y", canvas.output_scale(posterior))
    canvas.legend(figure)
    alt = f"Slices of the predicted {data.output} along {_names(data, columns)}, with 95% bands."
    caption = "Each panel varies one input and holds the others at a central top-level run, listed under The data"
    return Plot(figure, alt, f"{caption}; a flat line means that the input matters little there.")


def _same_scale(data: Observations) -> bool:
    """Whether every level can be read on an axis that spans them all."""
    whole = np.ptp(np.concatenate([level.y for level in data.levels]))
    ranges = [np.ptp(level.y) for level in data.levels if len(level.y) >= 5]
    return all(own == 0 or own >= whole / 10 for own in ranges)


def _names(data: Observations, columns: list[int]) -> str:
    return listed([data.inputs[column] for column in columns])

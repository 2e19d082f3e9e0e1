"""The look that all figures share, and how one becomes an image."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.decisions.plots import axis_scale, literal, show_labels
from bayes_mfgp.diagnostics.points import along
from bayes_mfgp.runtime.overrides import ignoring_warnings, matplotlib_style

if TYPE_CHECKING:
    from bayes_mfgp.data.observations import Observations
    from bayes_mfgp.posterior.posterior import Posterior

INK, GREY, BLUE, RED = "#1c2733", "#7b8794", "#1f62a8", "#c8402a"
SERIES = (BLUE, "#e08a00", "#00926c", "#b5569a", "#56a8dc", "#8a6d3b")
WIDTH = 9.0  # inches, which the page shows at about their natural size
MAP_SIDE = 64
LONGEST_LABEL = 32

STYLE: dict[Any, Any] = {
    "font.size": 10.5,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 6),
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "xtick.labelsize": 9.5,
    "ytick.labelsize": 9.5,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.07,
    "svg.fonttype": "none",  # The browser draws the letters, so names in any script are legible.
    "svg.hashsalt": "bayes-mfgp",  # The same fit gives the same file.
}


class Plot(NamedTuple):
    figure: Figure
    alt: str  # what it shows, for someone who cannot see it
    caption: str  # one sentence on how to read it

    @property
    def source(self) -> str:
        """The figure as a data URL. Inside an image element, an SVG can neither run scripts nor fetch anything."""
        svg = io.BytesIO()
        metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        self.figure.savefig(svg, format="svg", dpi=150, metadata=metadata)
        return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


@contextmanager
def report_style() -> Iterator[None]:
    """Figures are made and saved inside this. The caller's Matplotlib settings neither leak in nor change."""
    missing_letters = r"Glyph \d+ .* missing from|Matplotlib currently does not support"
    with matplotlib_style(STYLE), ignoring_warnings(missing_letters):
        yield


def panels(count: int, height: float = 3.6, width: float = WIDTH, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes, in rows of up to four. `height` is that of a single row."""
    columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
    rows = -(-count // columns)
    figure = Figure(figsize=(width, height if rows == 1 else 0.4 + rows * (2.9 - 0.25 * columns)), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, sharey=sharey).flat)
    for unused in grid[count:]:
        unused.remove()
    for axes in grid[:count]:
        axes.xaxis.set_major_locator(MaxNLocator((8, 5, 4, 3)[columns - 1], steps=[1, 2, 2.5, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(6 if rows == 1 else 4, steps=[1, 2, 2.5, 5, 10]))
    return figure, grid[:count]


def legend(figure: Figure) -> None:
    """One legend above all the panels, with each label once."""
    entries = {label: handle for axes in figure.axes for handle, label in _entries(axes)}
    figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=min(len(entries), 5))


def _entries(axes: Axes) -> Iterator[tuple[Any, str]]:
    return zip(*axes.get_legend_handles_labels(), strict=True)


def short(name: str, longest: int = LONGEST_LABEL) -> str:
    """A user's name as a label."""
    return literal(clipped(name, longest))


def clipped(name: str, longest: int = LONGEST_LABEL) -> str:
    """A name that fits a panel, without the control characters that SVG forbids. Its end is often a unit."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= longest else f"{name[: longest - 10]}…{name[-9:]}"


def label_inputs(grid: list[Axes], posterior: Posterior, columns: list[int]) -> None:
    for axes, column in zip(grid, columns, strict=True):
        axes.set_xlabel(short(posterior.data.inputs[column], LONGEST_LABEL if len(grid) <= 4 else 22))
        input_axis(axes, "x", posterior, column, room=90 // min(len(grid), 4))


def input_axis(axes: Axes, which: str, posterior: Posterior, column: int, room: int = 36) -> None:
    """Gives an axis its input's scale, or its labels. `room` is about how many letters fit along it."""
    if labels := labels_of(posterior.data)[column]:
        show_labels(axes, which, [short(str(label), 18) for label in labels], room)
    else:
        scale_axis(axes, which, axis_scale(posterior.scaling.x_transforms[column], posterior.data.bounds[column]))


def output_scale(posterior: Posterior, levels: Iterable[int] = (-1,)) -> str:
    own = (axis_scale(posterior.scaling.y_transforms[t], posterior.counted.levels[t].y) for t in levels)
    return "log" if set(own) == {"log"} else "linear"


def scale_axis(axes: Axes, which: str, scale: str) -> None:
    """A linear one is left alone, with the ticks that `panels` gave it."""
    if scale != "linear":
        axes.set(**{f"{which}scale": scale})


def label_output(figure: Figure, grid: list[Axes], label: str) -> None:
    if len(grid) <= 3:
        grid[0].set_ylabel(label)
    else:
        figure.supylabel(label, fontsize="medium")


def level_colour(data: Observations, level: int) -> str:
    return INK if level == len(data.levels) - 1 else SERIES[1 + level % (len(SERIES) - 1)]


def dots(axes: Axes, x: np.ndarray, y: np.ndarray, colour: str, label: str | None = None, faint: bool = False) -> None:
    size = float(np.clip(14 / len(x) ** 0.25, 2.2, 5.5))
    look: dict[str, Any] = {"color": colour, "markersize": size, "markeredgewidth": 0, "alpha": 0.6 if faint else 1}
    axes.plot(x, y, "o", label=label, rasterized=len(x) > 300, zorder=2 if faint else 4, **look)


def plane(posterior: Posterior, through: np.ndarray, columns: list[int]) -> np.ndarray:
    """A square grid over two inputs, the others held at `through`. The first input runs fastest."""
    starts = along(posterior, through, columns[1], MAP_SIDE)
    return np.concatenate([along(posterior, start, columns[0], MAP_SIDE) for start in starts])


def draw_map(axes: Axes, posterior: Posterior, columns: list[int], values: np.ndarray, title: str, **look: Any) -> None:
    """Colours the `plane` of two inputs by `values`."""
    data = posterior.data
    x, y = (along(posterior, data.bounds[:, 0], column, MAP_SIDE)[:, column] for column in columns)
    (x, across), (y, up) = (np.unique(side, return_index=True) for side in (x, y))  # a category's codes repeat
    mesh = axes.pcolormesh(
        x, y, values.reshape(MAP_SIDE, MAP_SIDE)[np.ix_(up, across)], shading="nearest", rasterized=True, **look
    )
    axes.figure.colorbar(mesh, ax=axes).ax.spines["outline"].set_visible(False)
    axes.set(xlabel=short(data.inputs[columns[0]]), ylabel=short(data.inputs[columns[1]]), title=title)
    for which, column in zip("xy", columns, strict=True):
        input_axis(axes, which, posterior, column)

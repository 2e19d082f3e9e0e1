"""What the model learned: how the levels relate, its features, and its jumps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayes_mfgp.decisions.surface import side_chances
from bayes_mfgp.diagnostics.figures import canvas
from bayes_mfgp.diagnostics.figures.canvas import BLUE, GREY, INK, SERIES, Plot, dots, panels, short
from bayes_mfgp.diagnostics.figures.prediction import MOST_DOTS, band, centre_row, draw_band, draw_line
from bayes_mfgp.diagnostics.jumps import Jump, is_on_a_line
from bayes_mfgp.diagnostics.points import DRAWS, along, most_central, near_level, thinned, varying_inputs
from bayes_mfgp.diagnostics.wording import level_label
from bayes_mfgp.posterior.feature_draws import comparable_features

if TYPE_CHECKING:
    from bayes_mfgp.posterior.posterior import Posterior

FEATURE_DRAWS = 32


def levels_plot(posterior: Posterior) -> Plot:
    data = posterior.counted
    pairs = len(data.levels) - 1
    figure, grid = panels(pairs, width=6.0 if pairs == 1 else canvas.WIDTH)
    for below, (axes, level) in enumerate(zip(grid, data.levels[1:], strict=True)):
        rows = thinned(len(level.y), MOST_DOTS)
        cheaper, near = (
            posterior.mean(level.x[rows], level=below, draws=DRAWS),
            near_level(posterior, below, level.x[rows]),
        )
        for chosen, colour, where in ((near, BLUE, "within"), (~near, GREY, "beyond")):
            if chosen.any():
                label = f"{where} the cheaper level's range"
                dots(axes, cheaper[chosen], level.y[rows][chosen], colour, label, faint=colour == GREY)
        axes.set_xlabel(f"{short(level_label(data, below), 22)}, predicted there")
        axes.set_ylabel(f"{short(level_label(data, below + 1), 22)}, observed")
        for which, own in zip("xy", (below, below + 1), strict=True):
            canvas.scale_axis(axes, which, canvas.output_scale(posterior, [own]))
    canvas.legend(figure)
    alt = f"Scatter plot of each level's {data.output} against the level below at the same inputs."
    caption = "Each dot is a run set against the cheaper level at the same inputs: along a line or a curve"
    return Plot(figure, alt, f"{caption} the cheaper level is a good guide, and in a shapeless cloud it is a poor one.")


def features_plot(posterior: Posterior, columns: list[int]) -> Plot | None:
    data = posterior.counted
    centre = data.levels[-1].x[centre_row(posterior)]
    lines = [along(posterior, centre, column, 512 if len(columns) == 1 else 96) for column in columns]
    x = canvas.plane(posterior, centre, columns) if len(columns) == 2 else np.concatenate(lines)
    features = comparable_features(posterior, x, FEATURE_DRAWS).transpose(2, 0, 1)[: len(SERIES)]
    if not len(features):
        return None
    has_draws, shown = features.shape[1] > 1, "The thin lines are single draws, and the thick ones their mean"
    if len(columns) == 2:
        maps = {f"feature {number}": feature.mean(0) for number, feature in enumerate(features, start=1)}
        maps |= {"spread between draws": np.sqrt(features.var(1).sum(0))} if has_draws else {}
        figure, grid = panels(len(maps), width=5.0 if len(maps) == 1 else canvas.WIDTH)
        for axes, (title, values) in zip(grid, maps.items(), strict=True):
            canvas.draw_map(axes, posterior, columns, values, title, cmap="cividis")
        shown = "Each feature is the mean of many draws"
    else:
        figure, grid = panels(len(columns), sharey=True)
        for number, (feature, colour) in enumerate(zip(features, SERIES, strict=False), start=1):
            for axes, column, line, own in zip(grid, columns, lines, np.split(feature, len(lines), 1), strict=True):
                for values in own if has_draws else ():
                    draw_line(axes, posterior, line, column, values, color=colour, alpha=0.25, linewidth=0.6)
                draw_line(axes, posterior, line, column, own.mean(0), color=colour, label=f"feature {number}")
        canvas.label_inputs(grid, posterior, columns)
        canvas.label_output(figure, grid, "learned feature (no unit)")
        canvas.legend(figure)
    caption = "The model treats runs with like features as alike, so a sharp change in a feature marks where the output"
    caption += " may change sharply."
    turned = ", after shifting, scaling and turning each to match the others" * bool(posterior.settings.features)
    return Plot(figure, "The learned features, drawn over the inputs.", caption + f" {shown}{turned}." * has_draws)


def jump_plot(posterior: Posterior, jump: Jump) -> Plot:
    data, column, varying = posterior.counted, jump.columns[0], varying_inputs(posterior.counted)
    centre = jump.points[most_central(posterior, jump.points)]
    line = along(posterior, centre, column, 256)
    figure, (where, across) = panels(2, height=3.7)
    if on_a_line := is_on_a_line(posterior):
        reach = max(0.1 * posterior.scaling.x_slope(centre[None])[0, column], 2 * np.ptp(jump.interval or 0.0))
        low, high = np.clip(centre[column] + [-reach, reach], *data.bounds[column])
        line[:, column] = np.linspace(low, high, len(line))
        chance = side_chances(posterior, line, draws=DRAWS)[:, jump.number]
        where.plot(line[:, column], chance if chance[-1] > chance[0] else 1 - chance, color=BLUE)
        where.set(xlabel=short(data.inputs[column]), title="Chance of being past the front")
        top = data.levels[-1]
        if (near := np.abs(top.x[:, column] - centre[column]) <= reach).any():
            dots(across, top.x[near, column], top.y[near], INK)
        caption = "In this close-up, the front lies where the left curve climbs"
    elif len(varying) == 1:
        chance = side_chances(posterior, line, draws=DRAWS)[:, jump.number]
        draw_line(where, posterior, line, column, chance, color=BLUE)
        where.set(xlabel=short(data.inputs[column]), title="Chance of being past the front")
        canvas.input_axis(where, "x", posterior, column)
        caption = "The front parts the labels that are high on the left from those that are low"
    else:
        pair = sorted(list(dict.fromkeys(jump.columns + varying))[:2])
        chance = side_chances(posterior, canvas.plane(posterior, centre, pair), draws=DRAWS)[:, jump.number]
        canvas.draw_map(
            where, posterior, pair, chance, "Chance of being on the red side", cmap="coolwarm", vmin=0, vmax=1
        )
        where.plot(*line[:, pair].T, "--", color="white", linewidth=1.2)
        caption = "The front lies where blue meets red"
        caption += ", with the other inputs held at a point on it" if len(varying) > 2 else ""
    draw_band(across, posterior, line, column, band(posterior, line))
    title = "Prediction across it" if len(varying) == 1 else "Prediction along the dashed line"
    across.set(xlabel=short(data.inputs[column]), ylabel=short(data.output), title=title)
    if not on_a_line:
        canvas.input_axis(across, "x", posterior, column)
    canvas.scale_axis(across, "y", canvas.output_scale(posterior))
    alt = f"Where a front lies, and the predicted {data.output} across it."
    return Plot(figure, alt, f"{caption}, and the right panel shows the size of the change with its 95% band.")

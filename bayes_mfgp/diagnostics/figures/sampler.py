"""The sampler's rank, trace and energy plots.

They are drawn here from ArviZ's statistics, because ArviZ's own plots go through `pyplot` and its global state.
"""

from __future__ import annotations

import numpy as np
from arviz_stats.base import array_stats
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayes_mfgp.diagnostics.convergence import Convergence
from bayes_mfgp.diagnostics.figures import canvas
from bayes_mfgp.diagnostics.figures.canvas import BLUE, GREY, SERIES, Plot, panels

RANK_BINS = 16
MOST_QUANTITIES = 4


def chains_plot(state: Convergence) -> Plot:
    """The quantity with the worst R-hat of each kind, and the worst of the rest."""
    by_rhat = sorted(state.quantities, key=lambda quantity: quantity.rhat, reverse=True)
    worst_of_kind = {quantity.kind: quantity.name for quantity in reversed(by_rhat)}.values()
    shown = sorted(by_rhat, key=lambda quantity: quantity.name not in worst_of_kind)[:MOST_QUANTITIES]
    figure = Figure(figsize=(canvas.WIDTH, 0.7 + 1.45 * len(shown)), layout="constrained")
    grid = figure.subplots(len(shown), 2, squeeze=False, width_ratios=[3, 2])
    edges = np.linspace(0, 1, RANK_BINS + 1)
    for (trace, rank), quantity in zip(grid, shown, strict=True):
        ranks = array_stats.compute_ranks(quantity.draws.ravel(), relative=True).reshape(quantity.draws.shape)
        for chain, (draws, own_ranks) in enumerate(zip(quantity.draws, ranks, strict=True)):
            colour = SERIES[chain % len(SERIES)]
            trace.plot(draws, color=colour, linewidth=0.6, alpha=0.75, rasterized=True)
            excess = np.histogram(own_ranks, edges)[0] * RANK_BINS / state.draws
            rank.stairs(excess, edges, baseline=None, color=colour, linewidth=1.2, label=f"chain {chain}")
        rank.axhline(1, color=GREY, linewidth=0.9)
        rank.set_ylim(0, max(2, rank.get_ylim()[1]))
        trace.set_ylabel(quantity.name)
        trace.yaxis.set_major_locator(MaxNLocator(3))
    grid[-1, 0].set_xlabel("draw")
    grid[-1, 1].set_xlabel("rank among all chains' draws")
    canvas.legend(figure)
    alt = "Trace and rank plots of the quantities on which the chains agree least."
    caption = "For the quantities on which the chains agree least, the colours should mingle on the left"
    return Plot(figure, alt, f"{caption} and hover around the grey line on the right.")


def energy_plot(energy: np.ndarray) -> Plot:
    """`energy` has shape (chain, draw)."""
    figure, (axes,) = panels(1, height=3.2, width=6.0)
    marginal, steps = (energy - energy.mean()).ravel(), np.diff(energy, axis=1).ravel()
    edges = np.histogram_bin_edges(np.concatenate([marginal, steps]), bins=36)
    for values, colour, label in ((marginal, BLUE, "energy about its mean"), (steps, SERIES[1], "change per draw")):
        axes.stairs(
            np.histogram(values, edges, density=True)[0], edges, fill=True, color=colour, alpha=0.5, label=label
        )
    with np.errstate(all="ignore"):  # A chain that never moved has no variance to divide by.
        bfmi = np.nan_to_num(array_stats.bfmi(energy)).min()
    axes.set(xlabel="energy", ylabel="density")
    canvas.legend(figure)
    caption = "The two shapes should match, as a much narrower orange one means slow exploration"
    alt = "Energy plot: histograms of the sampler's energy and of its change from draw to draw."
    return Plot(figure, alt, f"{caption} (the lowest BFMI is {bfmi:.2f}; under 0.3 is poor).")

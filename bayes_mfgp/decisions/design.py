"""The first runs for a budget: space-filling at every level, with the expensive ones among the cheap."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_mfgp.data import limits
from bayes_mfgp.data.arguments import finite_numbers, whole_number
from bayes_mfgp.data.labels import Label, as_label
from bayes_mfgp.data.names import checked_names, listing
from bayes_mfgp.data.transforms import Transform, holds, transform_for
from bayes_mfgp.decisions.box import Box, choose_box
from bayes_mfgp.decisions.constraints import Constraints
from bayes_mfgp.decisions.region import choose_region
from bayes_mfgp.decisions.suggest import Run, Runs
from bayes_mfgp.errors import InputError

CANDIDATES = 4096
MOST_RUNS = 2000
FEWEST_RUNS = 2
EXCHANGE_PASSES = 4


def design(
    bounds: Mapping[str, Sequence[Label]],
    costs: ArrayLike,
    budget: float,
    *,
    scales: Mapping[str, Any] | None = None,
    constraints: Constraints = None,
    seed: int = 0,
) -> Runs:
    box, rng = _box(bounds, scales), np.random.default_rng(whole_number(seed, "seed", 0))
    candidates = choose_region(box, constraints).design(CANDIDATES, rng)
    candidates = candidates[np.sort(np.unique(candidates.round(9), axis=0, return_index=True)[1])]
    prices, total = _checked_costs(costs, budget)
    counts = _counts(prices, total, min(MOST_RUNS, len(candidates)))
    x = box.points(candidates[_spread(candidates, box.cells > 0, counts[::-1])])
    runs = [Run(box.shown(point), level, 0.0) for level, count in enumerate(counts) for point in x[:count]]

    notes = [f"Runs per level, cheapest first: {', '.join(map(str, counts))}. They cost {prices @ counts:g}."]
    if counts[0] == min(MOST_RUNS, len(candidates)):
        notes.append(f"A level gets at most {counts[0]:,} distinct runs here, so some of the budget may be left.")
    if counts[0] < min(5 * len(box.free), len(candidates)):
        notes.append(f"That is few runs for {len(box.free)} inputs. Ten cheap runs for each input is a usual start.")
    heading = {"inputs": list(box.inputs), "level_names": list(map(str, range(len(counts))))}
    return Runs(runs, heading, partial(_plot, box, x, counts), tuple(notes))


def _plot(box: Box, x: np.ndarray, counts: list[int], path: Any) -> Any:
    from bayes_mfgp.decisions.panels import plot_design

    return plot_design(box, x, counts, path)


def _box(bounds: Mapping[str, Sequence[Label]], scales: Mapping[str, Any] | None) -> Box:
    if not isinstance(bounds, Mapping) or not bounds:
        raise InputError("bounds must map each input's name to its ends, as in {'mach': (0.6, 0.8)}, or to its labels.")
    inputs, scales = checked_names(bounds, "bounds"), {} if scales is None else scales
    limits.check_inputs(len(inputs))
    if not isinstance(scales, Mapping) or not set(scales) <= set(inputs):
        raise InputError(f"scales must map some of {listing(inputs)} to 'log', 'linear' or the ends of a share.")
    ranges, transforms = {}, []
    labels: list[tuple[Label, ...] | None] = []
    for name, given in zip(inputs, bounds.values(), strict=True):
        values = list(given) if isinstance(given, list | tuple | np.ndarray) else []
        if values and all(isinstance(value, str | bool) and as_label(value) is not None for value in values):
            if name in scales:
                raise InputError(f"{name!r} is a category, and has no scale.")
            labels.append(tuple(dict.fromkeys(values)))
            transforms.append(Transform())
        elif len(values) == 2 and all(isinstance(value, Real) for value in values):
            ranges[name] = finite_numbers(values, f"The bounds of {name!r}")
            labels.append(None)
            transforms.append(_transform(name, scales.get(name, "linear"), ranges[name]))
        else:
            raise InputError(f"The bounds of {name!r} must be (lower, upper), or labels as text, not {given!r:.60}.")
    covered = np.array([ranges.get(name, (0, 0)) for name in inputs], float)
    return choose_box(inputs, covered, {k: v.tolist() for k, v in ranges.items()}, None, transforms, tuple(labels))


def _transform(name: str, scale: Any, ends: np.ndarray) -> Transform:
    if isinstance(scale, list | tuple) and len(scale) == 2:
        scale = tuple(finite_numbers(scale, f"The scale of {name!r}").tolist())
    elif not isinstance(scale, str) or scale not in ("log", "linear"):
        raise InputError(f"The scale of {name!r} must be 'log', 'linear' or the ends of a share, not {scale!r}.")
    if not holds(scale, ends) or (scale == "log" and ends.min() <= 0):
        raise InputError(f"The bounds of {name!r}, {ends.tolist()}, do not fit on the scale {scale!r}.")
    return transform_for(scale, ends, is_input=True)


def _checked_costs(costs: ArrayLike, budget: float) -> tuple[np.ndarray, float]:
    prices, total = np.atleast_1d(finite_numbers(costs, "costs")), finite_numbers(budget, "budget")
    if prices.ndim != 1 or not prices.size or (prices <= 0).any() or (np.diff(prices) < 0).any():
        raise InputError(f"Give one cost above zero for each level, cheapest first, not {prices.tolist()}.")
    limits.check_levels(len(prices))
    least = FEWEST_RUNS * prices.sum()
    if total.shape != () or total < least * (1 - 1e-12):
        raise InputError(f"The budget must be at least {least:g}, for {FEWEST_RUNS} runs a level, not {budget!r}.")
    return prices, float(total)


def _counts(prices: np.ndarray, budget: float, most: int) -> list[int]:
    """Runs in proportion to one over the root of their cost, as in multilevel Monte Carlo with equal variances.

    The top level is settled first, so that what its rounding leaves goes to the cheaper ones.
    """
    counts: list[int] = []
    for level in reversed(range(len(prices))):
        roots = np.sqrt(prices[: level + 1])
        share = int(budget / (roots.sum() * roots[-1]) + 1e-9)
        counts.append(min(max(share, counts[-1] if counts else FEWEST_RUNS), most))
        budget -= counts[-1] * prices[level]
    return counts[::-1]


def _spread(candidates: np.ndarray, is_category: np.ndarray, sizes: Sequence[int]) -> list[int]:
    """Indices whose first `size`, for each of the ascending sizes, have a low discrepancy from all the candidates.

    SciPy's designs fill a whole cube, and are not nested. This needs only candidates, so any region will do.
    """
    columns = np.ascontiguousarray(candidates.T)

    def likeness(index: int) -> np.ndarray:
        """A product over the inputs, so that each input alone is covered evenly too."""
        gaps = np.abs(columns - columns[:, [index]])
        gaps[is_category] = gaps[is_category] > 0
        return (1 - gaps / max(1.5, len(columns) / 3)).prod(axis=0)

    typical = np.array([likeness(index).mean() for index in range(len(candidates))])
    chosen: list[int] = []
    crowding, is_taken = np.zeros(len(candidates)), np.zeros(len(candidates), bool)

    def take(others: int) -> int:
        best = int(np.argmin(np.where(is_taken, np.inf, crowding - (others + 1) * typical)))
        crowding[:], is_taken[best] = crowding + likeness(best), True
        return best

    for size in sizes:
        settled = len(chosen)
        chosen += [take(others) for others in range(settled, size)]
        for place in list(range(settled, size)) * EXCHANGE_PASSES:
            crowding[:], is_taken[chosen[place]] = crowding - likeness(chosen[place]), False
            chosen[place] = take(size - 1)
    return chosen

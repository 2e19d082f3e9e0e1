"""One pass over every draw, for what the diagnosis needs from all of them. In scaled units."""

from __future__ import annotations

from typing import NamedTuple

import jax
import numpy as np
from scipy.special import log_expit, softmax

from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.evaluation import Values
from bayes_mfgp.model.leaving_out import Questions, survey_draw
from bayes_mfgp.model.program import Conditioned
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.posterior.branches import branches_of
from bayes_mfgp.posterior.draws import Draws
from bayes_mfgp.posterior.mixture import Mixture
from bayes_mfgp.runtime.batches import finite
from bayes_mfgp.runtime.threads import checkpoint, side_by_side

PROBES = 12
DRAWS_PER_TASK = 25


class Survey(NamedTuple):
    probes: np.ndarray  # (draws, PROBES) the top level's mean at fixed points
    left_out: Mixture  # each top row given the others: on its own sides, then across each front in turn
    log_likelihood: np.ndarray  # (draws, top rows) of each row and its sides, given the others


def survey(draws: Draws, data: ModelData, n: int, sampled: tuple[Specification, ModelData, Values] | None) -> Survey:
    """The top level has `n` rows before its padding.

    If it was `sampled` as a program of its own, rows are left out of that. A draw of the cheap levels has then not seen
    them, and weighing it by how badly it predicts one would make the fit look worse than it is.
    """
    top, rows = len(data.levels) - 1, data.levels[-1]
    aside, fronts = rows.mask[:n] == 0, rows.sides.shape[1]
    x = _probe_points(data)
    branches = branches_of(draws.logits(draws.thinned(None), x, top))
    everywhere = np.tile(x, (len(branches.sides), 1)), np.concatenate(branches.sides)
    across = np.abs(rows.sides - np.eye(fronts + aside.any(), fronts)[:, None])

    top_spec, *alone = sampled or (None, None, {})
    fixed = draws.spec, top_spec, draws.data, *alone, draws.shared or Conditioned(), Questions(*everywhere, across)
    names = sorted(draws.sites)  # the order in which JAX flattens them
    of_draw = survey_draw.bound(*fixed, draws.values(0), free=len(names))

    def visit(numbers: np.ndarray) -> tuple[np.ndarray, ...]:
        checkpoint()
        found = jax.device_get([of_draw(*(draws.sites[name][number] for name in names)) for number in numbers])
        probes, moments = map(np.stack, zip(*found, strict=True))
        return probes.reshape(len(numbers), -1, len(x)), moments[:, 0, :, :n], moments[:, 1, :, :n]

    numbers = np.arange(draws.count)
    tasks = np.array_split(numbers, -(-draws.count // DRAWS_PER_TASK))
    probes, mean, variance = (finite(np.concatenate(parts)) for parts in zip(*side_by_side(visit, tasks), strict=True))
    if aside.any():  # the last choice was each row's own sides, on which a masked row is predicted like any point
        mean[:, 0, aside], variance[:, 0, aside] = mean[:, -1, aside], variance[:, -1, aside]
        mean, variance = mean[:, :-1], variance[:, :-1]
    own_logits = draws.logits(numbers, rows.x[:n], top) * (2 * rows.sides[:n].T - 1)
    weight = softmax(np.concatenate([np.zeros((draws.count, 1, n)), -own_logits], axis=1), axis=1) / draws.count
    own = -0.5 * ((rows.y[:n] - mean[:, 0]) ** 2 / variance[:, 0] + np.log(2 * np.pi * variance[:, 0]))
    return Survey(
        (branches.weights(draws.logits(numbers, x, top)) * probes).sum(1),
        Mixture(weight, mean, variance),
        own + log_expit(own_logits).sum(1),
    )


def _probe_points(data: ModelData) -> np.ndarray:
    """Points between rows of the data: where it says something, but not everything."""
    x = np.concatenate([rows.x[rows.mask > 0] for rows in data.levels])
    x = x[np.argsort(x[:, 0], kind="stable")]
    spread = np.linspace(0, len(x) - 1, PROBES).round().astype(int)
    return 0.8 * x[spread] + 0.2 * x[(spread + 1 + len(x) // 7) % len(x)]

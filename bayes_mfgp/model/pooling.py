"""One level as a program of its own, on top of draws of the levels below it."""

from __future__ import annotations

from collections.abc import Mapping

import jax
import numpy as np

from bayes_mfgp.gp.exact import LowerLevels
from bayes_mfgp.model import evaluation
from bayes_mfgp.model.data import HeldLevels, ModelData
from bayes_mfgp.model.specification import Specification

POOLED_DRAWS = 32


def level_given_draws(
    spec: Specification, data: ModelData, level: int, sites: Mapping[str, np.ndarray]
) -> tuple[Specification, ModelData]:
    """The arguments of `cokriging_program`. Each of the `sites` is (chain, draw, ...)."""
    rows, lower = data.levels[level], None
    if level:
        flat = {name: values.reshape(-1, *values.shape[2:]) for name, values in sites.items()}
        numbers = np.linspace(0, len(flat["amplitude_0"]) - 1, POOLED_DRAWS if np.ptp(flat["amplitude_0"]) else 1)
        below = (
            spec._replace(levels=spec.levels[: level + 1], reparameterised=False),
            data._replace(levels=data.levels[:level]),
        )
        draws = ({name: values[int(number)] for name, values in flat.items()} for number in numbers)
        lower = _pooled([jax.device_get(evaluation.held_levels(*below, draw, rows.x, rows.sides)) for draw in draws])
    return spec._replace(levels=spec.levels[level : level + 1]), data._replace(levels=(rows,), lower=lower)


def gates_of_others(spec: Specification, level: int, sites: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The gates that begin at other levels, at their medians. A level's own program holds them there."""
    slots = (slot for slot, item in enumerate(spec.breaks) if item.kind == "gate" and item.first_level != level)
    return {name: np.median(sites[name], axis=(0, 1)) for name in map("gate_weights_{}".format, slots)}


def _pooled(draws: list[HeldLevels]) -> HeldLevels:
    """The normal belief with the mixture's mean and covariance, so that the doubt between the draws is passed up."""
    means, within = jax.tree.map(lambda *each: np.mean(each, axis=0), *(draw.belief for draw in draws))
    apart = np.array([draw.belief.means for draw in draws]) - means

    def between(i: int, j: int) -> np.ndarray:
        block = apart[:, i].T @ apart[:, j] / len(draws)
        return block if i == j else block + block.T

    covariances = tuple(tuple(block + between(i, j) for j, block in enumerate(row)) for i, row in enumerate(within))
    parameters = jax.tree.map(lambda *each: np.median(each, axis=0), *(draw.parameters for draw in draws))
    # Draws of the labels' positions may be mirror images, whose median would be neither.
    parameters = parameters._replace(embeddings=draws[0].parameters.embeddings)
    return HeldLevels(LowerLevels(means, covariances), parameters)

"""Where a category's labels lie for a level's kernel: a position in a plane, and an axis of each label's own.

The positions say which labels behave alike, as in Zhang et al. (2020). A level has those of the level below unless it
has the rows to place the labels itself. With no positions, all the labels are equally unlike.
"""

from __future__ import annotations

import jax.numpy as jnp
import numpy as np
import numpyro

from bayes_mfgp.gp.cokriging import LevelParameters
from bayes_mfgp.model.data import Array, LevelData
from bayes_mfgp.model.priors import ResolvedPriors
from bayes_mfgp.model.specification import LevelSpecification

# Most sets of labels differ mainly in one trait.
SPREADS = np.array([0.8, 0.4])


def sample_embeddings(
    counts: tuple[int, ...],
    level: LevelSpecification,
    priors: ResolvedPriors,
    rows: LevelData,
    below: LevelParameters | None,
) -> dict[int, Array]:
    """`counts` holds each input's number of labels, which is 0 for a number."""
    embeddings = {}
    for column, count in enumerate(counts):
        if count:
            positions = below.embeddings[column][:, :2] if below and below.embeddings else jnp.zeros((count, 2))
            if column in level.placed:
                site = numpyro.sample(f"positions_{column}_{level.number}", priors["position"].expand([count - 2, 2]))
                is_on = True if rows.switches is None else rows.switches.placed[level.placed.index(column)]
                positions = jnp.where(is_on, positions_of(site), positions)
            own = numpyro.sample(f"distinctness_{column}_{level.number}", priors["distinctness"])
            embeddings[column] = jnp.column_stack([positions, own * jnp.eye(count)])
    for column in level.lacks:
        embeddings[column] = jnp.zeros_like(embeddings.get(column, jnp.zeros((1, 1))))
    return embeddings


def positions_of(site: Array) -> Array:
    """(..., labels − 2, 2) -> (..., labels, 2), for NumPy and JAX alike."""
    # These two are pinned, which leaves NUTS no shift, turn or stretch of the plane to wander along.
    first, last = (np.broadcast_to([end, 0.0], (*site.shape[:-2], 1, 2)) for end in (-1.0, 1.0))
    return site.__array_namespace__().concatenate([first, site * SPREADS, last], axis=-2)


def typical_positions(shape: tuple[int, ...]) -> np.ndarray:
    """A start: in the order of the codes, and off the line, where the gradient across it would vanish."""
    along = np.linspace(-1, 1, shape[0] + 2)[1:-1]
    return np.column_stack([along, 0.1 * (-1.0) ** np.arange(shape[0])]) / SPREADS

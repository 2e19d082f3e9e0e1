"""Where sharp jumps lie: side_i ~ Bernoulli(sigmoid(front(x_i) + shift[level])).

Given the sides, this part of the program shares no parameter with the Gaussian process and needs no Cholesky factor.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpyro
from numpyro.distributions import BernoulliLogits

from bayes_mfgp.gp import polynomials
from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.specification import Specification

# A standard normal stretched by sinh: a front mostly stays put, and can move by a tenth of the range if rows insist.
SHIFT_SCALE, SHIFT_TAIL = 0.002, 2.5


def shift_distance(raw: Any) -> Any:
    """In scaled inputs, roughly."""
    return SHIFT_SCALE * raw.__array_namespace__().sinh(SHIFT_TAIL * raw)


def first_levels(spec: Specification) -> list[int]:
    return [item.first_level for item in spec.breaks if item.kind == "front"]


def front_logit(weights: Any, shifts: Any, scales: Any, basis: Any, steps: int) -> Any:
    """(..., n) log odds of the far side, `steps` levels above the front's first. For NumPy and JAX alike.

    `weights` is (..., terms) and `shifts` (..., levels above the first), or None if there are none.
    """
    logit = (weights * scales) @ basis.T
    if steps <= 0:
        return logit
    return logit + scales[0] * shift_distance(shifts[..., :steps]).sum(-1)[..., None]


def front_logits(spec: Specification, values: Mapping[str, Any], scales: Any, x: Any, level: int) -> list[Any]:
    """`front_logit` of each front, from the values of the program's sites."""
    basis = polynomials.basis(x, polynomials.exponents(x.shape[1])) if len(scales) else None
    return [
        front_logit(values[f"front_weights_{j}"], values.get(f"front_shift_{j}"), scales[j], basis, level - first)
        for j, first in enumerate(first_levels(spec))
    ]


def fronts_program(spec: Specification, data: ModelData) -> None:
    values, top = {}, len(data.levels) - 1
    for j, first in enumerate(first_levels(spec)):
        sizes = {"front_weights": ("front", len(data.front_scales[j])), "front_shift": ("shift", top - first)}
        for name, (prior, size) in sizes.items():
            if size:
                values[f"{name}_{j}"] = numpyro.sample(f"{name}_{j}", data.priors[prior].expand([size]))
    for level, rows in enumerate(data.levels):
        logits = front_logits(spec, values, data.front_scales, jnp.asarray(rows.x), level)
        for j, first in enumerate(first_levels(spec)):
            if first <= level:
                sides = BernoulliLogits(logits[j]).mask(rows.mask > 0).to_event(1)
                numpyro.sample(f"side_{j}_{level}", sides, obs=rows.sides[:, j])

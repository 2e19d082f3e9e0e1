"""What the diagnosis needs of one draw, as one compiled program. All in scaled units."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from bayes_mfgp.gp import cokriging
from bayes_mfgp.gp.cokriging import Solved
from bayes_mfgp.gp.exact import leave_one_out
from bayes_mfgp.gp.linalg import Factor
from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.evaluation import Draw, Values, ascent, run_at
from bayes_mfgp.model.program import Conditioned, cokriging_program
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.runtime.compiling import compiled


class Questions(NamedTuple):
    x: Any  # (m, d) where the top level's mean is wanted
    sides: Any  # (m, fronts)
    across: Any  # (k, top rows, fronts) other choices of the top rows' sides


@compiled(static=2)
def survey_draw(
    spec: Specification,
    top_spec: Specification | None,
    data: ModelData,
    top_data: ModelData | None,
    top_gates: Values,
    held: Conditioned,
    questions: Questions,
    values: Values,
) -> tuple[Array, Array]:
    """The means (m,), and (2, 1 + k, top rows) each top row's predictive mean and variance without that row.

    The first of the 1 + k is on the row's own sides, and means nothing for a masked row. It is from the program of
    `top_spec`, `top_data` and `top_gates`, if those are given.
    """
    draw, rows = Draw(values, data.priors, run_at(values, cokriging_program, spec, data, held)), data.levels[-1]
    top, rungs = draw.conditioned.levels[-1], len(spec.levels)
    alone = (
        top if top_spec is None else run_at({**values, **top_gates}, cokriging_program, top_spec, top_data).levels[0]
    )
    precision = jnp.diagonal(_inverse(alone))
    found, inverse = [(rows.y - alone.weights / precision, 1 / precision)], _inverse(top)

    # All the points climb together, which is less to compile.
    x = jnp.concatenate([*[rows.x] * len(questions.across), questions.x])
    points = ascent(spec, rungs, draw, x, jnp.concatenate([*questions.across, questions.sides]), None)
    variance = cokriging.variance(spec.kernel, points) + draw.conditioned.noise[-1].variance(points.features)
    for choice in range(len(questions.across)):
        own = slice(choice * len(rows.y), (choice + 1) * len(rows.y))
        gain = points.updates[-1].gain[own].diagonal()
        found.append(leave_one_out(inverse, top.weights, points.mean[own], variance[own], gain))
    return points.mean[-len(questions.x) :], jnp.array(found).swapaxes(0, 1)


def _inverse(solved: Solved) -> Array:
    assert isinstance(solved.solver, Factor)
    return solved.solver.inverse()

"""One stretch of one NUTS chain: the unit of work that a thread or another machine is given."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro.infer.hmc import hmc
from numpyro.infer.hmc_util import dual_averaging
from numpyro.infer.util import ParamInfo

from bayes_mfgp.gp.compiling import compiled
from bayes_mfgp.gp.precision import in_double
from bayes_mfgp.inference.density import Density, Recipe
from bayes_mfgp.inference.frame import Frame
from bayes_mfgp.inference.threads import checkpoint, one_blas_thread
from bayes_mfgp.progress import Advance

STATISTICS = ("diverging", "energy", "lp", "n_steps", "acceptance_rate", "step_size")


class Leg(NamedTuple):
    """Everything is plain data, so a leg that is lost with its worker can be run again with the same result."""

    source: tuple[Any, Any, Any]  # the arguments of `Density`
    frame: Frame
    position: np.ndarray
    step_size: float
    length: int
    tree_depth: int
    target_acceptance: float | None  # None keeps the step size fixed
    seed: tuple[int, ...]


class Track(NamedTuple):
    positions: np.ndarray  # (length, size)
    statistics: np.ndarray  # (length, len(STATISTICS))
    step_size: float


@in_double
def run_leg(leg: Leg, advance: Advance = lambda steps: None) -> Track:
    with one_blas_thread():
        density, z = Density(*leg.source), leg.frame.from_vector(leg.position)
        point = ParamInfo(z, *leg.frame.pull_back(z, *density(leg.position)))
        tuning: Any = (np.log(leg.step_size), np.log(leg.step_size), 0.0, np.int64(0), np.log(2 * leg.step_size))
        point, tuning, frame = jax.device_put(jax.tree.map(np.asarray, (point, tuning, leg.frame)))
        target = np.float64(np.nan if leg.target_acceptance is None else leg.target_acceptance)
        rows = []
        for key in np.random.SeedSequence(leg.seed).generate_state(2 * leg.length).reshape(-1, 2):
            checkpoint()
            point, tuning, row = _transition(
                density.recipe, leg.tree_depth, density.arrays, frame, point, tuning, target, key
            )
            rows.append(np.asarray(row))
            advance(1)
    table = np.array(rows)
    return Track(table[:, : density.size], table[:, density.size :], float(np.exp(np.asarray(tuning[1]))))


@compiled(static=2)
def _transition(
    recipe: Recipe,
    depth: int,
    arrays: list[Array],
    frame: Frame,
    point: ParamInfo,
    tuning: Any,
    target: Array,
    key: Array,
) -> tuple[ParamInfo, Any, Array]:
    """One draw of NumPyro's NUTS, and one step of its dual averaging of the step size."""

    def potential(z: Array) -> Array:
        return recipe.potential(arrays, frame.to_vector(z))[0] - jnp.log(frame.stretch(z)).sum()

    initialise, sample = hmc(potential, algo="NUTS")
    step_size = jnp.exp(tuning[0])
    key = jax.random.wrap_key_data(key, impl="threefry2x32")
    fixed = {"adapt_step_size": False, "adapt_mass_matrix": False}
    state = sample(initialise(point, 0, step_size=step_size, max_tree_depth=depth, rng_key=key, **fixed))
    tuned = dual_averaging(gamma=0.1)[1](target - state.accept_prob, tuning)
    tuning = jax.tree.map(partial(jnp.where, jnp.isnan(target)), tuning, tuned)
    log_density = -state.potential_energy - jnp.log(frame.stretch(state.z)).sum()
    statistics = [state.diverging, state.energy, log_density, state.num_steps, state.accept_prob, step_size]
    row = jnp.concatenate([frame.to_vector(state.z), jnp.array(statistics, float)])
    return ParamInfo(state.z, state.potential_energy, state.z_grad), tuning, row

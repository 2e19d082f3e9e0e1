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

from bayes_mfgp.inference.density import Density, Potential
from bayes_mfgp.inference.whitening import Whitening
from bayes_mfgp.runtime.compiling import compiled
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.progress import Advance
from bayes_mfgp.runtime.threads import checkpoint, one_blas_thread

STATISTICS = ("diverging", "energy", "lp", "n_steps", "acceptance_rate", "step_size")


class Segment(NamedTuple):
    """Everything is plain data, so a segment that is lost with its worker can be run again with the same result."""

    source: tuple[Any, ...]  # the arguments of `Density`
    whitening: Whitening
    position: np.ndarray
    step_size: float
    length: int
    tree_depth: int
    target_acceptance: float | None  # None keeps the step size fixed
    seed: tuple[int, ...]


class SegmentDraws(NamedTuple):
    positions: np.ndarray  # (length, size)
    statistics: np.ndarray  # (length, len(STATISTICS))
    step_size: float


@in_double
def run_segment(segment: Segment, advance: Advance = lambda steps: None) -> SegmentDraws:
    with one_blas_thread():
        density, z = Density(*segment.source), segment.whitening.from_vector(segment.position)
        point = ParamInfo(z, *segment.whitening.pull_back(z, *density(segment.position)))
        tuning = step_tuning(segment.step_size)
        point, tuning, whitening = jax.device_put(jax.tree.map(np.asarray, (point, tuning, segment.whitening)))
        target = np.float64(np.nan if segment.target_acceptance is None else segment.target_acceptance)
        rows = []
        for key in np.random.SeedSequence(segment.seed).generate_state(2 * segment.length).reshape(-1, 2):
            checkpoint()
            point, tuning, row = transition(
                density.potential, segment.tree_depth, density.arrays, whitening, point, tuning, target, key
            )
            rows.append(np.asarray(row))
            advance(1)
    table = np.array(rows)
    return SegmentDraws(table[:, : density.size], table[:, density.size :], float(np.exp(np.asarray(tuning[1]))))


def compile_transition(density: Density, tree_depth: int) -> None:
    """In the background."""
    z, number = np.zeros(density.size), np.float64(0)
    state = Whitening(z, np.eye(len(z)), z), ParamInfo(z, number, z), step_tuning(1.0), number, np.zeros(2, np.uint32)
    transition.ahead(density.potential, tree_depth, density.arrays, *state)


def step_tuning(step_size: float) -> Any:
    """The first state of NumPyro's dual averaging."""
    return np.log(step_size), np.log(step_size), np.float64(0), np.int64(0), np.log(2 * step_size)


@compiled(static=2)
def transition(
    potential: Potential,
    depth: int,
    arrays: list[Array],
    whitening: Whitening,
    point: ParamInfo,
    tuning: Any,
    target: Array,
    key: Array,
) -> tuple[ParamInfo, Any, Array]:
    """One draw of NumPyro's NUTS, and one step of its dual averaging of the step size."""

    def whitened(z: Array) -> Array:
        return potential.energy(arrays, whitening.to_vector(z))[0] - jnp.log(whitening.stretch(z)).sum()

    initialise, sample = hmc(whitened, algo="NUTS")
    step_size = jnp.exp(tuning[0])
    key = jax.random.wrap_key_data(key, impl="threefry2x32")
    fixed = {"adapt_step_size": False, "adapt_mass_matrix": False}
    state = sample(initialise(point, 0, step_size=step_size, max_tree_depth=depth, rng_key=key, **fixed))
    tuned = dual_averaging(gamma=0.1)[1](target - state.accept_prob, tuning)
    tuning = jax.tree.map(partial(jnp.where, jnp.isnan(target)), tuning, tuned)
    log_density = -state.potential_energy - jnp.log(whitening.stretch(state.z)).sum()
    statistics = [state.diverging, state.energy, log_density, state.num_steps, state.accept_prob, step_size]
    row = jnp.concatenate([whitening.to_vector(state.z), jnp.array(statistics, float)])
    return ParamInfo(state.z, state.potential_energy, state.z_grad), tuning, row

"""One stretch of one NUTS chain: the unit of work that a thread or another machine is given."""

from __future__ import annotations

import time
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
from bayes_mfgp.runtime.batches import pad
from bayes_mfgp.runtime.compiling import compiled
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.progress import Advance
from bayes_mfgp.runtime.threads import checkpoint, one_blas_thread

STATISTICS = ("diverging", "energy", "lp", "n_steps", "acceptance_rate", "step_size")
# A call into compiled code costs as much as ten small gradients, so it makes several transitions. It cannot be
# interrupted, so it makes no more than fit in this time. Their number has no say in the draws.
MOST_AT_ONCE, SECONDS_AT_ONCE = 32, 0.1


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
        keys = np.random.SeedSequence(segment.seed).generate_state(2 * segment.length).reshape(-1, 2)
        fixed, tables, count = (density.potential, segment.tree_depth, density.arrays, whitening, target), [], 1
        while len(keys):
            checkpoint()
            own, keys, began = keys[:count], keys[count:], time.perf_counter()
            point, tuning, rows = transitions(*fixed, point, tuning, pad(own, MOST_AT_ONCE), np.int64(len(own)))
            tables.append(np.asarray(rows)[: len(own)])
            count = min(2 * count, MOST_AT_ONCE) if time.perf_counter() - began < SECONDS_AT_ONCE else -(-count // 2)
            advance(len(own))
    table = np.concatenate(tables)
    return SegmentDraws(table[:, : density.size], table[:, density.size :], float(np.exp(np.asarray(tuning[1]))))


def compile_transition(density: Density, tree_depth: int) -> None:
    """In the background."""
    z, number, keys = np.zeros(density.size), np.float64(0), np.zeros((MOST_AT_ONCE, 2), np.uint32)
    state = Whitening(z, np.eye(len(z)), z), number, ParamInfo(z, number, z), step_tuning(1.0), keys, np.int64(0)
    transitions.ahead(density.potential, tree_depth, density.arrays, *state)


def step_tuning(step_size: float) -> Any:
    """The first state of NumPyro's dual averaging."""
    return np.log(step_size), np.log(step_size), np.float64(0), np.int64(0), np.log(2 * step_size)


@compiled(static=2)
def transitions(
    potential: Potential,
    depth: int,
    arrays: list[Array],
    whitening: Whitening,
    target: Array,
    point: ParamInfo,
    tuning: Any,
    keys: Array,
    count: Array,
) -> tuple[ParamInfo, Any, Array]:
    """For each of the first `count` keys, a draw of NumPyro's NUTS and a step of its dual averaging of the step size.

    Each draw fills a row of the table with its position and its `STATISTICS`.
    """

    def whitened(z: Array) -> Array:
        return potential.energy(arrays, whitening.to_vector(z))[0] - jnp.log(whitening.stretch(z)).sum()

    def transition(k: Array, before: tuple[ParamInfo, Any, Array]) -> tuple[ParamInfo, Any, Array]:
        (point, tuning, table), (initialise, sample) = before, hmc(whitened, algo="NUTS")
        step_size, key = jnp.exp(tuning[0]), jax.random.wrap_key_data(keys[k], impl="threefry2x32")
        fixed = {"adapt_step_size": False, "adapt_mass_matrix": False}
        state = sample(initialise(point, 0, step_size=step_size, max_tree_depth=depth, rng_key=key, **fixed))
        tuned = dual_averaging(gamma=0.1)[1](target - state.accept_prob, tuning)
        tuning = jax.tree.map(partial(jnp.where, jnp.isnan(target)), tuning, tuned)
        log_density = -state.potential_energy - jnp.log(whitening.stretch(state.z)).sum()
        statistics = [state.diverging, state.energy, log_density, state.num_steps, state.accept_prob, step_size]
        row = jnp.concatenate([whitening.to_vector(state.z), jnp.array(statistics, float)])
        return ParamInfo(state.z, state.potential_energy, state.z_grad), tuning, table.at[k].set(row)

    table = jnp.zeros((len(keys), len(point.z) + len(STATISTICS)))
    return jax.lax.fori_loop(0, count, transition, (point, tuning, table))

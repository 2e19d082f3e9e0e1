"""The moves that join NUTS where a feature map puts walls in the posterior. Each leaves the posterior unchanged."""

from __future__ import annotations

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bayes_mfgp.inference.density import Potential
from bayes_mfgp.runtime.compiling import compiled


@compiled()
def nudge(
    potential: Potential, arrays: list[Array], vector: Array, energy: Array, axes: Array, jumps: Array, allowed: Array
) -> Array:
    """Metropolis steps along one of the `axes` at a time, which need no path around a wall.

    A step is taken if the energy rises by less than its entry of `allowed`, a standard exponential draw.
    Returns the new vector, its energy, and each step's rise, end to end.
    """

    def step(state: tuple[Array, Array], move: tuple[Array, Array, Array]) -> tuple[tuple[Array, Array], Array]:
        trial = state[0].at[move[0]].add(move[1])
        value = potential.energy(arrays, trial)[0]
        rise = jnp.where(jnp.isfinite(value), value - state[1], jnp.inf)
        taken = rise < move[2]
        return (jnp.where(taken, trial, state[0]), jnp.where(taken, value, state[1])), rise

    (vector, energy), rises = jax.lax.scan(step, (vector, energy), (axes, jumps, allowed))
    return jnp.concatenate([vector, energy[None], rises])


@compiled(static=2)
def block_energies(
    potential: Potential, block: tuple[str, ...], arrays: list[Array], vector: Array, candidates: Array
) -> Array:
    """With the sites of `block` taken from each of the `candidates` (k, size) in turn.

    `vmap` repeats only the work that depends on them, so for the top level no cheap level is factorised twice.
    """

    def energy(candidate: Array) -> Array:
        own = potential.unflatten(candidate)
        return potential.energy_at(arrays, potential.unflatten(vector) | {name: own[name] for name in block})[0]

    energies = jax.vmap(energy)(candidates)
    return jnp.where(jnp.isfinite(energies), energies, jnp.inf)


def resampled(log_target: np.ndarray, log_proposal: np.ndarray, rng: np.random.Generator) -> int:
    """One of the candidates, in proportion to their importance weights."""
    return int(np.argmax(log_target - log_proposal + rng.gumbel(size=len(log_target))))


def swap_chance(own: np.ndarray, exchanged: np.ndarray) -> float:
    """That two rungs trade states, from their energies with their `own` and with each other's."""
    return float(np.exp(min(own.sum() - exchanged.sum(), 0.0))) if np.isfinite(exchanged).all() else 0.0

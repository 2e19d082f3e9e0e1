"""A NumPyro program as a function of one unconstrained vector."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property, lru_cache, partial
from math import prod
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from numpyro import handlers, validation_enabled
from numpyro.distributions import biject_to
from numpyro.infer.util import potential_energy, unconstrain_fn

from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.rho import VALUE_SUFFIX
from bayes_mfgp.runtime import cache
from bayes_mfgp.runtime.compiling import compiled
from bayes_mfgp.runtime.threads import TRACING

FEW_ROWS = 64

Program = Callable[[Any, Any], object]
Shapes = tuple[tuple[str, tuple[int, ...]], ...]


class Potential(NamedTuple):
    """The hashable part of a density. Equal ones share compilations."""

    program: Program
    spec: Hashable
    tree: Any  # how the flat list of arrays folds back into the program's data and its held values
    shapes: Shapes

    def unflatten(self, vector: Any) -> dict[str, Any]:
        sites, offset = {}, 0
        for name, shape in self.shapes:
            sites[name] = vector[..., offset : offset + prod(shape)].reshape(vector.shape[:-1] + shape)
            offset += prod(shape)
        return sites

    def energy(self, arrays: list[Array], vector: Array) -> tuple[Array, Array]:
        """Also the values of the sites, as a vector."""
        return self.energy_at(arrays, self.unflatten(vector))

    def energy_at(self, arrays: list[Array], unconstrained: dict[str, Array]) -> tuple[Array, Array]:
        traced = handlers.trace(_bound(self.program, self.spec, self.tree, arrays))
        # The transforms keep every value in range, so NumPyro's checks would only add operations.
        with TRACING, validation_enabled(False):
            energy = potential_energy(traced, (), {}, unconstrained)
        sites = [traced.trace.get(name + VALUE_SUFFIX) or traced.trace[name] for name, _ in self.shapes]
        return energy, jax.numpy.concatenate([site["value"].ravel() for site in sites])


class Density:
    """Minus the log posterior of `program(spec, data)`, given the `held` sites, in unconstrained coordinates."""

    def __init__(self, program: Program, spec: Hashable, data: Any, held: Mapping[str, Any] | None = None) -> None:
        self.source: tuple[Any, ...] = program, spec, data, dict(held or {})
        leaves, tree = jax.tree.flatten(self.source[2:])
        self.arrays = jax.device_put(leaves)
        kinds = tuple(jax.ShapeDtypeStruct(array.shape, array.dtype) for array in self.arrays)
        self.potential = Potential(program, spec, tree, _site_shapes(program, spec, tree, kinds))
        self.size = sum(prod(shape) for _, shape in self.potential.shapes)

    def __call__(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient; infinity where the covariance has no Cholesky factor."""
        both = np.asarray(self._evaluate(vector))[: 1 + self.size]
        return (float(both[0]), both[1:]) if np.isfinite(both).all() else (np.inf, np.zeros(self.size))

    @cached_property
    def _evaluate(self) -> Callable[[np.ndarray], Array]:
        evaluate = _evaluate_often if _is_busy(*self.source[1:3]) else _evaluate_seldom
        return evaluate.bound(self.potential, self.arrays, np.zeros(self.size))

    def on_floor(self, floor: float) -> Density:
        """The same compiled program, with another least noise."""
        program, spec, data, held = self.source
        return Density(program, spec, data.on_floor(floor), held)

    def prior_draws(self, count: int) -> np.ndarray:
        """(count, size). A site whose prior cannot be drawn from is standard normal."""
        keys = np.random.SeedSequence(0).generate_state(2 * count).reshape(-1, 2)
        return np.array([_prior_draw(self.potential, self.arrays, key) for key in keys])

    def flatten(self, sites: Mapping[str, Any]) -> np.ndarray:
        """Unconstrained values by name, as a vector. A site that is missing is zero."""
        return np.concatenate([np.broadcast_to(sites.get(n, 0.0), shape).ravel() for n, shape in self.potential.shapes])

    def unflatten(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        return self.potential.unflatten(vector)

    def constrain(self, vectors: np.ndarray) -> dict[str, np.ndarray]:
        """The values of the sites, for vectors of shape (..., size)."""
        flat = [np.asarray(self._evaluate(vector))[-self.size :] for vector in vectors.reshape(-1, self.size)]
        return self.unflatten(np.reshape(flat, vectors.shape))

    def unconstrain(self, values: Mapping[str, np.ndarray]) -> np.ndarray | None:
        """The inverse of `constrain`; None unless `values` has every site, in its shape and its prior's range."""
        if any(name not in values or values[name].shape != shape for name, shape in self.potential.shapes):
            return None
        own = {name: values[name] for name, _ in self.potential.shapes}
        vector = self.flatten(jax.device_get(_unconstrain(self.potential, self.arrays, own)))
        return vector if np.isfinite(vector).all() else None


def _bound(program: Program, spec: Hashable, tree: Any, arrays: list[Array]) -> Callable[[], object]:
    data, held = tree.unflatten(arrays)
    return partial(handlers.condition(program, held), spec, data)


@lru_cache(maxsize=256)
def _site_shapes(program: Program, spec: Hashable, tree: Any, kinds: tuple[jax.ShapeDtypeStruct, ...]) -> Shapes:
    if (shapes := cache.read(path := cache.entry("sites", program, spec, tree, repr(kinds)))) is None:
        sites = jax.eval_shape(partial(_latent_sites, program, spec, tree), list(kinds))
        cache.write(path, shapes := tuple((name, value.shape) for name, value in sites.items()))
    return shapes


def _latent_sites(program: Program, spec: Hashable, tree: Any, arrays: list[Array]) -> dict[str, Array]:
    def placeholder(site: dict[str, Any]) -> Array | None:
        latent = site["type"] == "sample" and not site["is_observed"]
        return jax.numpy.ones(site["fn"].shape()) if latent else None

    with TRACING:
        trace = handlers.trace(handlers.substitute(_bound(program, spec, tree, arrays), substitute_fn=placeholder))
        sites = trace.get_trace()
    return {name: site["value"] for name, site in sites.items() if placeholder(site) is not None}


def _evaluate(potential: Potential, arrays: list[Array], vector: Array) -> Array:
    """The potential, its gradient and the sites' values, end to end: one compilation, and one array to fetch."""
    (value, sites), gradient = jax.value_and_grad(potential.energy, argnums=1, has_aux=True)(arrays, vector)
    return jax.numpy.concatenate([value[None], gradient, sites])


_evaluate_often, _evaluate_seldom = compiled()(_evaluate), compiled(light=True)(_evaluate)


def _is_busy(spec: Any, data: Any) -> bool:
    """Whether evaluating takes longer than compiling. The search calls one level thousands of times."""
    if not isinstance(data, ModelData):
        return False
    return spec.features is not None or (len(data.levels) == 1 and len(data.levels[0].y) > FEW_ROWS)


@compiled(light=True)
def _unconstrain(potential: Potential, arrays: list[Array], values: dict[str, Array]) -> dict[str, Array]:
    with TRACING:
        return unconstrain_fn(_bound(potential.program, potential.spec, potential.tree, arrays), (), {}, values)


@compiled(light=True)
def _prior_draw(potential: Potential, arrays: list[Array], key: Array) -> Array:
    names, found = [name for name, _ in potential.shapes], {}
    keys = jax.random.split(jax.random.wrap_key_data(key, impl="threefry2x32"), len(names))

    def draw(site: dict[str, Any]) -> Array | None:
        if (name := site["name"]) not in names:
            return None
        own, transform = keys[names.index(name)], biject_to(site["fn"].support)
        try:
            found[name] = transform.inv(site["fn"].sample(own))
        except NotImplementedError:
            found[name] = jax.random.normal(own, site["fn"].shape())
        return transform(found[name])

    with TRACING, validation_enabled(False):
        handlers.substitute(_bound(potential.program, potential.spec, potential.tree, arrays), substitute_fn=draw)()
    return jax.numpy.concatenate([found[name].ravel() for name in names])

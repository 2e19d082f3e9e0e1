"""A JAX function as a flat list of steps, with all that does not depend on the points worked out beforehand."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import Literal, Primitive

from bayes_mfgp.export.graph import ByDraw
from bayes_mfgp.export.rewrites import REWRITES
from bayes_mfgp.runtime.compiling import OPTIONS

CALLS = {"checkpoint", "closed_call", "custom_jvp_call", "custom_vjp_call", "jit", "remat2"}


class Depends(IntEnum):
    NOTHING = 0
    DRAW = 1
    POINTS = 2


@dataclass(eq=False)
class Variable:
    shape: tuple[int, ...]
    dtype: np.dtype
    depends: Depends
    value: Any = None  # an array or `ByDraw`, once known; for one that depends on the points, its tensor


class Step(NamedTuple):
    primitive: Primitive
    parameters: dict[str, Any]
    inputs: list[Variable]
    outputs: list[Variable]


def trace(
    function: Callable[..., Any], points: Sequence[Variable], draws: Sequence[Any]
) -> tuple[list[Step], list[Variable]]:
    """The steps of `function(draw, *points)` that depend on the points, and its results.

    Every other variable that they read has its value.
    """
    leaves = [_leaf(values) for values in zip(*map(jax.tree.leaves, draws), strict=True)]
    steps: list[Step] = []
    results = _inline(jax.make_jaxpr(function)(draws[0], *_kinds(points)), [*leaves, *points], steps)
    steps = _leading_to(results, steps)
    for depends in (Depends.NOTHING, Depends.DRAW):
        own = [step for step in steps if step.outputs[0].depends == depends]
        steps = [step for step in steps if step.outputs[0].depends > depends]
        read = dict.fromkeys([*(item for step in steps for item in step.inputs), *results])
        if wanted := [item for item in read if item.depends == depends and item.value is None]:
            _work_out(wanted, own, len(draws) if depends else 1)
    return steps, results


def _kinds(variables: Sequence[Variable]) -> list[jax.ShapeDtypeStruct]:
    return [jax.ShapeDtypeStruct(item.shape, item.dtype) for item in variables]


def _merged(values: Sequence[Any]) -> np.ndarray | ByDraw:
    """What all the draws share, such as a level that NUTS held, is kept once."""
    first = np.asarray(values[0])
    is_shared = all(value is values[0] or np.array_equal(value, first) for value in values)
    return first if is_shared else ByDraw(np.stack([np.asarray(value) for value in values]))


def _leaf(values: Sequence[Any]) -> Variable:
    first, value = np.asarray(values[0]), _merged(values)
    return Variable(first.shape, first.dtype, Depends.DRAW if isinstance(value, ByDraw) else Depends.NOTHING, value)


def _inline(traced: Any, arguments: Sequence[Variable], steps: list[Step]) -> list[Variable]:
    """Appends the equations of a jaxpr, and of those that it calls, to `steps`."""
    jaxpr, constants = getattr(traced, "jaxpr", traced), getattr(traced, "consts", ())
    known = dict(zip(jaxpr.invars, arguments, strict=True))
    known |= {name: _leaf([value]) for name, value in zip(jaxpr.constvars, constants, strict=True)}

    def read(name: Any) -> Variable:
        kind: Any = name.aval
        if 0 in kind.shape:  # the sides of no fronts: ONNX gives a size of 0 another meaning
            return _leaf([np.zeros(kind.shape, kind.dtype)])
        return _leaf([np.asarray(name.val, kind.dtype)]) if isinstance(name, Literal) else known[name]

    for equation in jaxpr.eqns:
        kind, parameters, inputs = equation.primitive.name, equation.params, list(map(read, equation.invars))
        depends = max((item.depends for item in inputs), default=Depends.NOTHING)
        if kind in CALLS:
            outputs = _inline(parameters.get("jaxpr") or parameters["call_jaxpr"], inputs, steps)
        elif kind in REWRITES and depends == Depends.POINTS:
            outputs = _inline(jax.make_jaxpr(partial(REWRITES[kind], **parameters))(*_kinds(inputs)), inputs, steps)
        else:
            outputs = [Variable(name.aval.shape, name.aval.dtype, depends) for name in equation.outvars]
            steps.append(Step(equation.primitive, parameters, inputs, outputs))
        known.update(zip(equation.outvars, outputs, strict=True))
    return list(map(read, jaxpr.outvars))


def _leading_to(results: Sequence[Variable], steps: Sequence[Step]) -> list[Step]:
    needed, kept = set(results), []
    for step in reversed(steps):
        if needed.intersection(step.outputs):
            needed.update(step.inputs)
            kept.append(step)
    return kept[::-1]


def _work_out(wanted: Sequence[Variable], steps: Sequence[Step], draws: int) -> None:
    given = list(dict.fromkeys(item for step in steps for item in step.inputs if item.value is not None))

    @partial(jax.jit, compiler_options=OPTIONS)
    def run(*values: Any) -> list[Any]:
        known = dict(zip(given, values, strict=True))
        for step in steps:
            found = step.primitive.bind(*(known[item] for item in step.inputs), **step.parameters)
            known.update(zip(step.outputs, found if step.primitive.multiple_results else [found], strict=True))
        return [known[item] for item in wanted]

    values = [item.value if isinstance(item.value, ByDraw) else jax.device_put(item.value) for item in given]
    each = [run(*(own.stacked[k] if isinstance(own, ByDraw) else own for own in values)) for k in range(draws)]
    for item, found in zip(wanted, zip(*each, strict=True), strict=True):
        item.value = _merged(found)

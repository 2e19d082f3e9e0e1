"""Each JAX primitive as ONNX operators. Every shape is fixed, since the points come in blocks of one size."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np
from onnx import helper

from bayes_mfgp.errors import InputError
from bayes_mfgp.export.graph import Graph, Operand, Tensor, integers
from bayes_mfgp.export.tracing import Step, Variable, trace
from bayes_mfgp.export.triangular import solve_lower

ARITHMETIC = {"add": "Add", "add_any": "Add", "div": "Div", "mul": "Mul", "sub": "Sub"}
ELEMENTWISE = {
    name: name.capitalize()
    for name in ("abs", "and", "ceil", "exp", "floor", "log", "max", "min", "neg", "not", "or", "sign", "sin", "sqrt")
} | {"eq": "Equal", "ge": "GreaterOrEqual", "gt": "Greater", "le": "LessOrEqual", "lt": "Less", "tanh": "Tanh"}
REDUCTIONS = {f"reduce_{name}": f"Reduce{name.capitalize()}" for name in ("max", "min", "prod", "sum")}


def translate(
    graph: Graph, function: Callable[..., Any], points: Sequence[Variable], draws: Sequence[Any] = (None,)
) -> list[Variable]:
    """Adds `function(draw, *points)` to the graph, and returns its results."""
    steps, results = trace(function, points, draws)
    for step in steps:
        if (rule := RULES.get(step.primitive.name)) is None:
            raise _unsupported(step)
        step.outputs[0].value = rule(graph, step, *(item.value for item in step.inputs))
    return results


def _unsupported(step: Step, detail: str = "") -> InputError:
    return InputError(
        f"This fit cannot be exported: its kernel or feature map uses JAX's {step.primitive.name!r}{detail}, which has "
        "no translation to ONNX. Write it with arithmetic, matrix products, jnp.where and the elementary functions."
    )


def _arithmetic(graph: Graph, step: Step, *operands: Operand) -> Tensor:
    shape = step.outputs[0].shape

    def kept_double(item: Operand) -> Operand:
        # onnxruntime's optimiser reads a lone constant in single precision, and would drop a factor of 1 + 1e-9.
        if not isinstance(item, np.ndarray) or item.size > 1 or prod(shape) == 1:
            return item
        axis = max(axis for axis, size in enumerate(shape) if size > 1)
        with np.errstate(all="ignore"):
            return item if item.astype(np.float32) == item else np.broadcast_to(item, (1,) * axis + shape[axis:])

    return graph.op(ARITHMETIC[step.primitive.name], *map(kept_double, operands))


def _integer_power(graph: Graph, step: Step, x: Operand) -> Tensor:
    power = step.parameters["y"]
    return graph.op("Mul", x, x) if power == 2 else graph.op("Pow", x, np.array(power, step.inputs[0].dtype))


def _cast(graph: Graph, step: Step, x: Operand) -> Tensor:
    if isinstance(x, Tensor) and step.inputs[0].dtype == step.outputs[0].dtype:
        return x
    return graph.op("Cast", x, to=helper.np_dtype_to_tensor_dtype(step.outputs[0].dtype))


def _round(graph: Graph, step: Step, x: Operand) -> Tensor:
    if step.parameters["rounding_method"].name != "TO_NEAREST_EVEN":
        raise _unsupported(step, " away from zero")
    return graph.op("Round", x)


def _select(graph: Graph, step: Step, which: Operand, *cases: Operand) -> Tensor:
    if step.inputs[0].dtype != bool:
        raise _unsupported(step, " among more than two cases")
    if step.outputs[0].dtype == bool:
        return graph.op("Or", graph.op("And", which, cases[1]), graph.op("And", graph.op("Not", which), cases[0]))
    return graph.op("Where", which, cases[1], cases[0])


def _reshape(graph: Graph, step: Step, x: Operand) -> Tensor:
    if step.primitive.name == "reshape" and (order := step.parameters["dimensions"]):
        x = graph.op("Transpose", x, perm=order)
    return graph.reshape(x, step.outputs[0].shape)


def _broadcast(graph: Graph, step: Step, x: Operand) -> Tensor:
    sizes = dict(zip(step.parameters["broadcast_dimensions"], step.inputs[0].shape, strict=True))
    shape = step.outputs[0].shape
    aligned = graph.reshape(x, own := tuple(sizes.get(axis, 1) for axis in range(len(shape))))
    return aligned if own == shape else graph.op("Expand", aligned, integers(shape))


def _concatenate(graph: Graph, step: Step, *_: Operand) -> Tensor:
    parts = (item.value for item in step.inputs if prod(item.shape))
    return graph.op("Concat", *parts, axis=step.parameters["dimension"])


def _slice(graph: Graph, step: Step, x: Operand) -> Tensor:
    if isinstance(x, Tensor) and step.inputs[0].shape == step.outputs[0].shape:
        return x
    first, last, strides = (step.parameters[name] for name in ("start_indices", "limit_indices", "strides"))
    return graph.op("Slice", x, *map(integers, (first, last, range(len(first)), strides or [1] * len(first))))


def _rearrange(graph: Graph, step: Step, x: Operand, *others: Operand) -> Tensor:
    """For a primitive that only moves elements about: running it on their positions shows where each one goes."""
    if not all(isinstance(item, np.ndarray) for item in others):
        raise _unsupported(step, " at places that vary")
    shape = step.inputs[0].shape
    places = np.asarray(step.primitive.bind(np.arange(float(prod(shape))).reshape(shape), *others, **step.parameters))
    if not np.isfinite(places).all():
        raise _unsupported(step, " beyond the end of an array")
    return graph.op("Gather", graph.reshape(x, [-1]), integers(places))


def _gather(graph: Graph, step: Step, table: Operand, indices: Operand) -> Tensor:
    if isinstance(indices, np.ndarray):
        return _rearrange(graph, step, table, indices)
    numbers, (rows, *row), (*batch, _) = step.parameters["dimension_numbers"], *(item.shape for item in step.inputs)
    is_rows = numbers.start_index_map == numbers.collapsed_slice_dims == (0,)
    if not is_rows or step.outputs[0].shape != (*batch, *row):
        raise _unsupported(step, " for other than whole rows")
    ends = (np.array(end, step.inputs[1].dtype) for end in (0, rows - 1))
    return graph.op("Gather", table, graph.op("Clip", graph.reshape(indices, batch), *ends))


def _product(graph: Graph, step: Step, *_: Operand) -> Tensor:
    summed, batch = step.parameters["dimension_numbers"]
    factors = []
    for side, item in enumerate(step.inputs):
        axes = list(range(len(item.shape)))
        free = [axis for axis in axes if axis not in (*summed[side], *batch[side])]
        groups = [batch[side]] * bool(batch[side]) + ([summed[side], free] if side else [free, summed[side]])
        order = [axis for group in groups for axis in group]
        factor = item.value if order == axes else graph.op("Transpose", item.value, perm=order)
        is_matrix = all(len(group) == 1 for group in groups)
        factors.append(factor if is_matrix else graph.reshape(factor, [prod(item.shape[k] for k in g) for g in groups]))
    # Not MatMul, which older releases of onnxruntime fuse into an operator that they lack for doubles.
    found = graph.op("Einsum", *factors, equation="bij,bjk->bik") if batch[0] else graph.op("Gemm", *factors)
    return graph.reshape(found, step.outputs[0].shape)


def _triangular_solve(graph: Graph, step: Step, factor: Operand, right: Operand) -> Tensor:
    options = step.parameters
    is_plain = options["left_side"] and options["lower"] and not options["unit_diagonal"]
    if isinstance(factor, Tensor) or len(step.inputs[0].shape) != 2 or not is_plain:
        raise _unsupported(step, " other than from the left, with one fixed lower triangle")
    return solve_lower(graph, factor, right, options["transpose_a"])


def _position(graph: Graph, step: Step, x: Operand) -> Tensor:
    kind = "ArgMax" if step.primitive.name == "argmax" else "ArgMin"
    found = graph.op(kind, x, axis=step.parameters["axes"][0], keepdims=0)
    return graph.op("Cast", found, to=helper.np_dtype_to_tensor_dtype(step.outputs[0].dtype))


def _elementwise(graph: Graph, step: Step, *operands: Operand) -> Tensor:
    return graph.op(ELEMENTWISE[step.primitive.name], *operands)


def _reduce(graph: Graph, step: Step, x: Operand) -> Tensor:
    axes = integers(step.parameters["axes"])
    return graph.op(REDUCTIONS[step.primitive.name], x, axes, keepdims=0) if len(axes) else graph.op("Identity", x)


RULES: dict[str, Callable[..., Tensor]] = {
    **dict.fromkeys(ARITHMETIC, _arithmetic),
    **dict.fromkeys(ELEMENTWISE, _elementwise),
    **dict.fromkeys(REDUCTIONS, _reduce),
    **dict.fromkeys(("argmax", "argmin"), _position),
    **dict.fromkeys(("dynamic_slice", "rev"), _rearrange),
    **dict.fromkeys(("reshape", "squeeze"), _reshape),
    "broadcast_in_dim": _broadcast,
    "concatenate": _concatenate,
    "convert_element_type": _cast,
    "cumsum": lambda graph, step, x: graph.op(
        "CumSum", x, integers(step.parameters["axis"]), reverse=int(step.parameters["reverse"])
    ),
    "dot_general": _product,
    "gather": _gather,
    "integer_pow": _integer_power,
    "pow": lambda graph, _, x, power: graph.op("Pow", x, power),
    "round": _round,
    "select_n": _select,
    "slice": _slice,
    "tile": lambda graph, step, x: graph.op("Tile", x, integers(step.parameters["reps"])),
    "transpose": lambda graph, step, x: graph.op("Transpose", x, perm=step.parameters["permutation"]),
    "triangular_solve": _triangular_solve,
}

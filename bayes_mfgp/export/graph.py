"""An ONNX graph under construction, in which whatever differs between draws goes into a loop over them."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from onnx import GraphProto, NodeProto, TensorProto, ValueInfoProto, helper, numpy_helper

from bayes_mfgp.errors import InputError

# The format's limit is 2 GiB, nodes included.
MOST_BYTES = 1.9e9


class Tensor(NamedTuple):
    name: str
    by_draw: bool = False


class ByDraw(NamedTuple):
    """A constant with a value for each draw."""

    stacked: np.ndarray


Operand = Tensor | ByDraw | np.ndarray


def integers(values: Any) -> np.ndarray:
    return np.array(values, np.int64)


def declared(name: str, shape: Sequence[int | str], dtype: Any = float) -> ValueInfoProto:
    return helper.make_tensor_value_info(name, helper.np_dtype_to_tensor_dtype(np.dtype(dtype)), shape)


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"This fit would take at least {size / 1e9:.1f} GB, too near or past the 2 GB that an ONNX file can hold. "
            "Fit again by MAP, which has one draw, or with fewer rows or inducing points."
        )


class Graph:
    def __init__(self) -> None:
        self.nodes: list[NodeProto] = []
        self.constants: dict[Any, TensorProto] = {}
        self._bytes, self._names = 0, (f"t{number}" for number in count())
        self._draw_nodes: list[NodeProto] = []
        self._draw_inputs: dict[str, ValueInfoProto] = {}
        self._entered: dict[Tensor, Tensor] = {}

    def op(self, kind: str, *operands: Operand, **attributes: Any) -> Tensor:
        inputs = [self.tensor(operand) for operand in operands]
        result = Tensor(next(self._names), any(item.by_draw for item in inputs))
        if result.by_draw:
            inputs = [item if item.by_draw else self._entering_loop(item) for item in inputs]
        node = helper.make_node(kind, [item.name for item in inputs], [result.name], **attributes)
        (self._draw_nodes if result.by_draw else self.nodes).append(node)
        return result

    def reshape(self, operand: Operand, shape: Sequence[int]) -> Tensor:
        return self.op("Reshape", operand, integers(shape))

    def stack_draws(self, results: Sequence[Operand], shape: Sequence[int], draws: int) -> list[Tensor]:
        """Ends the loop over the draws. Each result is doubles of `shape`, and comes back as (draws, *shape)."""
        own = [self.op("Identity", result) for result in results]
        looped = [item.name for item in own if item.by_draw]
        outputs = [declared(name, shape) for name in looped]
        body = helper.make_graph(self._draw_nodes, "draw", list(self._draw_inputs.values()), outputs)
        stacked = dict(zip(looped, self.scan(body, list(self._draw_inputs)) if looped else [], strict=True))
        self._draw_nodes, self._draw_inputs = [], {}
        return [stacked.get(item.name) or self.op("Expand", item, integers([draws, *shape])) for item in own]

    def scan(self, body: GraphProto, inputs: list[str]) -> list[Tensor]:
        """Runs `body` along the first axis of `inputs`."""
        names = [next(self._names) for _ in body.output]
        self.nodes.append(helper.make_node("Scan", inputs, names, body=body, num_scan_inputs=len(inputs)))
        return list(map(Tensor, names))

    @contextmanager
    def nested(self) -> Iterator[list[NodeProto]]:
        """Collects the nodes of an inner graph. Its constants stay in the outermost one."""
        outer, self.nodes = self.nodes, []
        yield self.nodes
        self.nodes = outer

    def tensor(self, operand: Operand) -> Tensor:
        if isinstance(operand, Tensor):
            return operand
        if isinstance(operand, ByDraw):
            name, first = self._stored(operand.stacked), operand.stacked[0]
            return Tensor(
                self._draw_inputs.setdefault(name, declared(f"{name}_k", first.shape, first.dtype)).name, True
            )
        return Tensor(self._stored(operand))

    def _entering_loop(self, outer: Tensor) -> Tensor:
        """A reshape that changes nothing. onnxruntime prints warnings if a loop reads a slice and its source."""
        if outer not in self._entered:
            is_constant = any(outer.name == own.name for own in self.constants.values())
            self._entered[outer] = outer if is_constant else self.op("Reshape", outer, self.op("Shape", outer))
        return self._entered[outer]

    def _stored(self, array: np.ndarray) -> str:
        array = np.asarray(array, order="C")
        key = array.dtype, array.shape, hashlib.sha256(array.reshape(-1).view(np.uint8).data).digest()
        if key not in self.constants:
            self._bytes += array.nbytes
            check_size(self._bytes)
            self.constants[key] = numpy_helper.from_array(array, next(self._names))
        return self.constants[key].name

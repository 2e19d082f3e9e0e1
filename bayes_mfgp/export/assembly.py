"""The whole ONNX model: a loop over blocks of points, around the loop over the draws."""

from __future__ import annotations

import json
from importlib.metadata import version

import jax
import numpy as np
from onnx import GraphProto, ModelProto, helper

from bayes_mfgp.data.codebook import categories
from bayes_mfgp.data.coding import coded, labels_of
from bayes_mfgp.export.graph import Graph, Tensor, check_size, declared, integers
from bayes_mfgp.export.operators import translate
from bayes_mfgp.export.stages import Stages
from bayes_mfgp.export.tracing import Depends, Variable
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.threads import one_blas_thread

# Those of ONNX 1.13, so that older runtimes open the file.
OPSET, IR_VERSION = 18, 8
BLOCK = 32
OUTPUTS = ("mean", "std")
# A graph cannot raise an error, but a runtime names the node at which it fails.
GUARD = "x must be finite, not astronomically far from the data, and hold a valid code for each category"


@in_double
def onnx_model(posterior: Posterior) -> ModelProto:
    graph, row = Graph(), coded(posterior.data).levels[-1].x[:1]
    width, x = row.shape[1], Tensor("x")
    with one_blas_thread():
        stages = Stages(posterior)
        # The factors are most of the file, and translating them takes several times their memory.
        factors = jax.tree.leaves([solved.solver for _, levels in stages.draws for solved in levels])
        check_size(sum({id(factor): factor.nbytes for factor in factors}.values()))
        body = _block_graph(graph, stages, width)
    # A row of the data fills the last block, and the only one if there are no points.
    n = graph.op("Shape", x, end=1)
    blocks = graph.op("Max", graph.op("Div", graph.op("Add", n, integers(BLOCK - 1)), integers(BLOCK)), integers(1))
    spare = graph.op("Sub", graph.op("Mul", blocks, integers(BLOCK)), n)
    filling = graph.op("Slice", np.repeat(row, BLOCK, axis=0), integers([0]), spare)
    padded = graph.reshape(graph.op("Concat", x, filling, axis=0), [-1, BLOCK, width])
    for name, found in zip(OUTPUTS, graph.scan(body, [padded.name]), strict=True):
        own = graph.op("Slice", graph.reshape(found, [-1]), integers([0]), n)
        graph.nodes.append(helper.make_node("Identity", [own.name], [name]))
    ends = [declared("x", ["n", width])], [declared(name, ["n"]) for name in OUTPUTS]
    model = helper.make_model(
        helper.make_graph(graph.nodes, "surrogate", *ends),
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
        producer_name="bayes-mfgp",
        producer_version=version("bayes-mfgp"),
    )
    # Added last and one by one, since each helper above copies what it is given.
    while graph.constants:
        model.graph.initializer.append(graph.constants.popitem()[1])
    helper.set_model_props(model, _metadata(posterior))
    return model


def _block_graph(graph: Graph, stages: Stages, width: int) -> GraphProto:
    def doubles(tensor: Tensor, *shape: int) -> Variable:
        return Variable(shape, np.dtype(float), Depends.POINTS, tensor)

    x, draws = doubles(Tensor("block"), BLOCK, width), len(stages.draws)
    with graph.nested() as nodes:
        scaled, sides, weight = translate(graph, stages.branches, [x])
        moments = translate(graph, stages.moments, [scaled, sides], stages.draws)
        stacked = graph.stack_draws([item.value for item in moments], moments[0].shape, draws)
        each = [doubles(tensor, draws, *moments[0].shape) for tensor in stacked]
        mean, std, is_refused = translate(graph, stages.mix, [x, weight, *each])
        zero = graph.op("Gather", np.zeros(1), is_refused.value, name=GUARD)
        outputs = [declared(graph.op("Add", item.value, zero).name, [BLOCK]) for item in (mean, std)]
    return helper.make_graph(nodes, "block", [declared("block", x.shape)], outputs)


def _metadata(posterior: Posterior) -> dict[str, str]:
    data = coded(posterior.data)
    described = {
        "inputs": data.inputs,
        "output": data.output,
        "labels": {data.inputs[column]: labels for column, labels in categories(labels_of(data)).items()},
        "bounds": np.asarray(data.bounds, float).tolist(),
        "method": posterior.method,
    }
    return {name: json.dumps(value) for name, value in described.items()}

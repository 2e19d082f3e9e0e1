"""What a kernel or a feature map of the user's own may be made of."""

import jax
import jax.numpy as jnp
import numpy as np
import onnxruntime
import pytest
from jax import lax
from onnx import helper

import bayes_mfgp as mf
from bayes_mfgp.export.assembly import IR_VERSION, OPSET
from bayes_mfgp.export.graph import Graph, Tensor, declared
from bayes_mfgp.export.operators import translate
from bayes_mfgp.export.tracing import Depends, Variable
from bayes_mfgp.runtime.precision import in_double

X = np.array([[1e-12, -3e-9, 0.3], [-0.7, 0.9, 0.55], [0.0, -0.2, 0.8], [0.1, 0.1, -0.95]])
W = np.random.default_rng(0).standard_normal((3, 3))
NAMES = "arcsinh arctanh ceil cos cosh exp2 expm1 floor log1p sign sin sinh square tan tanh"

FUNCTIONS = {
    "elementary": lambda x: jnp.stack([getattr(jnp, name)(x) for name in NAMES.split()]),
    "far out": lambda x: jnp.stack([own(90 * x) for own in (jnp.arcsinh, jnp.expm1, jnp.sinh, jax.nn.sigmoid)]),
    "activations": lambda x: jnp.stack([own(x) for own in (jax.nn.relu, jax.nn.softplus, jax.nn.gelu, jax.nn.softmax)]),
    "powers": lambda x: x**3 + (2 + x) ** -2 + (2 + x) ** 0.3 + lax.rsqrt(2 + x) + lax.clamp(-0.5, x, 0.5),
    "scalars next to a product": lambda x: (x @ W) / 3 * (1 + 1e-9) + 1e-60,
    "products": lambda x: jnp.einsum("ni,nj,jk->nki", x, x, W) + (x @ W[0])[:, None, None],
    "rearranging": lambda x: jnp.hstack([x[:, ::-1], x[:, ::2], x[:, [2, 0]], jnp.tile(x, 2), *jnp.split(x, [1], 1)]),
    "along a row": lambda x: x.cumsum(1) + (x.max(1) + x.min(1) + x.argmax(1) + sum(jnp.unstack(x.T)))[:, None],
    "logic": lambda x: jnp.where(jnp.where(x > 0, x != 0.1, x <= -0.7) | (x >= 0.9).any(1, keepdims=True), x, 2.0),
}


@in_double
def both_ways(function):
    graph = Graph()
    points = Variable(X.shape, X.dtype, Depends.POINTS, Tensor("x"))
    (result,) = translate(graph, lambda _, x: function(x), [points])
    ends = [declared("x", X.shape)], [declared(result.value.name, result.shape)]
    whole = helper.make_graph(graph.nodes, "test", *ends, list(graph.constants.values()))
    model = helper.make_model(whole, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=IR_VERSION)
    return onnxruntime.InferenceSession(model.SerializeToString()).run(None, {"x": X})[0], jax.jit(function)(X)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_translation_keeps_double_precision(name):
    np.testing.assert_allclose(*both_ways(FUNCTIONS[name]), rtol=1e-12)


@pytest.mark.parametrize(
    ("function", "cause"),
    [(jnp.sort, "'sort'"), (lambda x: jnp.take_along_axis(x, x.argmax(1)[:, None], 1), "other than whole rows")],
)
def test_the_rest_is_refused_by_name(function, cause):
    with pytest.raises(mf.InputError, match=cause):
        both_ways(function)

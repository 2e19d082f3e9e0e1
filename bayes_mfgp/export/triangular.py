"""A solve against a constant Cholesky factor, for which ONNX has no operator."""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_triangular

from bayes_mfgp.export.graph import ByDraw, Graph, Operand, Tensor, integers


def solve_lower(graph: Graph, lower: np.ndarray | ByDraw, right: Operand, transposed: bool) -> Tensor:
    """A product with the inverse, then one step of iterative refinement.

    Without that step, dense noise-free rows can leave `std` wrong by as much as its own size.
    """
    packed = ByDraw(np.stack([*map(_packed, lower.stacked)])) if isinstance(lower, ByDraw) else _packed(lower)
    size = (packed.stacked if isinstance(packed, ByDraw) else packed).shape[-1]
    stored = graph.tensor(packed)
    upper = graph.op("Trilu", graph.op("Slice", stored, integers([0]), integers([size])), upper=1)
    inverse = graph.op("Trilu", graph.op("Slice", stored, integers([1]), integers([size + 1])), upper=0)
    rough = graph.op("Gemm", inverse, right, transA=int(transposed))
    residual = graph.op("Sub", right, graph.op("Gemm", upper, rough, transA=int(not transposed)))
    return graph.op("Add", rough, graph.op("Gemm", inverse, residual, transA=int(transposed)))


def _packed(lower: np.ndarray) -> np.ndarray:
    """(m + 1, m) the factor's transpose above its inverse. Two triangles in one matrix halve the file."""
    packed = np.pad(np.tril(lower).T, ((0, 1), (0, 0)))
    packed[1:] += solve_triangular(lower, np.eye(len(lower)), lower=True)
    return packed

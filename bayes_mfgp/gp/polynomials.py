"""The polynomial basis in which fronts and gates are drawn."""

from __future__ import annotations

from functools import cache
from itertools import combinations_with_replacement
from math import comb
from typing import Any

import numpy as np

MOST_TERMS = 70
HIGHEST_DEGREE = 5


@cache
def exponents(inputs: int, most_terms: int = MOST_TERMS) -> np.ndarray:
    """(terms, inputs): the constant, the linear terms, then as many whole degrees as fit in `most_terms`.

    One input gets no curvature: a front there is a point.
    """
    degree = 1
    while inputs > 1 and degree < HIGHEST_DEGREE and comb(inputs + degree + 1, inputs) <= most_terms:
        degree += 1
    products = (p for k in range(degree + 1) for p in combinations_with_replacement(range(inputs), k))
    return np.array([np.bincount(np.array(product, int), minlength=inputs) for product in products])


def basis(x: Any, powers: np.ndarray) -> Any:
    """(n, inputs) -> (n, terms): products of Legendre polynomials, for NumPy and JAX arrays alike."""
    xp = x.__array_namespace__()
    if powers.max() == 1 and powers.sum(1).max() == 1:
        return xp.concat([xp.ones((len(x), 1)), x], axis=1)
    table = [xp.ones_like(x), x]
    for k in range(1, powers.max()):
        table.append(((2 * k + 1) * x * table[k] - k * table[k - 1]) / (k + 1))
    return xp.stack(table, axis=1)[:, powers, np.arange(x.shape[1])].prod(axis=2)

"""Whole functions drawn from the posterior. One threshold per front gives each of them a crisp jump."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.gp.linalg import pivoted_root
from bayes_mfgp.posterior.draws import Draws
from bayes_mfgp.posterior.mesh_size import AtMesh
from bayes_mfgp.runtime.threads import one_blas_thread


def joint_draws(
    draws: Draws,
    x: np.ndarray,
    n: int,
    rng: np.random.Generator,
    level: int,
    noise: bool,
    mesh: AtMesh | None,
    given_sides: np.ndarray | None = None,
) -> np.ndarray:
    """(n, len(x)) in scaled units. `given_sides` is (n, fronts, len(x)), for draws that go with another fit's."""
    numbers = draws.thinned(None)
    chosen = rng.integers(len(numbers), size=n)
    logits = draws.logits(numbers, x, level)
    sides = logits[chosen] > rng.logistic(size=(n, logits.shape[1], 1)) if given_sides is None else given_sides
    groups: dict[tuple[int, bytes], list[int]] = {}
    for sample in range(n):
        groups.setdefault((chosen[sample], sides[sample].tobytes()), []).append(sample)
    found, scatter = rng.standard_normal((2, n, len(x)))
    with one_blas_thread():
        for (draw, _), samples in groups.items():
            where = numbers[draw], x, (own_sides := sides[samples[0]].T.astype(float))
            mean, covariance = mesh.joint(draws, *where) if mesh else draws.joint(*where, np.full(len(x), level))
            root = pivoted_root(covariance)[0]
            found[samples] = mean + found[samples, : root.shape[1]] @ root.T
            if noise:
                found[samples] += scatter[samples] * np.sqrt(draws.noise(numbers[[draw]], x, own_sides, level))
    return found

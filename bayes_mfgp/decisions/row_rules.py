"""Linear equations that every row obeys, such as shares that sum to one. Off them, a fit has seen nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from bayes_mfgp.data.coding import labels_of, missing_inputs
from bayes_mfgp.data.observations import Observations
from bayes_mfgp.decisions.linear_text import equation_text

# In standard deviations of the inputs: enough for shares that were rounded to whole percents.
LARGEST_SCATTER = 0.02
# Any d rows lie on a plane, and a few more can come close to one by chance.
SPARE_ROWS = 5


class RowRule(NamedTuple):
    coefficients: np.ndarray  # (d,)
    value: float
    slack: float  # a miss that the rows' own rounding, or a small step, explains
    text: str


def row_rules(data: Observations) -> list[RowRule]:
    """`data` is in the coded form. Levels that lack an input have no say."""
    whole = [rows.x for rows, lacks in zip(data.levels, missing_inputs(data), strict=True) if not lacks.any()]
    x = np.unique(np.concatenate(whole), axis=0)
    columns = np.flatnonzero((np.ptp(x, axis=0) > 0) & [labels is None for labels in labels_of(data)])
    if len(columns) < 2 or len(x) < len(columns) + SPARE_ROWS:
        return []
    spread = x[:, columns].std(axis=0)
    _, singular, directions = np.linalg.svd((x - x.mean(axis=0))[:, columns] / spread, full_matrices=False)
    if not len(normals := directions[singular < LARGEST_SCATTER * np.sqrt(len(x))]):
        return []
    # Elimination separates rules on different inputs, which the singular vectors mix.
    normals = np.linalg.solve(normals[:, qr(normals, pivoting=True)[2][: len(normals)]], normals)
    rules = []
    for normal in normals:
        coefficients = np.zeros(x.shape[1])
        coefficients[columns] = np.where(np.abs(normal) > 1e-8, normal / spread, 0)
        rules.append(_tidied(coefficients, x, data.inputs))
    return [rule for rule in rules if _holds_for_typical_rows(rule, x)]


def _tidied(exact: np.ndarray, x: np.ndarray, inputs: tuple[str, ...]) -> RowRule:
    """With the fewest digits that fit the rows about as well."""
    sizes = np.abs(exact) * x.std(axis=0)
    matters = sizes > LARGEST_SCATTER * sizes.max()
    exact = exact / exact[matters.argmax()]
    size = float(np.abs(exact) @ x.std(axis=0))
    allowed = 1.5 * np.ptp(x @ exact) + 1e-12 * size
    options = (_rounded(kept, digits) for digits in range(1, 16) for kept in (exact * matters, exact))
    coefficients = next((option for option in options if np.ptp(x @ option) <= allowed), exact)
    sums = x @ coefficients
    middle = np.median(sums)
    values = [0.0, *(_rounded(np.array([middle]), digits)[0] for digits in range(1, 16))]
    value = float(next((value for value in values if abs(value - middle) <= allowed / 3), middle))
    return RowRule(coefficients, value, allowed + 0.05 * size, equation_text(coefficients, value, inputs))


def _holds_for_typical_rows(rule: RowRule, x: np.ndarray) -> bool:
    """One far row makes any two inputs look tied, on the scale that it sets."""
    typical = np.abs(rule.coefficients) @ np.abs(x - np.median(x, axis=0)).T
    misses = np.abs(x @ rule.coefficients - rule.value)
    return bool(np.median(misses) <= 2 * LARGEST_SCATTER * np.median(typical) + 1e-9 * rule.slack)


def _rounded(values: np.ndarray, digits: int) -> np.ndarray:
    return np.array([float(f"{value:.{digits}g}") for value in values])

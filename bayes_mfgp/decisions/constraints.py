"""The caller's constraints on the inputs, checked and put in one form."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse import issparse

from bayes_mfgp.data.arguments import finite_numbers
from bayes_mfgp.data.arrays import floats
from bayes_mfgp.data.codebook import categories
from bayes_mfgp.data.names import listing
from bayes_mfgp.decisions.box import Box
from bayes_mfgp.decisions.linear_text import parse_constraint
from bayes_mfgp.errors import InputError

Given: TypeAlias = LinearConstraint | NonlinearConstraint | str
Constraints: TypeAlias = Sequence[Given] | Given | None


class Constraint(NamedTuple):
    """lower <= values <= upper, in m rows."""

    rule: Any  # an (m, d) matrix, or the caller's function of one point
    lower: np.ndarray
    upper: np.ndarray

    def values(self, box: Box, x: np.ndarray) -> np.ndarray:
        """(n, m) at coded points."""
        if not callable(self.rule):
            return x @ self.rule.T
        found = floats([self.rule(point) for point in box.shown(x).copy()], "A constraint's value").reshape(len(x), -1)
        if not (is_finite := np.isfinite(found).all(axis=1)).all():
            raise InputError(f"A constraint's function is not a finite number at {box.describe(x[~is_finite][0])}.")
        return found


def checked_constraints(given: Constraints, box: Box) -> tuple[Constraint, ...]:
    listed = () if given is None else given if isinstance(given, list | tuple) else [given]
    return tuple(_checked(item, box) for item in listed)


def _checked(given: Any, box: Box) -> Constraint:
    given = parse_constraint(given, box.inputs) if isinstance(given, str) else given
    if isinstance(given, LinearConstraint):
        rule = finite_numbers(given.A.toarray() if issparse(given.A) else given.A, "A constraint's coefficients")
        if rule.shape[1] != len(box.inputs):
            raise InputError(
                f"A constraint needs one coefficient for each input ({listing(box.inputs)}), not {rule.shape[1]}."
            )
        for column in categories(box.labels):
            if rule[:, column].any():
                raise InputError(
                    f"{box.inputs[column]!r} is a category, so its coefficient in a constraint must be 0. "
                    "To allow only some labels, list them in the bounds."
                )
    elif isinstance(given, NonlinearConstraint):
        rule = given.fun
    else:
        raise InputError(
            "A constraint must be SciPy's LinearConstraint or NonlinearConstraint, or text such as 'a + b <= 1', "
            f"not {given!r:.60}."
        )
    lower, upper = (floats(end, "A constraint's limit") for end in (given.lb, given.ub))
    rows = Constraint(rule, lower, upper).values(box, box.points(np.full((1, len(box.free)), 0.5))).shape[1]
    if not {lower.shape, upper.shape} <= {(), (1,), (rows,)}:
        raise InputError(f"A constraint has {rows} values, but its limits have {max(lower.size, upper.size)}.")
    if not np.all((lower <= upper) & (lower < np.inf) & (upper > -np.inf)):
        raise InputError(f"Nothing satisfies a constraint with the limits {lower.tolist()} and {upper.tolist()}.")
    return Constraint(rule, np.broadcast_to(lower, rows), np.broadcast_to(upper, rows))

"""Several fits in one box, although each orders its inputs and codes its labels in its own way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayes_mfgp.data.arguments import finite_numbers
from bayes_mfgp.data.codebook import categories
from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.data.labels import code_of
from bayes_mfgp.decisions.box import Bounds, Box, Fixed, choose_box
from bayes_mfgp.errors import InputError
from bayes_mfgp.posterior.posterior import Posterior


class Goal(NamedTuple):
    """One fit and its target. `columns` puts the box's inputs in this fit's order; `scale` is its output's range."""

    posterior: Posterior
    columns: list[int]
    target: float
    codes: Mapping[int, np.ndarray]  # by the box's category, this fit's code for each of the box's
    scale: float = 1.0

    def own(self, x: np.ndarray) -> np.ndarray:
        """The box's points as this fit takes them."""
        x = x.copy()
        for column, codes in self.codes.items():
            x[:, column] = codes[x[:, column].astype(int)]
        return x[:, self.columns]


def shared_box(goals: Sequence[Goal], bounds: Bounds, fixed: Fixed) -> Box:
    """By default, the ranges and the labels that the data of every fit cover."""
    ranges = np.array([goal.posterior.data.bounds[np.argsort(goal.columns)] for goal in goals])
    shared = np.column_stack([ranges[..., 0].max(axis=0), ranges[..., 1].min(axis=0)])
    data, transforms = goals[0].posterior.data, goals[0].posterior.scaling.x_transforms
    return choose_box(data.inputs, shared, bounds, fixed, transforms, labels_of(data), _shared_codes(goals))


def goals_for(posteriors: Sequence[Posterior], target: ArrayLike) -> list[Goal]:
    targets = np.atleast_1d(finite_numbers(target, "target"))
    if targets.shape != (len(posteriors),):
        raise InputError(f"Give one target for each fit: {len(posteriors)} in all, not {targets.tolist()}.")
    inputs = posteriors[0].data.inputs
    for posterior in posteriors:
        if set(posterior.data.inputs) != set(inputs):
            raise InputError(
                f"The fits must have the same inputs, but one has ({', '.join(inputs)}) "
                f"and another ({', '.join(posterior.data.inputs)})."
            )
    return [
        Goal(
            posterior,
            [inputs.index(name) for name in posterior.data.inputs],
            float(value),
            _own_codes(posterior, posteriors[0]),
        )
        for posterior, value in zip(posteriors, targets, strict=True)
    ]


def _own_codes(posterior: Posterior, first: Posterior) -> dict[int, np.ndarray]:
    """Each fit numbers its labels in its own way. -1 stands for one that this fit has not seen."""
    own, codes = dict(zip(posterior.data.inputs, labels_of(posterior.data), strict=True)), {}
    for column, (name, labels) in enumerate(zip(first.data.inputs, labels_of(first.data), strict=True)):
        if (labels is None) != (own[name] is None):
            raise InputError(f"{name!r} is a category in one fit and a number in another.")
        if labels:
            found = (code_of(label, own[name] or ()) for label in labels)
            codes[column] = np.array([-1 if code is None else code for code in found])
    return codes


def _shared_codes(goals: Sequence[Goal]) -> dict[int, np.ndarray]:
    data, shared = goals[0].posterior.data, {}
    for column in categories(labels_of(data)):
        shared[column] = np.flatnonzero(np.min([goal.codes[column] for goal in goals], axis=0) >= 0)
        if not shared[column].size:
            raise InputError(f"The fits' data have no label of {data.inputs[column]!r} in common.")
    return shared

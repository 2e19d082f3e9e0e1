"""An output that lacks some rows takes the place of a shared front from the output that has them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayes_mfgp.compound.outputs import Leader, OutputsPosterior
from bayes_mfgp.compound.selection import fronts_of
from bayes_mfgp.data.coding import decode, whole_codes
from bayes_mfgp.errors import InputError
from bayes_mfgp.gp import polynomials
from bayes_mfgp.model.fronts import SHIFT_SCALE, SHIFT_TAIL, front_logits
from bayes_mfgp.posterior.posterior import Posterior

POINTS = 512
# Of the log odds' spread. Two outputs that scale an input differently have no polynomial in common.
MOST_MISFIT = 1e-6


def with_lent_fronts(whole: OutputsPosterior) -> OutputsPosterior:
    parts = list(whole.parts)
    known = [
        [np.concatenate(front.known) for front in fronts_of(whole.data, j, part.structure)]
        for j, part in enumerate(parts)
    ]
    for j, leaders in enumerate(whole.leaders):
        for k, leader in enumerate(leaders):
            own, theirs = known[j][k], known[leader.output][leader.front]
            if theirs.sum() > own.sum() and theirs[own].all():
                parts[j] = replace(parts[j], sites=parts[j].sites | _sites(whole, j, k, leader))
    return replace(whole, parts=tuple(parts))


def _sites(whole: OutputsPosterior, output: int, front: int, leader: Leader) -> dict[str, np.ndarray]:
    """The leader's draws of the front, in the other's scaled inputs. Nothing, if they can't be put exactly."""
    part, (low, high) = whole.parts[output], whole.parts[output].data.bounds.T
    coded = whole_codes(part.data, low + (high - low) * np.random.default_rng(0).random((POINTS, len(low))))
    names = part.data.level_names[part.structure.fronts[front].first_level :]
    try:
        x = whole.points(leader.output, decode(part.data, coded), len(whole.data.levels) - 1)
    except InputError:  # a label that none of the leader's rows has
        return {}
    levels = [whole.level_of(leader.output, whole.data.level_names.index(name)) for name in names]
    logits = np.array([_logits(whole.parts[leader.output], x, t)[leader.front] for t in levels])
    logits = logits.reshape(len(levels), -1, POINTS) * (-1 if leader.is_flipped else 1)
    scales = part.structure.front_scales[front]
    basis = polynomials.basis(part.scaling.x(coded), polynomials.exponents(len(low)))
    weights = np.linalg.lstsq(basis, logits[0].T)[0].T
    if np.abs(weights @ basis.T - logits[0]).max() > MOST_MISFIT * logits[0].std():
        return {}
    found = {f"front_weights_{front}": weights / scales}
    if len(levels) > 1:
        found[f"front_shift_{front}"] = np.arcsinh(np.diff(logits[..., 0].T) / scales[0] / SHIFT_SCALE) / SHIFT_TAIL
    return {name: values.reshape(*part.shape, -1) for name, values in found.items()}


def _logits(part: Posterior, x: np.ndarray, level: int) -> list[np.ndarray]:
    return front_logits(part.spec, part.sites, part.structure.front_scales, part.scaling.x(x), level)

"""The modes of the aligned curves."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.curves.quick import leading
from bayes_mfgp.curves.runs import thinned

ROTATIONS, ROTATED_POINTS = 30, 400


def modes_of(top: np.ndarray, cheap: np.ndarray | None, most: int) -> np.ndarray:
    """(k, points), of unit length. A few expensive runs cannot show every mode, so `cheap` ones may lend theirs."""
    stack = (top - top.mean(0)) / np.sqrt(len(top))
    if cheap is not None:
        stack = np.r_[stack, cheap * ((np.linalg.norm(stack) or 1.0) / (np.linalg.norm(cheap) or 1.0))]
    return leading(stack, most)[1]


def summarised(curves: np.ndarray, most: int) -> np.ndarray:
    """A few rows with the covariance of many curves."""
    sizes, modes = leading(curves - curves.mean(0), most)
    return sizes[:, None] * modes / np.sqrt(len(curves))


def localised(modes: np.ndarray) -> np.ndarray:
    """The same span, turned so that each mode lives on its own stretch (varimax), as a plateau between shocks does."""
    turn, some = np.eye(len(modes)), modes[:, thinned(modes.shape[1], ROTATED_POINTS)]
    for _ in range(ROTATIONS if len(modes) > 1 else 0):
        turned = turn @ some
        left, _, right = np.linalg.svd((turned**3 - turned * (turned**2).mean(1, keepdims=True)) @ some.T)
        turn = left @ right
    return turn @ modes


def gain_between(cheap: np.ndarray, top: np.ndarray) -> tuple[float, float]:
    """One factor from the coefficients (n, k) of a level to those above it, and its standard error."""
    cheap, top = cheap - cheap.mean(0), top - top.mean(0)
    if not (size := np.sum(cheap**2)):
        return 1.0, 1.0
    gain = np.sum(cheap * top) / size
    return float(gain), float(np.linalg.norm(top - gain * cheap) / np.sqrt(size * max(len(top) - 2, 1)))

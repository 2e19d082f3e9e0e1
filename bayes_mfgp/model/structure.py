"""What the data settles about the model: the discrete choices that the search makes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Literal, NamedTuple

import numpy as np

from bayes_mfgp.data.coding import labels_of, missing_inputs
from bayes_mfgp.data.observations import Observations
from bayes_mfgp.data.scaling import Scales

# In units of a level's spread. It keeps the covariance of noise-free rows invertible.
NOISE_FLOOR = 1e-4

# The link, or the last front.
Doubted = Literal["link", "front"]


class Break(NamedTuple):
    """A front (a sharp jump: each row has a side) or a gate (a steep but continuous change)."""

    kind: Literal["front", "gate"]
    first_level: int  # the cheapest level that has it


class Status(IntEnum):
    """Whether a row counts, or why it was set aside. Saved fits hold these numbers."""

    KEPT = 0
    PLACEHOLDER = 1
    OUTLIER = 2


class NoiseHint(NamedTuple):
    """The noise of the level below, in scaled units, on which a level's own prior leans."""

    log_size: Any
    width: Any  # of the prior about `log_size`
    share: Any  # the prior probability that its own is much the same
    slopes: Any  # (features,)


class LengthHint(NamedTuple):
    """The length scales of the level below, for the inputs along which a level has too few values to show its own."""

    log_lengths: Any  # (d,)
    share: Any  # (d,) the prior probability that its own is much the same


class GateShape(NamedTuple):
    weights: np.ndarray
    cost: float  # in nats: the Occam factor of the weights, which the search holds fixed once the gate is placed


@dataclass(frozen=True, eq=False)
class LevelStructure:
    """Rows are in the order of `row_order`."""

    status: np.ndarray  # (rows,) of `Status`
    sides: np.ndarray  # (rows, fronts) bool
    credence: np.ndarray | None = None  # (rows,) the chance that a row set aside is right after all; top level only
    link: bool = False  # the kernel also reads the mean of the level below
    curve: bool = False  # a process in that mean alone is added
    unrelated: bool = False  # ρ is pinned near zero
    sources: tuple[int, ...] = ()  # the levels cheaper than the one below that it also leans on
    tied: bool = False  # its length scales and roughness are those of the level below
    uneven_noise: bool = False
    placed: tuple[int, ...] = ()  # the categories whose labels it gives positions of its own
    lacks: tuple[int, ...] = ()  # the inputs that its runs do not have
    doubted: Doubted | None = None  # a part that only some of the draws have; top level only
    noise_hint: NoiseHint | None = None  # hints are part of the prior only, so a saved fit lacks them
    length_hint: LengthHint | None = None
    unseen: np.ndarray | None = None  # (2, 1 + d, k) terms that vanish on the rows: products of two linear functions
    inducing: np.ndarray | None = None  # the rows that are inducing points; None if the level is exact

    @property
    def kept(self) -> np.ndarray:
        return self.status == Status.KEPT


@dataclass(frozen=True, eq=False)
class Structure:
    """All that the program needs besides the settings and the rows."""

    scales: Scales
    levels: tuple[LevelStructure, ...]
    breaks: tuple[Break, ...] = ()  # by first level, so that each level reads a leading run of them
    front_scales: tuple[np.ndarray, ...] = ()  # per front, (terms,) prior standard deviations of its coefficients
    gate_shapes: tuple[GateShape, ...] = ()  # per gate, where the search left it: only a start, so a saved fit lacks it
    labels: tuple[int, ...] = ()  # per input, how many labels it has; 0 for a number
    floor: float = NOISE_FLOOR  # the least noise of any row

    @classmethod
    def plain(cls, data: Observations) -> Structure:
        """Kennedy and O'Hagan's: every row as given, no break, and each level leaning on the one below."""
        levels = (
            LevelStructure(
                np.zeros(size, np.int8), np.zeros((size, 0), bool), lacks=tuple(np.flatnonzero(lacks).tolist())
            )
            for size, lacks in zip(data.sizes, missing_inputs(data), strict=True)
        )
        return cls(Scales.linear(data), tuple(levels), labels=tuple(len(own or ()) for own in labels_of(data)))

    @property
    def fronts(self) -> tuple[Break, ...]:
        return tuple(item for item in self.breaks if item.kind == "front")

    @property
    def gates(self) -> tuple[Break, ...]:
        return tuple(item for item in self.breaks if item.kind == "gate")

    def with_level(self, level: int, **changes: Any) -> Structure:
        levels = list(self.levels)
        levels[level] = replace(levels[level], **changes)
        return replace(self, levels=tuple(levels))

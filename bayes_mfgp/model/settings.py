"""What the user chooses about the model, and what the data then settles."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

import numpy as np
from jax import Array

from bayes_mfgp.data.arguments import whole_number
from bayes_mfgp.errors import InputError
from bayes_mfgp.gp.kernels import KERNELS, Kernel
from bayes_mfgp.model.priors import Priors

# h(x): (n, inputs) -> (n, features), row by row, with its parameters as NumPyro sample sites.
FeatureMap = Callable[[Array], Array]
Trend = Literal["none", "constant", "linear"]
Inducing = int | Literal["auto"] | None

# An exact level of this many rows needs about 10 GB for a gradient.
MOST_EXACT_ROWS = 10_000


@dataclass(frozen=True)
class Settings:
    """The arguments of `DeepMFGP`, checked."""

    features: FeatureMap | None = None
    kernel: str | Kernel = "blend"
    priors: Priors = field(default_factory=Priors)
    trend: Trend = "linear"
    jumps: bool = True
    link: bool = True
    inducing: Inducing = "auto"
    vague: bool = False

    def __post_init__(self) -> None:
        if not (self.kernel in KERNELS if isinstance(self.kernel, str) else callable(self.kernel)):
            raise InputError(f"kernel must be one of {', '.join(KERNELS)}, or a function; got {self.kernel!r}.")
        if self.features is not None and (not callable(self.features) or isinstance(self.features, type)):
            raise InputError(f"features must be a feature map such as Network((3, 2)); got {self.features!r}.")
        for name in ("kernel", "features"):
            if not isinstance(getattr(self, name), Hashable):
                raise InputError(f"{name} must be hashable: a plain function, or a dataclass with frozen=True.")
        if not isinstance(self.priors, Priors):
            raise InputError(
                f"priors must be a Priors object, such as Priors(rho=Normal(1, 0.5)); got {self.priors!r}."
            )
        if self.trend not in get_args(Trend):
            raise InputError(f"trend must be one of {', '.join(get_args(Trend))}; got {self.trend!r}.")
        if not isinstance(self.jumps, bool) or not isinstance(self.link, bool):
            raise InputError(f"jumps and link must each be True or False; got {self.jumps!r} and {self.link!r}.")
        if self.inducing not in ("auto", None):
            count = whole_number(self.inducing, 'inducing, unless it is "auto" or None,', 2, MOST_EXACT_ROWS)
            object.__setattr__(self, "inducing", count)


class Break(NamedTuple):
    """A front (a sharp jump: each row has a side) or a gate (a steep but continuous change)."""

    kind: Literal["front", "gate"]
    first_level: int  # the cheapest level that has it


@dataclass(frozen=True, eq=False)
class Structure:
    """The discrete choices that the search makes. Rows are in the order of `row_order`."""

    breaks: tuple[Break, ...]  # by first level, so that each level reads a leading run of them
    link: tuple[bool, ...]  # per level: whether its kernel also reads the level below
    unrelated: tuple[bool, ...]  # per level: whether its ρ is pinned near zero
    sides: tuple[np.ndarray, ...]  # per level, (rows, fronts) of 0 and 1
    front_scales: np.ndarray  # (fronts, terms) prior standard deviations of each front's coefficients
    inducing: tuple[np.ndarray | None, ...]  # per level, the rows that are inducing points; None if it is exact

    @property
    def fronts(self) -> tuple[Break, ...]:
        return tuple(item for item in self.breaks if item.kind == "front")

    @property
    def gates(self) -> tuple[Break, ...]:
        return tuple(item for item in self.breaks if item.kind == "gate")


class Form(NamedTuple):
    """All that shapes the compiled program, apart from array sizes. Equal forms share a compilation."""

    features: FeatureMap | None
    kernel_choice: str | Kernel
    trend: Trend
    breaks: tuple[Break, ...]
    link: tuple[bool, ...]
    offset_rho: bool = False  # the same posterior in coordinates that suit the optimiser and the sampler; see rho.py

    @classmethod
    def of(cls, settings: Settings, breaks: tuple[Break, ...], link: tuple[bool, ...]) -> Form:
        return cls(settings.features, settings.kernel, settings.trend, breaks, link)

    @property
    def kernel(self) -> Kernel:
        return KERNELS[self.kernel_choice] if isinstance(self.kernel_choice, str) else self.kernel_choice

    def breaks_at(self, level: int) -> int:
        return sum(item.first_level <= level for item in self.breaks)

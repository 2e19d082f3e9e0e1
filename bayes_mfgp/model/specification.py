"""All that shapes the compiled program, apart from array sizes. Equal specifications share a compilation."""

from __future__ import annotations

from typing import NamedTuple

from bayes_mfgp.gp.kernels import KERNELS, Kernel
from bayes_mfgp.model.settings import FeatureMap, Settings, Trend
from bayes_mfgp.model.structure import Break, Doubted, Structure


class LevelSpecification(NamedTuple):
    """Which parts a level has; see `LevelStructure`."""

    number: int
    link: bool = False
    curve: bool = False
    sources: tuple[int, ...] = ()
    uneven_noise: bool = False
    tied: bool = False
    doubted: Doubted | None = None
    placed: tuple[int, ...] = ()
    lacks: tuple[int, ...] = ()


class Specification(NamedTuple):
    features: FeatureMap | None
    kernel_choice: str | Kernel
    trend: Trend
    breaks: tuple[Break, ...]
    levels: tuple[LevelSpecification, ...]  # those that the program observes, which need not begin with the cheapest
    reparameterised: bool = False  # the same posterior in coordinates that suit the optimiser and NUTS; see rho.py
    labels: tuple[int, ...] = ()

    @classmethod
    def of(cls, settings: Settings, structure: Structure) -> Specification:
        levels = (
            LevelSpecification(number, *(getattr(level, name) for name in LevelSpecification._fields[1:]))
            for number, level in enumerate(structure.levels)
        )
        return cls(
            settings.features, settings.kernel, settings.trend, structure.breaks, tuple(levels), labels=structure.labels
        )

    @property
    def kernel(self) -> Kernel:
        return KERNELS[self.kernel_choice] if isinstance(self.kernel_choice, str) else self.kernel_choice

    @property
    def sources(self) -> list[int]:
        """The levels that some level leans on from more than one step above."""
        return sorted({source for level in self.levels for source in level.sources})

    def breaks_at(self, level: int) -> int:
        return sum(item.first_level <= level for item in self.breaks)

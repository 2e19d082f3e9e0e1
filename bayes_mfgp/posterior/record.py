"""What a fit consists of: its rows, its structure and its draws."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal

import numpy as np

from bayes_mfgp.data.coding import coded_rows
from bayes_mfgp.data.observations import Observations
from bayes_mfgp.data.scaling import Scaling, row_order, sorted_levels
from bayes_mfgp.model.data import ModelData, model_data
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.model.sites import PRESENCE
from bayes_mfgp.model.specification import Specification
from bayes_mfgp.model.structure import Doubted, Status, Structure
from bayes_mfgp.posterior import parameters
from bayes_mfgp.posterior.draws import Draws
from bayes_mfgp.posterior.few_draws import FewDraws
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.threads import TRACING


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The fields are all that a saved fit holds."""

    data: Observations
    settings: Settings
    scaling: Scaling
    structure: Structure
    method: Literal["map", "nuts"]
    seed: int
    sites: dict[str, np.ndarray]  # the program's sample sites, each (chain, draw, ...)
    stats: dict[str, np.ndarray] = field(default_factory=dict)  # the sampler's, each (chain, draw)
    held: tuple[int, ...] = ()  # the levels whose parameters NUTS held at their MAP values
    notes: tuple[str, ...] = ()
    pooled: bool = False  # whether each cheap level was sampled without the rows of more expensive ones
    tempered: bool = False  # whether the chains ran on a ladder of noise floors
    saved_draws: FewDraws | None = None  # the file's choice of draws to predict with, which takes seconds to make

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, item.name) for item in fields(self))

    @property
    def shape(self) -> tuple[int, ...]:
        """(chains, draws)."""
        return self.sites["amplitude_0"].shape

    @cached_property
    def spec(self) -> Specification:
        return Specification.of(self.settings, self.structure)

    @cached_property
    def scaled(self) -> ModelData:
        """What the program takes."""
        with TRACING:
            return in_double(model_data)(sorted_levels(self.data), self.scaling, self.settings, self.structure).padded()

    @cached_property
    def draws(self) -> Draws:
        return in_double(Draws)(self.spec, self.scaled, self.sites, len(self.held))

    def parameters(self) -> tuple[parameters.Variables, dict[str, Any]]:
        return parameters.readable(self.sites, self.spec, self.scaled, self.data, self.scaling)

    def chance_of(self, part: Doubted) -> float:
        """The share of the draws that have the top level's link, or its last front, if the structure has it."""
        return float(np.mean(self.sites[PRESENCE] > 0)) if self.structure.levels[-1].doubted == part else 1.0

    def status(self, level: int = -1) -> np.ndarray:
        """Of each row, in the user's order."""
        return self.structure.levels[level].status[self.user_order(level)]

    @cached_property
    def counted(self) -> Observations:
        """The data without the rows that were set aside."""
        data, kept = self.data, [self.status(level) == Status.KEPT for level in range(len(self.data.levels))]
        if all(own.all() for own in kept):
            return data
        return coded_rows(data, kept)

    def user_order(self, level: int = -1) -> np.ndarray:
        return np.argsort(row_order(self.data, level))

"""Predictions, scores and cross-validation whose arrays have one more axis: the outputs, or the points of a curve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_mfgp.data.outputs import as_outputs
from bayes_mfgp.posterior.loo import LeaveOneOut
from bayes_mfgp.posterior.prediction import Prediction
from bayes_mfgp.posterior.scoring import Score


class TablePrediction(Prediction):
    def __init__(self, mean: np.ndarray, std: np.ndarray) -> None:
        mean.flags.writeable = std.flags.writeable = False
        self._table = mean, std

    @property
    def mean(self) -> np.ndarray:
        """(n, m) the mean."""
        return self._table[0]

    @property
    def std(self) -> np.ndarray:
        """(n, m) the standard deviation."""
        return self._table[1]

    def __len__(self) -> int:
        return len(self.mean)

    def __repr__(self) -> str:
        mean, std = (np.array2string(v, precision=4, threshold=6, edgeitems=2, separator=", ") for v in self._table)
        return f"Prediction(mean={mean}, std={std})"


class OutputsPrediction(TablePrediction):
    def __init__(self, names: Sequence[str], parts: Sequence[Prediction]) -> None:
        super().__init__(np.column_stack([own.mean for own in parts]), np.column_stack([own.std for own in parts]))
        self._names, self._parts = names, parts

    def quantile(self, probabilities: Any) -> np.ndarray:
        """(k, n, outputs) for k probabilities, or (n, outputs) for a single number."""
        return np.stack([own.quantile(probabilities) for own in self._parts], axis=-1)

    def log_prob(self, y: Any) -> np.ndarray:
        """(n, outputs) the log density of each value of `y` alone; NaN where that is NaN."""
        values = as_outputs(y, self._names, "y").T
        found = [own.log_prob(np.nan_to_num(column)) for own, column in zip(self._parts, values, strict=True)]
        return np.where(np.isnan(values), np.nan, found).T


@dataclass(frozen=True, eq=False)
class OutputsScore(Score):
    """`rmse` and `crps` have an entry for each output, in its own units. The other two are over all of them."""

    def to_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in super().to_dict().items()}


class CurvesLeaveOneOut(LeaveOneOut):
    """Arrays are (n, points), with NaN where a run has no value or was set aside."""

    @property
    def rmse(self) -> Any:
        return float(np.sqrt(np.nanmean((self.mean - self.observed) ** 2)))

    @property
    def coverage(self) -> float:
        inside = (self.lower <= self.observed) & (self.observed <= self.upper)
        return float(inside[np.isfinite(self.mean - self.observed)].mean())

    def __repr__(self) -> str:
        scores = f"rmse={np.array2string(np.asarray(self.rmse), precision=3)}, coverage={self.coverage:.2f}"
        return f"LeaveOneOut(rows={len(self.observed)}, {scores}, elpd={self.elpd:.1f})"


class OutputsLeaveOneOut(CurvesLeaveOneOut):
    """Arrays are (n, outputs), with NaN where one was not measured. `rmse` has an entry for each output."""

    @property
    def rmse(self) -> Any:
        return np.sqrt(np.nanmean((self.mean - self.observed) ** 2, axis=0))

    @classmethod
    def of(cls, given: np.ndarray, parts: Sequence[LeaveOneOut]) -> OutputsLeaveOneOut:
        def table(name: str) -> Any:
            if getattr(parts[0], name) is None:
                return None
            found = np.full(given.shape, np.nan)
            found.T[given.T] = np.concatenate([getattr(own, name) for own in parts])
            return found

        return cls(sum(own.elpd for own in parts), *map(table, ("observed", "mean", "lower", "upper", "pareto_k")))

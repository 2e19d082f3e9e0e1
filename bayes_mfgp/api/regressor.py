"""The model as a scikit-learn estimator."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.api.model import DeepMFGP
from bayes_mfgp.data.labels import are_labels
from bayes_mfgp.data.names import default_inputs, is_level_heading, listing
from bayes_mfgp.data.outputs import width_of
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.labels import word_rank

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils.validation import check_array, check_is_fitted, check_random_state, validate_data
except ImportError as error:
    raise ImportError("MultiFidelityRegressor needs scikit-learn: pip install scikit-learn") from error


class MultiFidelityRegressor(RegressorMixin, BaseEstimator):
    """A scikit-learn regressor whose `X` holds the inputs and, in one column, each row's level.

    An input that is text, or a pandas Categorical with no order, is a category.

    Args:
        model: a `DeepMFGP`; by default the recommended one.
        level_column: that column's name, or its position from 0 (-1 is the last). By default it is a data frame's
            column named "fidelity" or "level"; without one, all rows are of one level.
        levels: the column's values, cheapest first. By default, an ordered Categorical keeps its order, numbers ascend
            and "low" comes before "high".
        method: "map" is quick; "nuts" gives standard deviations that can be trusted.
        random_state: the fit's seed, a `RandomState`, or None for a new seed each time.

    Attributes:
        fit_: the `Fit`, for reports, diagnosis and the rest.
        levels_: the values of the level column that `fit` saw, cheapest first; empty without such a column.

    Example:
        >>> X = np.vstack([np.c_[rows.x, np.full(len(rows.y), level)] for level, rows in enumerate(data.levels)])
        >>> y = np.concatenate([rows.y for rows in data.levels])
        >>> mean, std = mf.MultiFidelityRegressor(level_column=-1).fit(X, y).predict([[0.3, 1]], return_std=True)
        >>> mean.shape, std.shape
        ((1,), (1,))
    """

    def __init__(
        self,
        model: DeepMFGP | None = None,
        *,
        level_column: int | str | None = None,
        levels: Sequence[Any] | None = None,
        method: Literal["map", "nuts"] = "map",
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.model = model
        self.level_column = level_column
        self.levels = levels
        self.method = method
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fits to `X`, (n, inputs + 1) with the level column, and `y`, (n,) or (n, outputs), both in your own units.

        A fit that fails leaves the estimator unfitted, whatever it was fitted to before.
        """
        try:
            self._fit(X, y)
        except BaseException:
            for name in ("fit_", "levels_", "n_features_in_", "feature_names_in_", "_column", "_categories"):
                self.__dict__.pop(name, None)
            raise
        return self

    def _fit(self, X: ArrayLike, y: ArrayLike) -> None:
        model = DeepMFGP() if self.model is None else self.model
        if not isinstance(model, DeepMFGP):
            raise InputError(f"model must be a DeepMFGP, not {model!r}.")
        if self.method not in ("map", "nuts"):
            raise InputError(f"method must be 'map' or 'nuts', not {self.method!r}.")
        table, output = validate_data(self, X, y, dtype=None, y_numeric=True, multi_output=width_of(y) > 1)
        names = list(getattr(self, "feature_names_in_", []))
        self._column = _find_column(self.level_column, names, table.shape[1])
        if self._column is None and self.levels is not None:
            raise InputError("levels is given, but X has no level column. Say which it is with level_column.")
        self.levels_ = []
        if self._column is not None:
            order = _categories_in_order(X, self._column) if self.levels is None else self.levels
            self.levels_ = _order_levels(table[:, self._column], order)

        columns = [column for column in range(table.shape[1]) if column != self._column]
        self._categories = [
            j for j, column in enumerate(columns) if table.dtype.kind in "OUS" and are_labels(table[:, column])
        ]
        x, level = self._split(table)
        inputs = [names[column] for column in columns] if names else default_inputs(len(columns))
        data = Dataset(
            [(x[level == index], output[level == index]) for index in range(level.max() + 1)],
            inputs=inputs,
            categorical=[inputs[j] for j in self._categories],
            level_names=[str(label) for label in self.levels_] or None,
        )
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31 - 1)
        self.fit_ = (model.fit_map if self.method == "map" else model.fit_nuts)(data, seed=int(seed), progress=False)

    def predict(self, X: ArrayLike, return_std: bool = False) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
        """The mean, shaped as `y` was, at each row's own level; with `return_std`, its standard deviation too."""
        check_is_fitted(self, "fit_")
        x, level = self._split(validate_data(self, X, dtype=None, reset=False))
        mean, std = np.empty((2, len(x), *self.fit_.data.levels[-1].y.shape[1:]))
        for index in np.unique(level).tolist():
            prediction = self.fit_.predict(x[level == index], level=index)
            mean[level == index], std[level == index] = prediction.mean, prediction.std
        return (mean, std) if return_std else mean

    def _split(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inputs, and each row's level as a position in `levels_`."""
        if self._column is None:
            return self._checked(table), np.zeros(len(table), int)
        labels = table[:, self._column]
        is_level = np.array([_same(labels, label) for label in self.levels_])
        if not is_level.any(axis=0).all():
            stranger = labels[~is_level.any(axis=0)][0]
            raise InputError(f"The level column holds '{stranger}', but the levels are {listing(self.levels_)}.")
        return self._checked(np.delete(table, self._column, axis=1)), is_level.argmax(axis=0)

    def _checked(self, x: np.ndarray) -> np.ndarray:
        """`Dataset` checks the columns of a table with labels."""
        return x if self._categories else check_array(x, dtype=np.float64)


def _find_column(column: int | str | None, names: list[str], width: int) -> int | None:
    if column is None:
        return next((index for index, name in enumerate(names) if is_level_heading(name)), None)
    if isinstance(column, str) and column in names:
        return names.index(column)
    if isinstance(column, Integral) and not isinstance(column, bool) and -width <= int(column) < width:
        return int(column) % width
    known = f"named {listing(names)}" if names else "without names (a Pipeline drops them: give a position)"
    raise InputError(f"level_column is {column!r}, but X has {width} columns, {known}.")


def _categories_in_order(X: Any, column: int) -> list[Any] | None:
    """The order of a data frame's ordered Categorical, which scikit-learn's validation drops."""
    kind = X.dtypes.iloc[column] if isinstance(X, pd.DataFrame) else None
    return kind.categories.tolist() if isinstance(kind, pd.CategoricalDtype) and kind.ordered else None


def _order_levels(labels: np.ndarray, order: Sequence[Any] | None) -> list[Any]:
    if order is not None:
        # A fold of a cross-validation may lack a level.
        return [label for label in order if _same(labels, label).any()] or list(order)
    present = list(dict.fromkeys(labels.tolist()))
    by_rank = {word_rank(label) if isinstance(label, str) else label: label for label in present}
    if len(present) > 1 and (None in by_rank or len(by_rank) < len(present)):
        raise InputError(f"The order of the levels {listing(present)} is unknown. Give levels=[...], cheapest first.")
    return [by_rank[rank] for rank in sorted(by_rank, key=lambda rank: rank or 0)]


def _same(labels: np.ndarray, label: Any) -> np.ndarray:
    """A scaler earlier in a pipeline may round a level's number differently in `fit` and in `predict`."""
    if labels.dtype.kind == "f" and not isinstance(label, str):
        return np.isclose(labels, label, rtol=1e-6, atol=1e-12)
    return labels.astype(object) == label

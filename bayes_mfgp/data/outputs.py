"""Runs that each give several outputs, any of which may be missing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.data.arrays import as_points, column_names, floats
from bayes_mfgp.data.compound import Compound, check_values, one_output, stand_in
from bayes_mfgp.data.names import checked_names, listing, matches
from bayes_mfgp.data.observations import Observations
from bayes_mfgp.errors import InputError

Noise = list[np.ndarray | None]


class OutputObservations(Compound):
    """Each level's `y` is (n, outputs), with NaN where one was not measured."""

    _outputs: tuple[str, ...]
    _values: tuple[np.ndarray, ...]  # as `y`, but infinite where a run failed to give that output
    _parts: tuple[Observations, ...]

    @classmethod
    def of(cls, runs: Observations, names: Sequence[str], values: Sequence[np.ndarray], noise: Noise) -> Self:
        names = checked_names([*runs.inputs, *names], "The list of inputs and outputs")[len(runs.inputs) :]
        limits.check_outputs(len(names))
        for name, column in zip(names, values[-1].T, strict=True):
            if not np.isfinite(column).any():
                raise InputError(f"The output {name!r} has no value at the top level. Leave it out, or fit it alone.")
        parts = tuple(
            one_output(runs, name, [y[:, j] for y in values], [sd if sd is None else sd[:, j] for sd in noise])
            for j, name in enumerate(names)
        )
        data = object.__new__(cls)
        data._adopt(runs, [np.where(np.isfinite(y), y, np.nan) for y in values], noise)
        vars(data).update(output=", ".join(names), _outputs=names, _values=tuple(values), _parts=parts)
        return data

    @classmethod
    def from_arrays(cls, given: list[Any], output: Any, kind: type[Observations], **options: Any) -> Self:
        if output is None:
            named = next(filter(None, (_frame_names(level[1]) for level in given[::-1])), None)
            output = named or [f"y{j + 1}" for j in range(width_of(given[-1][1]))]
        names = checked_names(output, "output")
        values = [as_outputs(level[1], names, f"Level {t}, y", t < len(given) - 1) for t, level in enumerate(given)]
        noise = [_noise(level, y, f"Level {t}") for t, (level, y) in enumerate(zip(given, values, strict=True))]
        return cls.of(kind(list(map(stand_in, given)), **options), names, values, noise)

    @property
    def outputs(self) -> tuple[str, ...]:
        """The outputs' names, in the order of the columns of `y`."""
        return self._outputs

    @property
    def notes(self) -> tuple[str, ...]:
        """Plain sentences on anything in the data that deserves a second look."""
        found = list(super().notes)
        for level, y in zip(self.level_names, self._values, strict=True):
            for name, column in zip(self.outputs, y.T, strict=True):
                given = column[np.isfinite(column)]
                if gaps := len(column) - len(given):
                    found.append(f"Level {level!r} has no {name} in {gaps:,} of its {len(column):,} rows.")
                if len(given) > 1 and np.ptp(given) == 0:
                    found.append(f"The output {name} is {given[0]:g} in every row of level {level!r}.")
        return tuple(found)

    def __getitem__(self, output: str | int) -> Any:
        """A data set of one output, by name or by position from 0, without the rows that lack it."""
        return self._parts[output_index(self.outputs, output)]

    # Python would otherwise take it for a sequence of its outputs.
    __iter__ = None

    def extend(self, more: Observations | Sequence[Sequence[Any] | None]) -> Self:
        """A new data set with these rows and then those of `more`, which may lack some of the outputs."""
        if isinstance(more, OutputObservations):
            columns = [output_index(self.outputs, name) for name in more.outputs]
            new = [None if t is None else _spread(more, t, columns, len(self.outputs)) for t in self._level_order(more)]
            runs = self._runs.extend(_renamed(more._runs, self._runs.output))
        elif isinstance(more, Observations):
            raise InputError(
                f"The new rows have the one output {more.output!r}. Give them a column for each of "
                f"{listing(self.outputs)}, with NaN or an empty cell where it was not measured."
            )
        else:
            given, new = self._additions(more), []
            for t, level in enumerate(given):
                y = None if level is None else as_outputs(level[1], self.outputs, f"New rows of level {t}, y", True)
                new.append(None if y is None else (y, _noise(level, y, f"New rows of level {t}")))
            runs = self._runs.extend([level and stand_in(level) for level in given])
        values, noise = list(self._values), [level.noise for level in self.levels]
        for t, (y, sd) in ((t, own) for t, own in enumerate(new) if own is not None):
            if (sd is None) != (noise[t] is None):
                raise InputError(f"Level {t} must have a known noise for all of its rows, old and new, or for none.")
            values[t], noise[t] = np.r_[values[t], y], None if sd is None else np.r_[noise[t], sd]
        return self.of(runs, self.outputs, values, noise)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (self._runs, self.outputs, self._values, [level.noise for level in self.levels])

    def __repr__(self) -> str:
        return f"Dataset(inputs={self.inputs}, outputs={self.outputs}, sizes={self.sizes})"


def output_index(names: Sequence[str], output: str | int) -> int:
    if isinstance(output, str) and len(found := matches(output, names)) == 1:
        return found[0]
    if isinstance(output, int | np.integer) and not isinstance(output, bool) and -len(names) <= output < len(names):
        return int(output) % len(names)
    raise InputError(f"There is no output {output!r:.60}. The outputs are {listing(names, limits.MAX_OUTPUTS)}.")


def width_of(y: Any) -> int:
    """How many outputs the caller's `y` has. What is malformed is left for the checks of one output to name."""
    if names := _frame_names(y):
        return len(names)
    try:
        shape = np.shape(y)
    except (TypeError, ValueError, RuntimeError):
        return 1
    return shape[1] if len(shape) == 2 else 1


def as_outputs(y: Any, names: Sequence[str], where: str, may_lack: bool = False) -> np.ndarray:
    """(n, outputs). A frame is matched by column name, and `may_lack` some."""
    if given := _frame_names(y):
        keys, found = list(y.columns if hasattr(y, "columns") else y), [matches(name, given) for name in names]
        if any(len(own) > 1 for own in found) or not (any if may_lack else all)(found):
            raise InputError(f"{where} has the columns {listing(given)}, but the outputs are {listing(names)}.")
        columns = {j: np.atleast_1d(floats(_gaps(y[keys[own[0]]]), where)) for j, own in enumerate(found) if own}
        zeros = {names[j]: np.zeros(column.shape) for j, column in columns.items()}
        rows = len(as_points(zeros, list(zeros), where))  # for its checks of their shapes
        values = np.column_stack([columns.get(j, np.full(rows, np.nan)) for j in range(len(names))])
    elif (values := floats(y, where)).shape[1:] != (len(names),):
        raise InputError(
            f"{where} has shape {values.shape}, but it must be (n, {len(names)}), with a column for each output "
            f"({listing(names)}) and NaN where one was not measured. For curves, give grids=."
        )
    check_values(values, where)
    return values


def _gaps(column: Any) -> Any:
    """pandas has marks of its own for a gap."""
    return column.astype(object).where(column.notna(), np.nan) if hasattr(column, "notna") else column


def _frame_names(y: Any) -> list[str] | None:
    return column_names(y) if hasattr(y, "columns") or isinstance(y, dict) else None


def _noise(level: Sequence[Any], y: np.ndarray, where: str) -> np.ndarray | None:
    if len(level) < 3 or level[2] is None:
        return None
    given = floats(level[2], f"{where}, noise")
    if given.shape not in ((), y.shape[1:], y.shape):
        raise InputError(f"{where}, noise must be one number, one for each output, or {y.shape}, not {given.shape}.")
    noise = np.where(np.isnan(y), 0.0, given)
    if not np.all((noise >= 0) & (noise <= limits.MAX_MAGNITUDE)):
        raise InputError(f"{where}, noise: each value needs a standard deviation that is finite and not negative.")
    return noise


def _spread(data: OutputObservations, level: int, columns: list[int], width: int) -> tuple[Any, Any]:
    y, sd = np.full((data.sizes[level], width), np.nan), np.zeros((data.sizes[level], width))
    y[:, columns], sd[:, columns] = data._values[level], 0.0 if (known := data.levels[level].noise) is None else known
    return y, None if known is None else sd


def _renamed(runs: Observations, output: str) -> Observations:
    twin = object.__new__(type(runs))
    vars(twin).update(vars(runs), output=output)
    return twin

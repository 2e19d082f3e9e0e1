"""Runs of one simulator or experiment at several fidelities."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.data.arrays import Level, as_level, as_points, length
from bayes_mfgp.data.level_lists import check_level_form, infer_inputs, infer_output, listed_levels
from bayes_mfgp.data.names import checked_names, default_inputs, listing, matches
from bayes_mfgp.data.origin import TableLayout, checked_layout
from bayes_mfgp.errors import InputError


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Observations:
    """Rows of inputs and one output at each level, cheapest first. `Dataset` is this, and reads files too."""

    levels: tuple[Level, ...]
    inputs: tuple[str, ...]
    output: str
    level_names: tuple[str, ...]
    _layout: TableLayout | None
    _file_notes: tuple[str, ...]

    def __init__(
        self,
        levels: Iterable[Sequence[Any]],
        *,
        inputs: Sequence[str] | None = None,
        output: str | None = None,
        level_names: Sequence[str] | None = None,
    ) -> None:
        given = listed_levels(levels)
        for i, level in enumerate(given):
            check_level_form(level, i)
            if length(level[0]) == 0:
                raise InputError(f"Level {i} has no rows. Leave it out.")
            limits.check_rows(length(level[0]), f"Level {i}", top=i == len(given) - 1)
        input_names = infer_inputs(given) if inputs is None else checked_names(inputs, "inputs")
        if not input_names:
            raise InputError("There must be at least one input.")
        limits.check_inputs(len(input_names))
        output = infer_output(given, input_names) if output is None else str(output)
        checked_names([*input_names, output], "The list of inputs and the output")
        names = checked_names(range(len(given)) if level_names is None else level_names, "level_names")
        if len(names) != len(given):
            raise InputError(f"There are {len(given)} levels, but {len(names)} level names.")
        checked = tuple(as_level(level, input_names, output, f"Level {i}") for i, level in enumerate(given))
        vars(self).update(levels=checked, inputs=input_names, output=output, level_names=names)
        vars(self).update(_layout=None, _file_notes=())

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of rows at each level.

        Example:
            >>> mf.Dataset([([0, 1, 2], [1, 3, 2]), ([0, 2], [2, 3])]).sizes
            (3, 2)
        """
        return tuple(len(level.y) for level in self.levels)

    @property
    def bounds(self) -> np.ndarray:
        """The least and greatest value of each input over all levels, `(d, 2)`, in your units.

        Example:
            >>> mf.Dataset([([0, 1, 2], [1, 3, 2])]).bounds
            array([[0., 2.]])
        """
        x = np.concatenate([level.x for level in self.levels])
        return np.column_stack([x.min(axis=0), x.max(axis=0)])

    @property
    def notes(self) -> tuple[str, ...]:
        """Plain sentences on anything in the data that deserves a second look.

        Example:
            >>> mf.Dataset([([0, 1, 2], [5, 5, 5])]).notes
            ("The output is 5 in every row of level '0'.",)
        """
        notes = [
            f"The input {name!r} is {low:g} in every row, so the fit can't tell what it does."
            for name, (low, high) in zip(self.inputs, self.bounds, strict=True)
            if low == high
        ]
        notes += [
            f"The output is {level.y[0]:g} in every row of level {name!r}."
            for name, level in zip(self.level_names, self.levels, strict=True)
            if len(level.y) > 1 and np.ptp(level.y) == 0
        ]
        notes += [
            f"Level {dear!r} has more rows ({more:,}) than the cheaper level {cheap!r} ({fewer:,}). "
            "The order may be reversed: the cheapest level goes first."
            for (cheap, fewer), (dear, more) in pairwise(zip(self.level_names, self.sizes, strict=True))
            if more > fewer
        ]
        return (*self._file_notes, *notes)

    def points(self, x: Any) -> np.ndarray:
        """`x` as a checked `(n, d)` array in the order of `inputs`. A data frame is matched by column name.

        Example:
            >>> data.points([0.2, 0.7]).shape
            (2, 1)
        """
        return as_points(x, self.inputs)

    def level_index(self, level: int | str) -> int:
        """A level's position from 0. It takes a position, a negative number to count from the top, or a name.

        Example:
            >>> data.level_index(-1)
            1
        """
        count = len(self.levels)
        if isinstance(level, str):
            if len(found := matches(level, self.level_names)) == 1:
                return found[0]
        elif not isinstance(level, bool):
            try:
                return range(count)[operator.index(level)]
            except (TypeError, IndexError):
                pass
        raise InputError(
            f"There is no level {level!r:.60}. Levels count from 0 (the cheapest) to {count - 1}, or from -1 (the "
            f"top) downwards; their names are {listing(self.level_names)}."
        )

    def extend(self, more: Observations | Sequence[Sequence[Any] | None]) -> Self:
        """A new data set with these rows and then those of `more`.

        `more` is a Dataset, or one `(x, y)` per level with None for a level that has no new rows.

        Example:
            >>> mf.Dataset([([0, 1, 2], [1, 3, 2]), ([0], [2])]).extend([None, ([2], [3])]).sizes
            (3, 2)
        """
        additions = _aligned(more, self) if isinstance(more, Observations) else listed_levels(more)
        if len(additions) != len(self.levels):
            raise InputError(
                f"The data has {len(self.levels)} levels, but the new rows have {len(additions)}. "
                "Give a list with one (x, y) per level, and None where there is nothing new."
            )
        levels = list(self.levels)
        for i, (old, addition) in enumerate(zip(self.levels, additions, strict=True)):
            if addition is None or length(addition) == 0:
                continue
            check_level_form(addition, i)
            if length(addition[0]) == length(addition[1]) == 0:
                continue
            new = as_level(addition, self.inputs, self.output, f"New rows of level {i}")
            if (old.noise is None) != (new.noise is None):
                raise InputError(f"Level {i} must have a known noise for all of its rows, old and new, or for none.")
            levels[i] = Level(*(np.concatenate([a, b]) for a, b in zip(old, new, strict=True) if a is not None))
        return from_metadata(levels, to_metadata(self), type(self))

    def __reduce__(self) -> tuple[Any, ...]:
        # Going through the constructor makes the arrays read-only again.
        return from_metadata, (self.levels, to_metadata(self), type(self))

    def __repr__(self) -> str:
        return f"Dataset(inputs={self.inputs}, output={self.output!r}, sizes={self.sizes})"


def layout_of(data: Observations) -> TableLayout | None:
    """The layout of the single table that `data` was read from, if it was."""
    return data._layout


def to_metadata(data: Observations) -> dict[str, Any]:
    """All of `data` but its numbers, in a form that JSON takes."""
    layout = None if data._layout is None else data._layout._asdict()
    names = {"inputs": data.inputs, "output": data.output, "level_names": data.level_names}
    return {**names, "layout": layout, "notes": data._file_notes}


Kind = TypeVar("Kind", bound=Observations)


def from_metadata(levels: Iterable[Sequence[Any]], metadata: Any, kind: type[Kind]) -> Kind:
    """The inverse of `to_metadata`. The metadata may come from a damaged file, and then raises InputError."""
    try:
        data = kind(levels, inputs=metadata["inputs"], output=metadata["output"], level_names=metadata["level_names"])
        vars(data).update(_file_notes=tuple(map(str, metadata["notes"])))
        if metadata["layout"] is not None:
            vars(data).update(_layout=checked_layout(metadata["layout"], len(data.inputs)))
    except (TypeError, KeyError, IndexError) as error:
        raise InputError("The names that describe the data are missing or damaged.") from error
    return data


def _aligned(more: Observations, data: Observations) -> list[Any]:
    """The levels of `more` in the order of `data`, with their columns labelled wherever both sides have names."""
    generic = default_inputs(len(data.inputs))
    levels: list[Any] = list(more.levels)
    if generic not in (more.inputs, data.inputs):
        if len(more.inputs) != len(data.inputs):
            raise InputError(f"The new rows have the inputs {listing(more.inputs)}, not {listing(data.inputs)}.")
        levels = [(dict(zip(more.inputs, x.T, strict=True)), y, noise) for x, y, noise in levels]
    if "y" not in (more.output, data.output) and not matches(more.output, [data.output]):
        raise InputError(f"The new rows have the output {more.output!r}, not {data.output!r}.")
    numbered = more.level_names == tuple(map(str, range(len(levels))))
    from_level_column = more._layout is not None and more._layout.level is not None
    places = [matches(name, data.level_names) for name in more.level_names]
    if (from_level_column or not numbered) and all(len(place) == 1 for place in places):
        by_place = {place[0]: level for place, level in zip(places, levels, strict=True)}
        return [by_place.get(i) for i in range(len(data.levels))]
    return levels

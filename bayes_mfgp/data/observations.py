"""Runs of one simulator or experiment at several fidelities."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from bayes_mfgp.data import provenance
from bayes_mfgp.data.alignment import check_same_meshes, column_order, level_order
from bayes_mfgp.data.arrays import Level, as_points, length
from bayes_mfgp.data.codebook import Codebook, categories, checked_codebook, checked_mesh, with_labels
from bayes_mfgp.data.level_lists import check_level_form, check_level_sizes, listed_levels, names_of
from bayes_mfgp.data.mixed import RowReader, point_readers, read_levels
from bayes_mfgp.data.names import listing, matches
from bayes_mfgp.data.notes import input_notes, level_notes
from bayes_mfgp.data.origin import LevelLayout, TableLayout, checked_layout, checked_level_layouts
from bayes_mfgp.data.provenance import Provenance
from bayes_mfgp.data.settling import settled
from bayes_mfgp.errors import InputError


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Observations:
    """Rows of inputs and one output at each level, cheapest first. `Dataset` is this, and reads files too."""

    levels: tuple[Level, ...]
    inputs: tuple[str, ...]
    output: str
    level_names: tuple[str, ...]
    _layout: TableLayout | None
    _level_layouts: tuple[LevelLayout, ...]
    _file_notes: tuple[str, ...]
    _provenance: tuple[Provenance, ...]
    _codebook: Codebook
    _numbers: tuple[Level, ...]  # the coded levels; in the coded form, `levels` is this very tuple

    def __init__(
        self,
        levels: Iterable[Sequence[Any]],
        *,
        inputs: Sequence[str] | None = None,
        output: str | None = None,
        level_names: Sequence[str] | None = None,
        categorical: Sequence[str] | str | None = None,
        mesh: Sequence[float] | None = None,
    ) -> None:
        given = listed_levels(levels)
        check_level_sizes(given)
        input_names, output, names = names_of(given, inputs, output, level_names)
        numbers, book = read_levels(given, input_names, output, categorical)
        vars(self).update(inputs=input_names, output=output, level_names=names)
        vars(self).update(_layout=None, _level_layouts=(), _file_notes=())
        records = [provenance.from_arrays(level.x) for level in numbers]
        _settle(self, numbers, records, book._replace(mesh=checked_mesh(mesh, len(given))))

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
        """The least and greatest value of each input over all levels, `(d, 2)`, in your units; NaN for a category.

        Example:
            >>> mf.Dataset([([0, 1, 2], [1, 3, 2])]).bounds
            array([[0., 2.]])
        """
        x = np.concatenate([level.x for level in self._numbers])
        ends = np.column_stack([x.min(axis=0), x.max(axis=0)])
        if self.levels is not self._numbers:
            ends[list(categories(self._codebook.labels))] = np.nan
        return ends

    @property
    def notes(self) -> tuple[str, ...]:
        """Plain sentences on anything in the data that deserves a second look.

        Example:
            >>> mf.Dataset([([0, 1, 2], [5, 5, 5])]).notes
            ("The output is 5 in every row of level '0'.",)
        """
        return (
            *self._file_notes,
            *provenance.failure_notes(self._provenance),
            *input_notes(self._numbers, self._codebook, self.inputs, self.level_names),
            *level_notes(self._numbers, self.level_names),
        )

    def points(self, x: Any) -> np.ndarray:
        """`x` as a checked `(n, d)` array in the order of `inputs`. A data frame is matched by column name.

        Example:
            >>> data.points([0.2, 0.7]).shape
            (2, 1)
        """
        labels = () if self.levels is self._numbers else self._codebook.labels
        return with_labels(as_points(x, self.inputs, readers=point_readers(labels)), labels)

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

        `more` is a Dataset, or one `(x, y)` per level with None for a level that has no new rows. It may bring
        new labels. An input that a level lacks is ignored in its new rows.

        Example:
            >>> mf.Dataset([([0, 1, 2], [1, 3, 2]), ([0], [2])]).extend([None, ([2], [3])]).sizes
            (3, 2)
        """
        additions, origins = _aligned(more, self) if isinstance(more, Observations) else (listed_levels(more), {})
        if len(additions) != len(self.levels):
            raise InputError(
                f"The data has {len(self.levels)} levels, but the new rows have {len(additions)}. "
                "Give a list with one (x, y) per level, and None where there is nothing new."
            )
        levels, records, book = list(self._numbers), list(self._provenance), self._codebook
        reader = RowReader(book.labels, self.inputs, self.output)
        for i, (old, addition) in enumerate(zip(self._numbers, additions, strict=True)):
            if addition is None or length(addition) == 0:
                continue
            check_level_form(addition, i)
            if length(addition[0]) == length(addition[1]) == 0:
                continue
            new = reader.level(addition, book.lacking[i], f"New rows of level {i}")
            if (old.noise is None) != (new.noise is None):
                raise InputError(f"Level {i} must have a known noise for all of its rows, old and new, or for none.")
            levels[i] = Level(*(np.concatenate([a, b]) for a, b in zip(old, new, strict=True) if a is not None))
            origin = origins.get(i) or provenance.from_arrays(new.x)
            records[i] = provenance.joined(records[i], origin._replace(failed=reader.failed(origin.failed)))
        metadata = to_metadata(self) | {"provenance": list(map(provenance.described, records))}
        return from_rows(levels, metadata, book._replace(labels=reader.labels), type(self))

    def __reduce__(self) -> tuple[Any, ...]:
        # Going through the constructor makes the arrays read-only again.
        return _unpickled, (self._numbers, to_metadata(self), type(self), self.levels is self._numbers)

    def __repr__(self) -> str:
        return f"Dataset(inputs={self.inputs}, output={self.output!r}, sizes={self.sizes})"


def layout_of(data: Observations) -> TableLayout | None:
    """The layout of the single table that `data` was read from, if it was."""
    return data._layout


def level_layouts_of(data: Observations) -> tuple[LevelLayout, ...]:
    """The layout of each level's own table, or none if the levels had no tables of their own."""
    return data._level_layouts


def failed_runs(data: Observations) -> tuple[np.ndarray, ...]:
    """For each level, the coded `(k, d)` inputs of the runs that failed. They are not among its rows."""
    return tuple(level.failed for level in data._provenance)


def place_of(data: Observations, level: int, row: int) -> str | None:
    """Where a row came from, such as "runs.csv, line 17", or None for a row that came from arrays."""
    return provenance.place(data._provenance[level].places, row)


def to_metadata(data: Observations) -> dict[str, Any]:
    """All of `data` but its numbers, in a form that JSON takes."""
    layout = None if data._layout is None else data._layout._asdict()
    names: dict[str, Any] = {"inputs": data.inputs, "output": data.output, "level_names": data.level_names}
    records = list(map(provenance.described, data._provenance))
    own = [[table._asdict(), label] for table, label in data._level_layouts]
    names |= {"codebook": data._codebook._asdict()}
    return {**names, "layout": layout, "level_layouts": own, "notes": data._file_notes, "provenance": records}


Kind = TypeVar("Kind", bound=Observations)


def from_metadata(
    levels: Iterable[Sequence[Any]], metadata: Any, kind: type[Kind], book: Codebook | None = None
) -> Kind:
    """The coded form, from coded levels and `to_metadata`. Metadata from a damaged file raises InputError."""
    try:
        data = kind(levels, inputs=metadata["inputs"], output=metadata["output"], level_names=metadata["level_names"])
        vars(data).update(_file_notes=tuple(map(str, metadata["notes"])))
        if metadata["layout"] is not None:
            vars(data).update(_layout=checked_layout(metadata["layout"], len(data.inputs)))
        # The first release saved none of these.
        if book or "codebook" in metadata:
            vars(data).update(_codebook=book or checked_codebook(metadata["codebook"], data.levels))
        own = checked_level_layouts(metadata.get("level_layouts", ()), len(data.inputs), len(data.levels))
        vars(data).update(_level_layouts=own)
        if "provenance" in metadata:
            records = provenance.checked_levels(metadata["provenance"], data.levels, data._codebook)
            vars(data).update(_provenance=records)
    except (TypeError, KeyError, IndexError) as error:
        raise InputError("The names that describe the data are missing or damaged.") from error
    return data


def from_rows(levels: Sequence[Level], metadata: Any, book: Codebook, kind: type[Kind]) -> Kind:
    """The user's form, from levels whose codes are in any order, and whose gaps hold any number."""
    data = from_metadata(levels, metadata, kind, book)
    _settle(data, data.levels, data._provenance, book)
    return data


def in_form(data: Kind, coded: bool) -> Kind:
    book, numbers = data._codebook, data._numbers
    if coded == (data.levels is numbers) or not (any(book.labels) or any(book.lacking)):
        return data
    twin = object.__new__(type(data))
    vars(twin).update(vars(data), levels=numbers if coded else tuple(map(book.shown, numbers, range(len(numbers)))))
    return twin


def _settle(data: Observations, levels: Sequence[Level], records: Sequence[Provenance], book: Codebook) -> None:
    numbers, failed, book = settled(levels, [record.failed for record in records], book, data.inputs)
    records = tuple(record._replace(failed=runs) for record, runs in zip(records, failed, strict=True))
    vars(data).update(levels=numbers, _numbers=numbers, _codebook=book, _provenance=records)
    vars(data).update(levels=in_form(data, coded=False).levels)


def _unpickled(levels: Sequence[Level], metadata: Any, kind: type[Kind], coded: bool) -> Kind:
    return in_form(from_metadata(levels, metadata, kind), coded)


def _aligned(more: Observations, data: Observations) -> tuple[list[Any], dict[int, Provenance]]:
    """The levels of `more` and their provenance, with the levels and the columns in the order of `data`."""
    columns = column_order(more.inputs, data.inputs)
    if "y" not in (more.output, data.output) and not matches(more.output, [data.output]):
        raise InputError(f"The new rows have the output {more.output!r}, not {data.output!r}.")
    labelled = more._layout is not None and more._layout.level is not None
    order = level_order(more.level_names, data.level_names, labelled)
    check_same_meshes(more._codebook.mesh, data._codebook.mesh, order)
    levels = [level._replace(x=level.x[:, columns]) for level in in_form(more, coded=False).levels]
    labels = more._codebook.labels
    records = [record._replace(failed=with_labels(record.failed, labels)[:, columns]) for record in more._provenance]
    origins = {place: records[i] for place, i in enumerate(order) if i is not None}
    return [None if i is None else levels[i] for i in order], origins

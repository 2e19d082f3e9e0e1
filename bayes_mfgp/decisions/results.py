"""What the results of the decisions share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

Item = TypeVar("Item")


class Listing(Sequence[Item]):
    """A read-only sequence; slices of it are tuples."""

    def __init__(self, items: Sequence[Item], notes: tuple[str, ...] = ()) -> None:
        self._items, self._notes = tuple(items), notes

    @property
    def notes(self) -> tuple[str, ...]:
        """Plain sentences on how the answer was found, such as a rule of the data that it keeps to."""
        return self._notes

    def __len__(self) -> int:
        return len(self._items)

    @overload
    def __getitem__(self, index: int) -> Item: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Item, ...]: ...

    def __getitem__(self, index: int | slice) -> Item | tuple[Item, ...]:
        return self._items[index]

    def __repr__(self) -> str:
        items = "".join(f"    {item!r},\n" for item in self)
        return f"{type(self).__name__}([\n{items}]" + (f", notes={self.notes!r})" if self.notes else ")")


def read_only(values: ArrayLike) -> np.ndarray:
    array = np.array(values, float)
    array.flags.writeable = False
    return array


def plain_fields(result: Any) -> dict[str, Any]:
    """The public attributes, as JSON takes them."""
    return {name: np.asarray(value).tolist() for name, value in vars(result).items() if not name.startswith("_")}


def brief(values: ArrayLike) -> str:
    array = np.asarray(values)
    items = [f"{value:.5g}" if isinstance(value, float) else repr(value) for value in array.ravel().tolist()]
    return items[0] if array.ndim == 0 else f"[{', '.join(items)}]"

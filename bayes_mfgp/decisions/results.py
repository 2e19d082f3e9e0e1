"""What the results of the decisions share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

Item = TypeVar("Item")


class Listing(Sequence[Item]):
    """A read-only sequence; slices of it are tuples."""

    def __init__(self, items: Sequence[Item]) -> None:
        self._items = tuple(items)

    def __len__(self) -> int:
        return len(self._items)

    @overload
    def __getitem__(self, index: int) -> Item: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Item, ...]: ...

    def __getitem__(self, index: int | slice) -> Item | tuple[Item, ...]:
        return self._items[index]

    def __repr__(self) -> str:
        return f"{type(self).__name__}([\n" + "".join(f"    {item!r},\n" for item in self) + "])"


def read_only(values: ArrayLike) -> np.ndarray:
    array = np.array(values, float)
    array.flags.writeable = False
    return array


def brief(values: ArrayLike) -> str:
    array = np.asarray(values)
    items = [f"{value:.5g}" if isinstance(value, float) else repr(value) for value in array.ravel().tolist()]
    return items[0] if array.ndim == 0 else f"[{', '.join(items)}]"

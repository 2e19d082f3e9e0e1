"""Lining up the columns and the levels of new rows with those of a data set."""

from __future__ import annotations

from bayes_mfgp.data.arrays import as_points
from bayes_mfgp.data.names import default_inputs, listing, matches
from bayes_mfgp.errors import InputError


def column_order(new: tuple[str, ...], old: tuple[str, ...]) -> list[int]:
    """Where each old input is among the new: by name, wherever both sides have names."""
    if default_inputs(len(old)) in (new, old):
        return list(range(len(new)))
    if len(new) != len(old):
        raise InputError(f"The new rows have the inputs {listing(new)}, not {listing(old)}.")
    positions = {name: [i] for i, name in enumerate(new)}
    return as_points(positions, old, "The new rows' x")[0].astype(int).tolist()


def check_same_meshes(new: tuple[float, ...] | None, old: tuple[float, ...] | None, order: list[int | None]) -> None:
    if new and old and any(i is not None and new[i] != size for i, size in zip(order, old, strict=False)):
        raise InputError(f"The new rows have the mesh sizes {list(new)}, not {list(old)}.")


def level_order(new: tuple[str, ...], old: tuple[str, ...], labelled: bool) -> list[int | None]:
    """Which new level adds to each old one. Names that only count go by position, unless a table was so `labelled`."""
    numbered = new == tuple(map(str, range(len(new))))
    places = [matches(name, old) for name in new]
    if (labelled or not numbered) and all(len(place) == 1 for place in places):
        by_place = {place[0]: i for i, place in enumerate(places)}
        return [by_place.get(i) for i in range(len(old))]
    return list(range(len(new)))

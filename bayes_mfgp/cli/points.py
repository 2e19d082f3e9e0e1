"""Reading the points for a saved fit."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

import bayes_mfgp as mf
from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.cli.fit_names import load_fit
from bayes_mfgp.cli.options import number
from bayes_mfgp.data.coding import decode, labels_of, missing_inputs
from bayes_mfgp.data.labels import known_codes
from bayes_mfgp.data.names import listing, matches
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.options import Format
from bayes_mfgp.tables.table import Table, read_table


def load_for(saved: Path, points: Path, form: Format) -> mf.Fit:
    """The fit says how to read the points. If the two files were swapped, the reader has the better message."""
    try:
        return load_fit(saved)
    except InputError:
        if points.is_file():
            read_table(points, replace(form, only_labels=True))
        raise


def inputs_at(data: Dataset, level: int) -> list[int]:
    """The inputs that a table of points for this level must have."""
    return np.flatnonzero(~missing_inputs(data)[level]).tolist()


def read_points(path: Path, form: Format, data: Dataset, used: list[int]) -> Table:
    return read_table(path, replace(form, only_labels=all(labels_of(data)[j] for j in used)))


def one_point(texts: dict[str, str], data: Dataset, used: list[int]) -> np.ndarray:
    """(1, used) coded, from the values of `--at`."""
    values = {}
    for name, text in texts.items():
        if len(found := matches(name, data.inputs)) != 1 or found[0] in values:
            raise InputError(f"--at must name each of the inputs {listing(data.inputs)} once, but it has {name!r}.")
        labels = labels_of(data)[found[0]]
        values[found[0]] = known_codes(labels, np.array([text], object), "--at")[0] if labels else number(text, "--at")
    if lacking := [data.inputs[j] for j in used if j not in values]:
        raise InputError(f"--at gives no value for {listing(lacking)}.")
    return np.array([[values[j] for j in used]], float)


def as_given(data: Dataset, used: list[int], values: np.ndarray) -> np.ndarray:
    """The coded `values` of the `used` inputs as the points that a fit takes."""
    return decode(data, _widened(data, used, values))


def outside_notes(data: Dataset, used: list[int], values: np.ndarray) -> list[str]:
    x = _widened(data, used, values)
    beyond = (x < data.bounds[:, 0]) | (x > data.bounds[:, 1])
    if not (count := int(beyond.any(axis=1).sum())):
        return []
    names = listing(name for name, strays in zip(data.inputs, beyond.T, strict=True) if strays.any())
    verb = "lies" if count == 1 else "lie"
    return [f"{count} of {len(x)} points {verb} outside the range of the data, in {names}. Trust those less."]


def _widened(data: Dataset, used: list[int], values: np.ndarray) -> np.ndarray:
    x = np.full((len(values), len(data.inputs)), np.nan)
    x[:, used] = values
    return x

"""The program's sites as quantities with readable names and named dimensions."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.data.observations import Observations
from bayes_mfgp.data.scaling import Scaling
from bayes_mfgp.model.data import LevelData, ModelData
from bayes_mfgp.model.fronts import shift_distance
from bayes_mfgp.model.labels import positions_of
from bayes_mfgp.model.rho import source_site
from bayes_mfgp.model.sites import gate_scales
from bayes_mfgp.model.specification import Specification

Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]


def noise_of(sites: dict[str, np.ndarray], rows: LevelData, level: int) -> np.ndarray:
    """(chain, draw) the standard deviation of a new observation in the middle of the inputs, in scaled units."""
    if rows.known_noise is None:
        return np.hypot(rows.floor, rows.units.noise_in * sites[f"raw_noise_{level}"])
    known = np.maximum(rows.known_noise[rows.mask > 0], rows.floor)
    return np.full(sites["amplitude_0"].shape, np.sqrt(np.mean(known**2)))


def readable(
    sites: dict[str, np.ndarray], spec: Specification, scaled: ModelData, data: Observations, scaling: Scaling
) -> tuple[Variables, dict[str, Any]]:
    """Variables of shape (chain, draw, ...), and the labels along their dimensions.

    `rho`, `noise`, `amplitude` and the inputs' `length_scale` are in the user's units, and the rest in scaled ones.
    On a changed scale, the first three are those at the level's median row, and a length is on the input's own scale.
    """
    levels, sizes = range(len(data.levels)), np.array([rows.units.noise_out for rows in scaled.levels])

    def by_level(name: str, first: int = 0) -> np.ndarray:
        """A tied level has the length scales and the roughness of the one below."""
        owners = (max(t for t in range(level + 1) if f"{name}_{t}" in sites) for level in levels[first:])
        return np.stack([sites[f"{name}_{level}"] for level in owners], axis=2)

    found: Variables = {}
    coords: dict[str, Any] = {"level": list(data.level_names)}
    if len(levels) > 1:
        coords["upper_level"] = list(data.level_names[1:])
        factors = [rows.units.rho_in * rows.units.rho_out for rows in scaled.levels[1:]]
        found["rho"] = ("upper_level",), by_level("raw_rho", 1) * factors
    found["noise"] = ("level",), np.stack([noise_of(sites, scaled.levels[t], t) for t in levels], axis=2) * sizes
    found["amplitude"] = ("level",), by_level("amplitude") * sizes
    if spec.features is None:
        coords["input"] = list(data.inputs)
        found["length_scale"] = ("level", "input"), by_level("length_scale") * scaling.x_scale
    else:
        found["length_scale"] = ("level", "feature"), by_level("length_scale")
    for name in ("roughness", "slope"):
        if f"{name}_0" in sites:
            found[name] = ("level",), by_level(name)

    taken = {f"{name}_{level}" for name in (*found, "raw_rho", "raw_noise") for level in levels}
    for level, source in ((own.number, source) for own in spec.levels for source in own.sources):
        taken.add(name := source_site(level, source))
        found[f"rho_{source}_to_{level}"] = (), sites[name] * sizes[level] / sizes[source]
    for name, values in sites.items():
        if name not in taken:
            dims = tuple(f"{name}_{axis}" for axis in _axes(name, values.ndim - 2))
            if (match := re.fullmatch(r"positions_(\d+)_\d+", name)) and spec.features is None:
                coords[dims[0]] = list(map(str, labels_of(data)[int(match[1])] or ()))
            # A site of the user's feature map must not take the place of one of ours.
            found[name + "_" * (name in found)] = dims, _unstandardised(name, values, scaled)
    return found, coords


def _axes(name: str, count: int) -> list[str]:
    known = {
        "front_weights": "term",
        "gate_weights": "term",
        "front_shift": "step",
        "jump_length_scale": "jump",
        "noise_slope": "feature",
    }
    if re.fullmatch(r"positions_\d+_\d+", name) and count == 2:
        return ["label", "axis"]
    label = known.get(name.rpartition("_")[0])
    return [label] if label and count == 1 else [f"dim_{axis}" for axis in range(count)]


def _unstandardised(name: str, values: np.ndarray, scaled: ModelData) -> np.ndarray:
    if match := re.fullmatch(r"front_weights_(\d+)", name):
        return values * scaled.front_scales[int(match[1])]
    if re.fullmatch(r"positions_\d+_\d+", name) and values.ndim == 4:
        return positions_of(values)
    if re.fullmatch(r"gate_weights_\d+", name):
        return values * gate_scales(scaled.levels[0].x.shape[1])
    return shift_distance(values) if re.fullmatch(r"front_shift_\d+", name) else values

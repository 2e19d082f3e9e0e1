"""A fit of several outputs, or of curves, as the contents of one file. Nothing that is read is trusted."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from bayes_mfgp.compound.curves import CurvesPosterior
from bayes_mfgp.compound.outputs import OutputsPosterior
from bayes_mfgp.data.coding import coded
from bayes_mfgp.data.curves import CurveObservations, curve_of
from bayes_mfgp.data.observations import Observations, from_metadata, to_metadata
from bayes_mfgp.data.outputs import OutputObservations
from bayes_mfgp.errors import InputError
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.storage import settings as stored_settings
from bayes_mfgp.storage.container import Arrays, Variable, damaged
from bayes_mfgp.storage.description import pack_description, unpack_description
from bayes_mfgp.storage.fields import entries, entry, numbers

Whole = OutputsPosterior | CurvesPosterior
Packed = tuple[dict[str, Any], Arrays]


def pack_whole(whole: Whole, pack_part: Callable[[Posterior], Packed]) -> Packed:
    data = (whole.numbers if isinstance(whole, CurvesPosterior) else whole).data
    metadata = {
        "kind": "outputs",
        "data": to_metadata(data._runs),
        "outputs": data.outputs,
        "settings": stored_settings.describe(whole.settings),
        "parts": (parts := []),
    }
    arrays: Arrays = {}
    for t, (runs, values, level) in enumerate(zip(data._numbers, data._values, data.levels, strict=True)):
        tables = {"y": values, "known_noise": level.noise}
        arrays |= {f"{k}_{t}": Variable((f"row_{t}", "output"), v) for k, v in tables.items() if v is not None}
        arrays[f"x_{t}"] = Variable((f"row_{t}", "input"), runs.x)
    for j, part in enumerate(whole.parts):
        described, own = pack_part(part)
        parts.append(described)
        for name, (dimensions, values) in own.items():
            arrays[_prefix(j) + name] = Variable(tuple(_prefix(j) + dimension for dimension in dimensions), values)
    if isinstance(whole, CurvesPosterior):
        described, own = pack_description(whole.description)
        metadata |= {"kind": "curves", "along": whole.data.along, "description": described}
        arrays |= own | _pack_curves(whole.data)
    return metadata, arrays


def unpack_whole(
    metadata: Any, arrays: Arrays, passed: dict[str, Any], unpack_part: Callable[[Any, Arrays], Posterior]
) -> Whole:
    if (kind := entry(metadata, "kind", str)) not in ("outputs", "curves"):
        raise damaged("it is of an unknown kind")
    settings, data = stored_settings.rebuild(entry(metadata, "settings", dict), passed), _outputs(metadata, arrays)
    if len(described := entries(metadata, "parts", dict)) != len(data.outputs):
        raise damaged("it does not hold a fit for each output")
    parts = tuple(
        unpack_part(own, {k.removeprefix(_prefix(j)): v for k, v in arrays.items() if k.startswith(_prefix(j))})
        for j, own in enumerate(described)
    )
    if not all(_same_rows(part.data, coded(data[j])) for j, part in enumerate(parts)):
        raise damaged("the rows of an output do not match the data")
    if len({(part.method, part.shape) for part in parts}) > 1:
        raise damaged("its outputs differ in their method or their draws")
    if kind == "outputs":
        return OutputsPosterior(data, settings, parts)
    description = unpack_description(entry(metadata, "description", dict), arrays, len(data.levels))
    if len(description.names) != len(parts) or any(
        len(part.data.levels) < len(data.levels) for part in parts[description.landmarks :]
    ):
        raise damaged("its places and modes do not match its fits")
    curves = _curves(data._runs, entry(metadata, "along", str), arrays)
    ends = description.axis.low, description.axis.high
    if ends != (curves.grids[-1].min(), curves.grids[-1].max()) or (
        description.axis.is_log and min(map(min, curves.grids)) <= 0
    ):
        raise damaged("its axis does not match its grids")
    return CurvesPosterior(curves, settings, description, OutputsPosterior(data, parts[0].settings, parts))


def _prefix(output: int) -> str:
    return f"output_{output}_"


def _same_rows(saved: Observations, expected: Observations) -> bool:
    names = [(own.inputs, own.output, own.level_names, own._codebook) for own in (saved, expected)]
    levels = zip(saved.levels, expected.levels, strict=False)
    return names[0] == names[1] and all(np.array_equal(a.x, b.x) and np.array_equal(a.y, b.y) for a, b in levels)


def _outputs(metadata: Any, arrays: Arrays) -> OutputObservations:
    described, names = entry(metadata, "data", dict), entries(metadata, "outputs", str)
    levels, values, noise = [], [], []
    for t in range(len(entries(described, "level_names", str))):
        x = numbers(arrays, f"x_{t}", (None, len(entries(described, "inputs", str))))
        levels.append((x, np.arange(len(x))))
        values.append(numbers(arrays, f"y_{t}", shape := (len(x), len(names)), finite=False))
        noise.append(numbers(arrays, f"known_noise_{t}", shape) if f"known_noise_{t}" in arrays else None)
    try:
        return OutputObservations.of(from_metadata(levels, described, Observations), names, values, noise)
    except InputError as error:
        raise damaged(f"its data is not valid ({str(error).rstrip('.'):.200})") from error


def _pack_curves(data: CurveObservations) -> Arrays:
    arrays = {}
    for t, (grid, curves) in enumerate(zip(data.grids, data._curves, strict=True)):
        arrays[f"grid_{t}"] = Variable((f"point_{t}",), grid)
        arrays[f"curve_size_{t}"] = Variable((f"row_{t}",), np.array([len(own.grid) for own in curves]))
        for name, columns in zip(("curve_place", "curve_value"), zip(*curves, strict=True), strict=True):
            arrays[f"{name}_{t}"] = Variable((f"curve_point_{t}",), np.concatenate(columns))
    return arrays


def _curves(runs: Observations, along: str, arrays: Arrays) -> CurveObservations:
    grids, columns = [], []
    for t, size in enumerate(runs.sizes):
        sizes, places = numbers(arrays, f"curve_size_{t}", (size,)), numbers(arrays, f"curve_place_{t}", (None,))
        if sizes.min() < 0 or sizes.sum() != len(places) or (sizes % 1).any():
            raise damaged("the sizes of its curves do not match their values")
        grids.append(numbers(arrays, f"grid_{t}", (None,)))
        values, ends = numbers(arrays, f"curve_value_{t}", places.shape), np.cumsum(sizes[:-1]).astype(int)
        columns.append(zip(np.split(places, ends), np.split(values, ends), strict=True))
    try:
        return CurveObservations.of(runs, along, [[curve_of(*run, "a run") for run in own] for own in columns], grids)
    except InputError as error:
        raise damaged(f"its curves are not valid ({str(error).rstrip('.'):.200})") from error

"""A fit's structure and scaling as metadata and arrays, and back.

The file counts rows in the user's order, and the program in its own.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_mfgp.data.observations import Observations
from bayes_mfgp.data.scaling import Scaling, row_order
from bayes_mfgp.data.transforms import Transform, ends_of
from bayes_mfgp.errors import InputError
from bayes_mfgp.gp import polynomials
from bayes_mfgp.model.settings import checked_scale
from bayes_mfgp.model.structure import NOISE_FLOOR, Break, LevelStructure, Status, Structure
from bayes_mfgp.storage.container import Arrays, Variable, damaged
from bayes_mfgp.storage.fields import entries, entry, numbers

MOST_BREAKS = 64
FLAGS = ("link", "curve", "unrelated", "tied", "uneven_noise")
SCALING = {
    "x_centre": "input",
    "x_scale": "input",
    **dict.fromkeys(("y_centre", "y_scale", "y_slope", "below_slope"), "level"),
}


def pack_structure(structure: Structure, scaling: Scaling, data: Observations) -> tuple[dict[str, Any], Arrays]:
    metadata = {
        "breaks": [{"kind": item.kind, "first_level": int(item.first_level)} for item in structure.breaks],
        "sources": [list(map(int, level.sources)) for level in structure.levels],
        "placed": [list(map(int, level.placed)) for level in structure.levels],
        "floor": structure.floor,
        "doubted": structure.levels[-1].doubted,
        "input_scales": scaling.x_transforms,
        "output_scales": scaling.y_transforms,
        **{name: [bool(getattr(level, name)) for level in structure.levels] for name in FLAGS},
    }
    arrays = {name: Variable((dimension,), getattr(scaling, name)) for name, dimension in SCALING.items()}
    if structure.fronts:
        arrays["front_scales"] = Variable(("front", "term"), np.array(structure.front_scales))
    for level, own in enumerate(structure.levels):
        row, order = f"row_{level}", row_order(data, level)
        back = np.argsort(order)
        if structure.fronts:
            arrays[f"sides_{level}"] = Variable((row, "front"), own.sides[back].astype(np.int8))
        if not own.kept.all():
            arrays[f"status_{level}"] = Variable((row,), own.status[back].astype(np.int8))
        if own.credence is not None:
            arrays[f"credence_{level}"] = Variable((row,), own.credence[back])
        if own.unseen is not None:
            arrays[f"unseen_{level}"] = Variable(("factor", "constant_and_input", f"unseen_term_{level}"), own.unseen)
        if own.inducing is not None:
            arrays[f"inducing_{level}"] = Variable((f"inducing_point_{level}",), order[own.inducing])
    return metadata, arrays


def unpack_scaling(metadata: Any, arrays: Arrays, data: Observations) -> Scaling:
    sizes = {"input": len(data.inputs), "level": len(data.levels)}
    found = {name: numbers(arrays, name, (sizes[dimension],)) for name, dimension in SCALING.items()}
    if min(values.min() for name, values in found.items() if not name.endswith("centre")) <= 0:
        raise damaged("a scale of the data is not positive")
    inputs, outputs = (
        tuple(map(_transform, entries(metadata, name, list))) for name in ("input_scales", "output_scales")
    )
    if (len(inputs), len(outputs)) != tuple(sizes.values()) or not all(t.is_linear or t.margin for t in inputs):
        raise damaged("its scales do not match the data")
    return Scaling(**found, x_transforms=inputs, y_transforms=outputs)


def unpack_structure(metadata: Any, arrays: Arrays, data: Observations, scaling: Scaling) -> Structure:
    breaks = [Break(entry(b, "kind", str), entry(b, "first_level", int)) for b in entries(metadata, "breaks", dict)]
    firsts, count = [item.first_level for item in breaks], len(data.levels)
    flags, sources = {name: entries(metadata, name, bool) for name in FLAGS}, entries(metadata, "sources", list)
    flagged = all(len(own) == count for own in (*flags.values(), sources)) and not any(
        flags[name][0] for name in FLAGS[:-1]
    )
    known = all(item.kind in ("front", "gate") and 0 <= item.first_level < count for item in breaks)
    ordered = all(own == [s for s in range(level - 1) if s in own] for level, own in enumerate(sources))
    if not (known and flagged and ordered) or firsts != sorted(firsts) or len(breaks) > MOST_BREAKS:
        raise damaged("its jumps or links do not match the levels")
    plain, placed = Structure.plain(data), entries(metadata, "placed", list)
    placeable = [column for column, labels in enumerate(plain.labels) if labels > 2]
    if len(placed) != count or any(own != [column for column in placeable if column in own] for own in placed):
        raise damaged("its labels' positions do not match the categories")
    fronts, levels = sum(item.kind == "front" for item in breaks), []
    for level in range(count):
        own = {name: values[level] for name, values in flags.items()} | _level_arrays(
            arrays, data, scaling, level, fronts
        )
        own |= {"sources": tuple(map(int, sources[level])), "placed": tuple(map(int, placed[level]))}
        levels.append(LevelStructure(**own, lacks=plain.levels[level].lacks))
    terms = len(polynomials.exponents(len(data.inputs)))
    scales = tuple(numbers(arrays, "front_scales", (fronts, terms))) if fronts else ()
    doubtable = [None, *["link"] * levels[-1].link, *["front"] * (breaks[-1:] == [("front", count - 1)])]
    if (doubted := metadata.get("doubted", "")) not in doubtable:
        raise damaged("the part that is in doubt is not one that the model has")
    if not NOISE_FLOOR <= (floor := entry(metadata, "floor", float)) <= 1:
        raise damaged("its least noise is out of range")
    structure = Structure(scaling.scales, tuple(levels), tuple(breaks), scales, labels=plain.labels, floor=floor)
    return structure.with_level(-1, doubted=doubted)


def _transform(described: list[Any]) -> Transform:
    try:
        scale, margin = described
        transform = Transform(checked_scale("a column", scale), float(margin))
    except (InputError, ValueError, TypeError, OverflowError) as error:
        raise damaged("a column's scale is unreadable") from error
    if scale == "auto" or not 0 <= transform.margin < np.diff(ends_of(transform.scale)).item() / 2:
        raise damaged("a column's scale is unreadable")
    return transform


def _level_arrays(arrays: Arrays, data: Observations, scaling: Scaling, level: int, fronts: int) -> dict[str, Any]:
    order, is_top = row_order(data, level), level == len(data.levels) - 1

    def optional(name: str, *shape: int | None) -> np.ndarray | None:
        return numbers(arrays, f"{name}_{level}", shape) if f"{name}_{level}" in arrays else None

    sides = numbers(arrays, f"sides_{level}", (len(order), fronts)) if fronts else np.zeros((len(order), 0))
    if not np.isin(sides, (0, 1)).all():
        raise damaged("a row's side of a jump is neither 0 nor 1")
    status = np.zeros(len(order)) if (saved := optional("status", len(order))) is None else saved
    kept, admitted = status == Status.KEPT, scaling.y_transforms[level].admits(data.levels[level].y)
    if not np.isin(status, list(Status)).all() or not kept.any() or not admitted[kept].all():
        raise damaged("its rows that are set aside do not match the data")
    credence = optional("credence", len(order))
    if credence is not None:
        allowed = np.all((credence >= 0) & (credence <= (admitted & ~kept)))
        if not (is_top and allowed and credence.any()):
            raise damaged("its doubt about the rows that are set aside is out of range")
    if (inducing := optional("inducing", None)) is not None:
        if is_top or not np.isin(inducing, order).all() or len(np.unique(inducing)) < len(inducing):
            raise damaged("its inducing points are not rows of a cheap level")
        inducing = np.argsort(order)[inducing.astype(int)]
    return {
        "sides": sides[order] > 0,
        "status": status[order].astype(np.int8),
        "credence": None if credence is None else credence[order],
        "unseen": optional("unseen", 2, 1 + len(data.inputs), None),
        "inducing": inducing,
    }

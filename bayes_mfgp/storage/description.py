"""What turns a curve's numbers into the curve, as metadata and arrays, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_mfgp.curves.description import Axis, Description
from bayes_mfgp.curves.warp import Warp
from bayes_mfgp.data.limits import MAX_MAGNITUDE
from bayes_mfgp.storage.container import Arrays, Variable, damaged
from bayes_mfgp.storage.fields import entries, entry, numbers
from bayes_mfgp.storage.structure import _transform

DIMENSIONS = {
    "u": ("aligned_point",),
    "modes": ("mode", "aligned_point"),
    "centres": ("level", "aligned_point"),
    "gains": ("level",),
    "rest": ("level", "aligned_point"),
    "rest_shapes": ("level", "rest_shape", "aligned_point"),
    "noise": ("level",),
}


def pack_description(own: Description) -> tuple[dict[str, Any], Arrays]:
    lists = {"home": own.warp.home, "margin": own.warp.margin, "reach": own.warp.reach, "ends": own.axis[:2]}
    lists |= {name: getattr(own, name) for name in ("chained", "heights", "widths", "errors")}
    metadata = {name: np.asarray(values).tolist() for name, values in lists.items()}
    metadata |= {"rigid": bool(own.warp.rigid), "log_grid": own.axis.is_log, "scale": own.transform}
    return metadata, {f"curve_{name}": Variable(dims, getattr(own, name)) for name, dims in DIMENSIONS.items()}


def unpack_description(metadata: Any, arrays: Arrays, levels: int) -> Description:
    sizes = {"level": levels, "aligned_point": len(numbers(arrays, "curve_u", (None,)))}
    found = {name: numbers(arrays, f"curve_{name}", tuple(map(sizes.get, dims))) for name, dims in DIMENSIONS.items()}
    chained = np.array(entries(metadata, "chained", bool), bool)
    counts = dict.fromkeys(("home", "heights", "widths"), len(chained)) | dict.fromkeys(
        ("margin", "reach", "ends", "errors"), 2
    )
    lists = {name: np.array(entries(metadata, name, float)) for name in counts}
    valid = all(len(lists[name]) == count for name, count in counts.items()) and not chained[:1].any()
    valid = valid and all(np.all(np.abs(own) <= MAX_MAGNITUDE) for own in (*lists.values(), *found.values()))
    ascending = found["u"], np.insert(lists["reach"], 1, lists["home"]) if valid else np.zeros(2), lists["ends"]
    positive = np.r_[found["rest"].ravel(), np.abs(found["gains"]), lists["widths"], *map(np.diff, ascending)]
    if not valid or positive.min() <= 0 or np.r_[found["noise"], lists["margin"]].min() < 0:
        raise damaged("its description of the curves is not valid")
    return Description(
        axis=Axis(*lists["ends"].tolist(), is_log=entry(metadata, "log_grid", bool)),  # type: ignore[misc]
        transform=_transform(entry(metadata, "scale", list)),
        warp=Warp(lists["home"], lists["margin"], entry(metadata, "rigid", bool), tuple(lists["reach"].tolist())),
        chained=chained,
        **{name: lists[name] for name in ("heights", "widths", "errors")},
        **found,
    )

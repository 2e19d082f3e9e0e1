"""Bringing the contents of an older file up to the present format, one version at a time."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_mfgp.storage.container import Arrays, Variable, damaged

# The first release drew trees of at most this many steps.
LONGEST_TREE = 127


def upgraded(metadata: Any, arrays: Arrays, version: int) -> tuple[Any, Arrays]:
    for migrate in MIGRATIONS[version - 1 :]:
        try:
            metadata, arrays = migrate(metadata, arrays)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise damaged(f"it lacks part of what format version {version} holds") from error
    return metadata, arrays


def _from_1(metadata: Any, arrays: Arrays) -> tuple[Any, Arrays]:
    """Version 1 has every column on a linear scale, every row kept, one noise and one ρ for a level."""
    levels, inputs, settings = len(metadata["link"]), len(metadata["data"]["inputs"]), metadata["settings"]
    is_ar1 = (settings["features"], settings["trend"], settings["jumps"], settings["link"]) == (
        None,
        "constant",
        False,
        False,
    )
    metadata = metadata | {
        "settings": settings | {"scales": "linear", "outliers": False, "plain_noise": settings["vague"] or is_ar1},
        "input_scales": [["linear", 0.0]] * inputs,
        "output_scales": [["linear", 0.0]] * levels,
        **{name: [False] * levels for name in ("curve", "tied", "uneven_noise")},
        "pooled": False,
        "tempered": False,
        "doubted": None,
        "floor": 1e-4,
        "sources": [[]] * levels,
        "placed": [[]] * levels,
    }
    arrays = arrays | {name: Variable(("level",), np.ones(levels)) for name in ("y_slope", "below_slope")}
    if isinstance(features := settings["features"], dict) and features["type"] == "GaussianProcessMap":
        metadata["settings"]["features"] = features | {"type": "StationaryMap"}
    if metadata["method"] == "nuts":
        diverging, steps = arrays["sampler_diverging"], arrays["sampler_n_steps"]
        counts = {
            "transitions": np.ones_like(steps.values),
            "diverging": diverging.values,
            "max_depth": 1 * (steps.values >= LONGEST_TREE),
        }
        arrays |= {f"sampler_n_{name}": steps._replace(values=values) for name, values in counts.items()}
    return metadata, arrays


MIGRATIONS = (_from_1,)

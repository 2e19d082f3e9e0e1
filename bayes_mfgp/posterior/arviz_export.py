"""A posterior in the form that ArviZ takes."""

from __future__ import annotations

import json
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.runtime.overrides import ignoring_warnings

if TYPE_CHECKING:
    from xarray import DataTree

    from bayes_mfgp.posterior.parameters import Variables
    from bayes_mfgp.posterior.posterior import Posterior

# The dimensions and the data of the export.
RESERVED = ("chain", "draw", "row", "input", "x", "y")


def to_tree(posterior: Posterior) -> DataTree:
    """The draws, the sampler's statistics, and the top level's rows with their pointwise log likelihood.

    The user's column names appear only as labels and attributes. As names of variables they could clash with ours, or
    be read as paths (`T/K`).
    """
    from arviz_base import from_dict

    parameters, coords = posterior.parameters()
    parameters = _exportable(parameters)
    data, top = posterior.data, posterior.data.levels[-1]
    groups = {
        "posterior": {name: values for name, (_, values) in parameters.items()},
        "sample_stats": posterior.stats,
        "log_likelihood": {"y": posterior.log_likelihood},
        "observed_data": {"y": top.y},
        "constant_data": {"x": top.x},
    }
    tree = from_dict(
        # Copies, so that editing the export cannot change the fit.
        {group: {name: np.array(v) for name, v in arrays.items()} for group, arrays in groups.items() if arrays},
        sample_dims=["chain", "draw"],
        dims={name: list(dims) for name, (dims, _) in parameters.items()} | {"y": ["row"], "x": ["row", "input"]},
        coords={"input": list(data.inputs), **coords, "row": np.arange(len(top.y))},
        check_conventions=False,
    )
    tree["observed_data"]["y"].attrs["long_name"] = data.output
    if labels := {name: list(map(str, own)) for name, own in zip(data.inputs, labels_of(data), strict=True) if own}:
        tree["constant_data"]["x"].attrs["labels"] = json.dumps(labels)
    tree["posterior"].attrs.update(inference_library="bayes-mfgp", inference_method=posterior.method)
    return tree


def _exportable(parameters: Variables) -> Variables:
    """The sites of a user's feature map can have any name, such as `net/w` from NumPyro's `scope`."""
    dims = _renamed([dim for own, _ in parameters.values() for dim in own], set())
    names = _renamed(list(parameters), {*RESERVED, *dims.values()})
    return {names[name]: (tuple(dims[dim] for dim in own), values) for name, (own, values) in parameters.items()}


def _renamed(names: list[str], reserved: set[str]) -> dict[str, str]:
    """A tree reads `/` as a path, so it becomes a dot. A name that is then in use gains an underscore."""
    found = {name: name for name in names if "/" not in name and name not in reserved}
    for name in names:
        if name not in found:
            free = name.replace("/", ".")
            while free in reserved or free in found.values():
                free += "_"
            found[name] = free
    return found


def to_arviz(posterior: Posterior) -> Any:
    return as_installed(to_tree(posterior))


def as_installed(tree: DataTree) -> Any:
    """A `DataTree` for ArviZ 1.x, or an `InferenceData` for ArviZ 0.x, which rejects trees."""
    if not version("arviz").startswith("0."):
        return tree
    with ignoring_warnings(r"\s*ArviZ is undergoing a major refactor", FutureWarning):
        import arviz

    groups: dict[str, Any] = {name: group.to_dataset() for name, group in tree.children.items()}
    return arviz.InferenceData(**groups)

"""The draws of several outputs, or of a curve's numbers, as one tree for ArviZ."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from bayes_mfgp.compound.curves import CurvesPosterior
from bayes_mfgp.compound.outputs import OutputsPosterior
from bayes_mfgp.posterior.arviz_export import as_installed, to_tree


def to_arviz(whole: OutputsPosterior | CurvesPosterior) -> Any:
    """What every output has gains the dimension `output`. Any other parameter ends in its output's number."""
    own = whole.numbers if isinstance(whole, CurvesPosterior) else whole
    names, trees = list(own.data.outputs), [to_tree(part) for part in own.parts]
    draws = [tree["posterior"].to_dataset() for tree in trees]
    posterior = {}
    for name in dict.fromkeys(str(name) for one in draws for name in one.data_vars):
        having = {j: one[name] for j, one in enumerate(draws) if name in one}
        first = next(iter(having.values()))
        if len(having) == len(names) and all(
            v.shape == first.shape and v.coords.equals(first.coords) for v in having.values()
        ):
            stacked = xr.concat(list(having.values()), xr.DataArray(names, dims="output", name="output"))
            posterior[name] = stacked.transpose("chain", "draw", "output", ...)
        else:
            posterior |= {f"{name}.{j}": v.rename({d: f"{d}.{j}" for d in v.dims[2:]}) for j, v in having.items()}

    # One observation for each value that was measured, so that ArviZ's cross-validation meets no gap.
    output, row = np.nonzero(np.isfinite(own.data.levels[-1].y.T))
    coords = {"output_of": ("value", np.array(names)[output]), "row_of": ("value", row), "value": np.arange(len(row))}

    def by_value(group: str) -> xr.Dataset:
        return (
            xr.concat([tree[group].to_dataset() for tree in trees], "row")
            .drop_vars("row")
            .rename(row="value")
            .assign_coords(coords)
        )

    groups = {"posterior": xr.Dataset(posterior, attrs=draws[0].attrs)}
    groups |= {group: by_value(group) for group in ("log_likelihood", "observed_data")}
    groups["observed_data"]["y"].attrs["long_name"] = own.data.output
    x = xr.DataArray(np.array(own.data._numbers[-1].x), {"input": list(own.data.inputs)}, ("row", "input"))
    groups["constant_data"] = xr.Dataset({"x": x})
    if "sample_stats" in trees[0].children:
        groups["sample_stats"] = _joint_statistics([tree["sample_stats"].to_dataset() for tree in trees])
    return as_installed(xr.DataTree.from_dict(groups))


def _joint_statistics(parts: list[xr.Dataset]) -> xr.Dataset:
    """As of one sampler on them all, which has diverged if any has."""
    stacked = xr.concat(parts, "output")
    means = stacked[["acceptance_rate", "step_size"]].mean("output")
    return stacked.sum("output").assign(means).assign(diverging=stacked["diverging"].any("output"))

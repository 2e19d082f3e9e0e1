"""A posterior as metadata and named arrays, and back. Nothing that is read is trusted."""

from __future__ import annotations

from typing import Any
from urllib.parse import quote

import numpy as np

from bayes_mfgp.data.observations import Observations, from_metadata, to_metadata
from bayes_mfgp.errors import InputError
from bayes_mfgp.posterior.few_draws import MOST_CHOSEN, FewDraws
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.storage import settings as stored_settings
from bayes_mfgp.storage.container import Arrays, Variable, damaged
from bayes_mfgp.storage.fields import entries, entry, numbers
from bayes_mfgp.storage.structure import pack_structure, unpack_scaling, unpack_structure

STATISTICS = {
    "diverging": bool,
    "energy": float,
    "lp": float,
    "n_steps": int,
    "acceptance_rate": float,
    "step_size": float,
    "n_transitions": int,
    "n_diverging": int,
    "n_max_depth": int,
}


def pack(posterior: Posterior) -> tuple[dict[str, Any], Arrays]:
    data = posterior.data
    chosen, arrays = pack_structure(posterior.structure, posterior.scaling, data)
    metadata = {
        "method": posterior.method,
        "seed": posterior.seed,
        "data": to_metadata(data),
        "settings": stored_settings.describe(posterior.settings),
        "held": list(map(int, posterior.held)),
        "pooled": posterior.pooled,
        "tempered": posterior.tempered,
        "sites": list(posterior.sites),
        "notes": posterior.notes,
    }
    for level, (x, y, noise) in enumerate(data.levels):
        row = f"row_{level}"
        arrays |= {f"x_{level}": Variable((row, "input"), x), f"y_{level}": Variable((row,), y)}
        if noise is not None:
            arrays[f"known_noise_{level}"] = Variable((row,), noise)
    for name, values in posterior.sites.items():
        axes = (f"{_site_variable(name)}_dim_{axis}" for axis in range(values.ndim - 2))
        arrays[_site_variable(name)] = Variable(("chain", "draw", *axes), np.array(values, float))
    for name, values in posterior.stats.items():
        arrays[f"sampler_{name}"] = Variable(
            ("chain", "draw"), values.astype(np.int8) if values.dtype == bool else values
        )
    if len((few := posterior.few_draws).numbers):
        arrays |= {f"few_{name}": Variable(("few_draw",), values) for name, values in few._asdict().items()}
    return metadata | chosen, arrays


def unpack(metadata: Any, arrays: Arrays, passed: dict[str, Any]) -> Posterior:
    """`passed` holds the arguments of `load`."""
    data = _data(metadata, arrays)
    settings = stored_settings.rebuild(entry(metadata, "settings", dict), passed)
    method, seed = entry(metadata, "method", str), entry(metadata, "seed", int)
    shape = numbers(arrays, "site_amplitude_0", (None, None)).shape
    if method not in ("map", "nuts") or seed < 0 or (method == "map" and shape != (1, 1)):
        raise damaged("its method or its seed is not valid")
    sites = {name: _site(arrays, name, shape) for name in entries(metadata, "sites", str)}
    stats = {name: _statistic(arrays, name, shape) for name in STATISTICS if method == "nuts"}
    if stats and not np.all((stats["n_transitions"] > 0) & (stats["n_diverging"] <= stats["n_transitions"])):
        raise damaged("the sampler's counts of transitions are inconsistent")
    held = entries(metadata, "held", int)
    if held not in ((), tuple(range(len(data.levels) - 1))):
        raise damaged("its list of held levels does not match the data")
    scaling = unpack_scaling(metadata, arrays, data)
    structure, notes = unpack_structure(metadata, arrays, data, scaling), entries(metadata, "notes", str)
    how = {name: entry(metadata, name, bool) for name in ("pooled", "tempered")}
    few = _few_draws(arrays, shape[0] * shape[1]) if "few_numbers" in arrays else None
    return Posterior(
        data, settings, scaling, structure, method, seed, sites, stats, held, notes, **how, saved_draws=few
    )


def _few_draws(arrays: Arrays, count: int) -> FewDraws:
    chosen = numbers(arrays, "few_numbers", (None,))
    weights = numbers(arrays, "few_weights", chosen.shape)
    if not (np.isin(chosen, np.arange(count)).all() and ((weights > 0) & (weights <= 1)).all()):
        raise damaged("the draws that predictions use are not among its draws")
    if abs(weights.sum() - 1) > 1e-9 or len(chosen) > MOST_CHOSEN:
        raise damaged("the weights of the draws that predictions use do not add up")
    return FewDraws(chosen.astype(int), weights)


def _site_variable(name: str) -> str:
    # A feature map of the user's may put a slash in a site's name, which NetCDF would take for a group.
    return f"site_{quote(name, safe='', errors='replace')}"


def _site(arrays: Arrays, name: str, shape: tuple[int, ...]) -> np.ndarray:
    variable = _site_variable(name)
    own_axes = arrays[variable].values.ndim - 2 if variable in arrays else 0
    return numbers(arrays, variable, (*shape, *[None] * own_axes))


def _statistic(arrays: Arrays, name: str, shape: tuple[int, ...]) -> np.ndarray:
    kind = STATISTICS[name]
    values = numbers(arrays, f"sampler_{name}", shape, finite=kind is not float)
    if kind is not float and not ((values >= 0) & (values < 2**31)).all():
        raise damaged(f"the sampler's {name!r} is out of range")
    return values.astype(kind)


def _data(metadata: Any, arrays: Arrays) -> Observations:
    names, levels = entry(metadata, "data", dict), []
    for level in range(len(entries(names, "level_names", str))):
        x = numbers(arrays, f"x_{level}", (None, len(entries(names, "inputs", str))))
        noise = numbers(arrays, f"known_noise_{level}", (len(x),)) if f"known_noise_{level}" in arrays else None
        levels.append((x, numbers(arrays, f"y_{level}", (len(x),)), noise))
    try:
        return from_metadata(levels, names, Observations)
    except InputError as error:
        raise damaged(f"its data is not valid ({str(error).rstrip('.'):.200})") from error

"""A posterior as metadata and named arrays, and back. Nothing that is read is trusted."""

from __future__ import annotations

from typing import Any
from urllib.parse import quote

import numpy as np

from bayes_mfgp.data.observations import Observations, from_metadata, to_metadata
from bayes_mfgp.data.scaling import Scaling, row_order
from bayes_mfgp.errors import InputError
from bayes_mfgp.gp import polynomials
from bayes_mfgp.model.settings import Break, Structure
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.storage import settings as stored_settings
from bayes_mfgp.storage.container import Arrays, Variable, damaged

STATISTICS = {
    "diverging": bool,
    "energy": float,
    "lp": float,
    "n_steps": int,
    "acceptance_rate": float,
    "step_size": float,
}
MOST_BREAKS = 64


def pack(posterior: Posterior) -> tuple[dict[str, Any], Arrays]:
    data, structure = posterior.data, posterior.structure
    metadata = {
        "method": posterior.method,
        "seed": posterior.seed,
        "data": to_metadata(data),
        "settings": stored_settings.describe(posterior.settings),
        "breaks": [{"kind": item.kind, "first_level": int(item.first_level)} for item in structure.breaks],
        "link": list(map(bool, structure.link)),
        "unrelated": list(map(bool, structure.unrelated)),
        "held": list(map(int, posterior.held)),
        "sites": list(posterior.sites),
        "notes": posterior.notes,
    }
    arrays: Arrays = {}
    for level, (x, y, noise) in enumerate(data.levels):
        row, order = f"row_{level}", row_order(data, level)
        arrays |= {f"x_{level}": Variable((row, "input"), x), f"y_{level}": Variable((row,), y)}
        if noise is not None:
            arrays[f"known_noise_{level}"] = Variable((row,), noise)
        # The file counts rows in the user's order, and the program in its own.
        if structure.fronts:
            sides = structure.sides[level][np.argsort(order)]
            arrays[f"sides_{level}"] = Variable((row, "front"), sides.astype(np.int8))
        if (inducing := structure.inducing[level]) is not None:
            arrays[f"inducing_{level}"] = Variable((f"inducing_point_{level}",), order[inducing])
    if structure.fronts:
        arrays["front_scales"] = Variable(("front", "term"), structure.front_scales)
    for name, values in posterior.scaling._asdict().items():
        arrays[name] = Variable(("input" if name.startswith("x") else "level",), values)
    for name, values in posterior.sites.items():
        axes = (f"{_site_variable(name)}_dim_{axis}" for axis in range(values.ndim - 2))
        arrays[_site_variable(name)] = Variable(("chain", "draw", *axes), np.array(values, float))
    for name, values in posterior.stats.items():
        arrays[f"sampler_{name}"] = Variable(
            ("chain", "draw"), values.astype(np.int8) if values.dtype == bool else values
        )
    return metadata, arrays


def unpack(metadata: Any, arrays: Arrays, passed: dict[str, Any]) -> Posterior:
    """`passed` holds the arguments of `load`."""
    data = _data(metadata, arrays)
    settings = stored_settings.rebuild(_entry(metadata, "settings", dict), passed)
    method, seed = _entry(metadata, "method", str), _entry(metadata, "seed", int)
    shape = numbers(arrays, "site_amplitude_0", (None, None)).shape
    if method not in ("map", "nuts") or seed < 0 or (method == "map" and shape != (1, 1)):
        raise damaged("its method or its seed is not valid")
    sites = {name: _site(arrays, name, shape) for name in _entries(metadata, "sites", str)}
    stats = {name: _statistic(arrays, name, shape) for name in STATISTICS if method == "nuts"}
    held = _entries(metadata, "held", int)
    if held not in ((), tuple(range(len(data.levels) - 1))):
        raise damaged("its list of held levels does not match the data")
    scaling, structure, notes = (
        _scaling(arrays, data),
        _structure(metadata, arrays, data),
        _entries(metadata, "notes", str),
    )
    return Posterior(data, settings, scaling, structure, method, seed, sites, stats, held, notes)


def numbers(arrays: Arrays, name: str, shape: tuple[int | None, ...], finite: bool = True) -> np.ndarray:
    """A variable as float64. None in `shape` allows any length but zero."""
    if name not in arrays:
        raise damaged(f"the variable {name!r:.80} is missing")
    values = arrays[name].values
    if values.ndim != len(shape) or not all(
        n and n == (size or n) for n, size in zip(values.shape, shape, strict=True)
    ):
        raise damaged(f"the variable {name!r} has the shape {values.shape}, which is inconsistent with the others")
    if finite and not np.isfinite(values).all():
        what = "draws" if name.startswith("site_") else "numbers"
        raise damaged(f"the variable {name!r} has {what} that are not finite")
    return values.astype(float)


def _entry(record: Any, name: str, kind: type) -> Any:
    if not isinstance(record, dict) or type(record.get(name)) is not kind:
        raise damaged(f"the entry {name!r} of its metadata is missing or unreadable")
    return record[name]


def _entries(record: Any, name: str, kind: type) -> tuple[Any, ...]:
    return tuple(_entry({name: item}, name, kind) for item in _entry(record, name, list))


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
    names, levels = _entry(metadata, "data", dict), []
    for level in range(len(_entries(names, "level_names", str))):
        x = numbers(arrays, f"x_{level}", (None, len(_entries(names, "inputs", str))))
        noise = numbers(arrays, f"known_noise_{level}", (len(x),)) if f"known_noise_{level}" in arrays else None
        levels.append((x, numbers(arrays, f"y_{level}", (len(x),)), noise))
    try:
        return from_metadata(levels, names, Observations)
    except InputError as error:
        raise damaged(f"its data is not valid ({str(error).rstrip('.'):.200})") from error


def _scaling(arrays: Arrays, data: Observations) -> Scaling:
    sizes = {"x": len(data.inputs), "y": len(data.levels)}
    scaling = Scaling._make(numbers(arrays, name, (sizes[name[0]],)) for name in Scaling._fields)
    if min(scaling.x_scale.min(), scaling.y_scale.min()) <= 0:
        raise damaged("a scale of the data is not positive")
    return scaling


def _structure(metadata: Any, arrays: Arrays, data: Observations) -> Structure:
    breaks = [Break(_entry(b, "kind", str), _entry(b, "first_level", int)) for b in _entries(metadata, "breaks", dict)]
    firsts, levels = [item.first_level for item in breaks], len(data.levels)
    link, unrelated = _entries(metadata, "link", bool), _entries(metadata, "unrelated", bool)
    flagged = all(len(flags) == levels and not flags[0] for flags in (link, unrelated))
    known = all(item.kind in ("front", "gate") and 0 <= item.first_level < levels for item in breaks)
    if not known or firsts != sorted(firsts) or len(breaks) > MOST_BREAKS or not flagged:
        raise damaged("its jumps or links do not match the levels")
    fronts, sides, inducing = sum(item.kind == "front" for item in breaks), [], []
    for level, size in enumerate(data.sizes):
        order = row_order(data, level)
        own = numbers(arrays, f"sides_{level}", (size, fronts)) if fronts else np.zeros((size, 0))
        if not np.isin(own, (0, 1)).all():
            raise damaged("a row's side of a jump is neither 0 nor 1")
        sides.append(own[order] > 0)
        inducing.append(_inducing(arrays, f"inducing_{level}", order, top=level == levels - 1))
    terms = len(polynomials.exponents(len(data.inputs)))
    scales = numbers(arrays, "front_scales", (fronts, terms)) if fronts else np.zeros((0, 0))
    return Structure(tuple(breaks), link, unrelated, tuple(sides), scales, tuple(inducing))


def _inducing(arrays: Arrays, name: str, order: np.ndarray, top: bool) -> np.ndarray | None:
    if name not in arrays:
        return None
    rows = numbers(arrays, name, (None,))
    if top or not np.isin(rows, order).all() or len(np.unique(rows)) < len(rows):
        raise damaged("its inducing points are not rows of a cheap level")
    return np.argsort(order)[rows.astype(int)]

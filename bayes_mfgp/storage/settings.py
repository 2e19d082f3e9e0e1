"""A model's settings as JSON. A file can only choose among the classes in the tables here."""

from __future__ import annotations

import sys
from dataclasses import fields
from typing import Any

import numpy as np
from numpyro import distributions

from bayes_mfgp.errors import InputError
from bayes_mfgp.model.feature_maps import GaussianProcessMap, Network, StationaryMap
from bayes_mfgp.model.priors import Priors, replaced
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.storage.container import damaged

KnownClasses = dict[str, tuple[type, tuple[str, ...]]]

FAMILIES: KnownClasses = {
    kind.__name__: (kind, arguments)
    for kind, arguments in {
        distributions.Beta: ("concentration1", "concentration0"),
        distributions.Cauchy: ("loc", "scale"),
        distributions.Exponential: ("rate",),
        distributions.Gamma: ("concentration", "rate"),
        distributions.HalfCauchy: ("scale",),
        distributions.HalfNormal: ("scale",),
        distributions.InverseGamma: ("concentration", "rate"),
        distributions.Laplace: ("loc", "scale"),
        distributions.LeftTruncatedDistribution: ("base_dist", "low"),
        distributions.Logistic: ("loc", "scale"),
        distributions.LogNormal: ("loc", "scale"),
        distributions.LogUniform: ("low", "high"),
        distributions.Normal: ("loc", "scale"),
        distributions.RightTruncatedDistribution: ("base_dist", "high"),
        distributions.StudentT: ("df", "loc", "scale"),
        distributions.TwoSidedTruncatedDistribution: ("base_dist", "low", "high"),
        distributions.Uniform: ("low", "high"),
        distributions.Weibull: ("scale", "concentration"),
    }.items()
}
FEATURE_MAPS: KnownClasses = {
    kind.__name__: (kind, tuple(item.name for item in fields(kind)))
    for kind in (GaussianProcessMap, Network, StationaryMap)
}

# Stands in the file for what it cannot hold.
OWN = {"type": "own"}
OWN_CODE = {"kernel": "your kernel", "features": "your feature map", "priors": "your priors"}
DEEPEST = 6


class _Unstorable(Exception):
    """A value is not made of numbers and the classes in the tables."""


def describe(settings: Settings) -> dict[str, Any]:
    described = {item.name: _described(getattr(settings, item.name)) for item in fields(settings)}
    return described | {"priors": {name: _described(prior) for name, prior in replaced(settings.priors).items()}}


def arguments_needed(settings: Settings) -> list[str]:
    """The arguments of `load` without which a fit with these settings does not open."""
    return _needed(describe(settings))


def rebuild(described: Any, passed: dict[str, Any]) -> Settings:
    """The inverse of `describe`. `passed` has each name in `OWN_CODE`, with None for what the caller left out."""
    if not isinstance(described, dict) or set(described) != {item.name for item in fields(Settings)}:
        raise damaged("its settings are incomplete")
    if not isinstance(described["priors"], dict) or not isinstance(described["vague"], bool):
        raise damaged("its priors are unreadable")
    if missing := [name for name in _needed(described) if passed[name] is None]:
        raise InputError(
            f"The model had {' and '.join(OWN_CODE[name] for name in missing)}, which a file cannot hold. Open it in "
            f"Python with load(path, {', '.join(f'{name}=...' for name in missing)}), passing the same again."
        )
    # Built for its checks, so that a wrong argument is not taken for damage.
    Settings(**{name: value for name, value in passed.items() if value is not None})
    given_priors = {} if passed["priors"] is None else replaced(passed["priors"])
    for name in ("kernel", "features"):
        _check_same(name, described[name], passed[name])
    for name in (item.name for item in fields(Priors)):
        if described["priors"].get(name) == OWN and name not in given_priors:
            raise InputError(f"The model had your own prior on {name}. Pass it as priors=Priors({name}=...).")
        _check_same(f"prior on {name}", described["priors"].get(name), given_priors.get(name))
    try:
        priors = {
            name: given_priors[name] if value == OWN else _built(value, FAMILIES)
            for name, value in described["priors"].items()
        }
        code = {
            name: passed[name] if described[name] == OWN else _built(described[name], FEATURE_MAPS)
            for name in ("kernel", "features")
        }
        arguments: dict[str, Any] = {**described, **code, "priors": Priors(**priors)}
        return Settings(**arguments)
    except (ValueError, TypeError, KeyError) as error:
        raise damaged(f"its settings are not valid ({str(error).rstrip('.'):.200})") from error


def _needed(described: dict[str, Any]) -> list[str]:
    own = {name: described[name] == OWN for name in ("kernel", "features")}
    return [name for name, needed in (own | {"priors": OWN in described["priors"].values()}).items() if needed]


def _check_same(what: str, saved: Any, given: Any) -> None:
    if isinstance(saved, dict) and saved.get("type") == "StationaryMap" and type(given) is GaussianProcessMap:
        saved = saved | {"type": "GaussianProcessMap"}  # its name when the file was written
    if given is not None and saved != OWN and _described(given) != saved:
        raise InputError(f"The file holds the model's {what}, and the one passed to load differs. Leave it out.")


def _described(value: Any) -> Any:
    try:
        return _plain(value)
    except _Unstorable:
        return OWN


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    # A subclass may behave in any way, so only the very class counts.
    kind, arguments = (FAMILIES | FEATURE_MAPS).get(type(value).__name__, (None, ()))
    if type(value) is kind:
        return {"type": type(value).__name__, **{name: _plain(getattr(value, name)) for name in arguments}}
    if (isinstance(value, float) or hasattr(value, "dtype")) and np.ndim(value) == 0 and np.isfinite(value):
        return np.asarray(value).item()
    raise _Unstorable


def _built(value: Any, table: KnownClasses, depth: int = 0) -> Any:
    if depth > DEEPEST:
        raise ValueError("they are nested too deeply")
    if isinstance(value, list):
        return tuple(_built(item, FAMILIES, depth + 1) for item in value)
    if not isinstance(value, dict):
        if isinstance(value, int | float) and not abs(value) <= sys.float_info.max:
            raise ValueError("a number is not finite")
        return value
    kind, names = table.get(str(value.get("type")), (None, ()))
    if kind is None or set(value) != {"type", *names}:
        raise ValueError(f"{value.get('type')!r} with these arguments is unknown")
    arguments = {name: _built(value[name], FAMILIES, depth + 1) for name in names}
    if table is not FAMILIES:
        return kind(**arguments)
    base = {"base_dist": arguments.pop("base_dist")} if "base_dist" in names else {}
    if base and type(base["base_dist"]).__name__ not in ("Cauchy", "Laplace", "Logistic", "Normal", "StudentT"):
        raise ValueError("a truncated prior has no distribution to truncate")
    return kind(**base, **{name: float(number) for name, number in arguments.items()}, validate_args=True)

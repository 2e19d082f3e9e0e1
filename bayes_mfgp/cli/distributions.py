"""Distributions as text, such as `mach=normal:0.72,0.01`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from bayes_mfgp.cli import options
from bayes_mfgp.data.labels import Label, code_of
from bayes_mfgp.errors import InputError

FORMS = {
    "normal": "MEAN,SD",
    "uniform": "LOW,HIGH",
    "lognormal": "MEDIAN,SD_OF_LOG",
    "loguniform": "LOW,HIGH",
    "triangular": "LOW,PEAK,HIGH",
    "weibull": "SHAPE,SCALE",
}


def distributions(
    texts: Sequence[str] | None, flag: str, labels: Mapping[str, Sequence[Label]], fixed: Sequence[str] | None = None
) -> dict[str, Any]:
    """By input, as `propagate` takes them, with the values of `--fixed` among them. `labels` is by category."""
    given = options.assignments(texts, flag, "mach=normal:0.72,0.01")
    held = options.region(None, fixed, labels)["fixed"] or {}
    for name in held.keys() & given.keys():
        raise InputError(f"Both {flag} and --fixed name {name!r}. Leave out one of them.")
    return held | {
        name: _of_labels(text, flag, labels[name]) if name in labels else _of_numbers(text, flag)
        for name, text in given.items()
    }


def _of_labels(text: str, flag: str, labels: Sequence[Label]) -> Any:
    parts = text.split(",") if code_of(text, labels) is None else [text]
    if not all(":" in part and code_of(part, labels) is None for part in parts):
        return parts
    return {label: options.number(chance, flag) for label, _, chance in (part.rpartition(":") for part in parts)}


def _of_numbers(text: str, flag: str) -> Any:
    from scipy import stats

    kind, _, parameters = (part.strip() for part in text.partition(":"))
    match kind, options.numbers([parameters], flag) if kind in FORMS and parameters else []:
        case "normal", [mean, sd] if sd > 0:
            return stats.norm(mean, sd)
        case "uniform", [low, high] if low < high:
            return stats.uniform(low, high - low)
        case "lognormal", [median, sd] if median > 0 and sd > 0:
            return stats.lognorm(sd, scale=median)
        case "loguniform", [low, high] if 0 < low < high:
            return stats.loguniform(low, high)
        case "triangular", [low, peak, high] if low <= peak <= high and low < high:
            return stats.triang((peak - low) / (high - low), low, high - low)
        case "weibull", [shape, scale] if shape > 0 and scale > 0:
            return stats.weibull_min(shape, scale=scale)
    forms = "; ".join(f"{name}:{form}" for name, form in FORMS.items() if name == kind or kind not in FORMS)
    raise InputError(
        f"{flag}: {text!r} is not a distribution. Write {forms}, with a spread above zero and ends in order."
    )

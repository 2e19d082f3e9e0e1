"""The scales that the columns were modelled on, and noise that is uneven."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.data.transforms import Scale
from bayes_mfgp.diagnostics.diagnosis import Finding
from bayes_mfgp.diagnostics.wording import level_label, listed
from bayes_mfgp.posterior.posterior import Posterior


def scale_name(scale: Scale) -> str:
    return scale if isinstance(scale, str) else f"logit ({scale[0]:g} to {scale[1]:g})"


def scale_findings(posterior: Posterior) -> list[Finding]:
    data, scales, messages = posterior.data, posterior.structure.scales, []
    for name, scale in zip(data.inputs, scales.inputs, strict=True):
        if scale != "linear":
            messages.append(f"The model takes {_function(scale)} of the input {name}.")
    if (top := scales.outputs[-1]) != "linear":
        effect = (
            "its bands stay positive, and its errors are relative"
            if top == "log"
            else "its bands stay between those ends"
        )
        messages.append(f"The model takes {_function(top)} of {data.output}, so {effect}.")
    advice = "Nothing: results are in your own units. To choose a scale yourself, give --scale (scales= in Python)."
    return [Finding("note", "scales", " ".join(messages), advice)] if messages else []


def noise_findings(posterior: Posterior) -> list[Finding]:
    data, findings = posterior.data, []
    for level, own in enumerate(posterior.structure.levels):
        if own.uneven_noise:
            slopes = np.median(posterior.sites[f"noise_slope_{level}"], axis=(0, 1))
            # An input spans 2, and a jump's column 1.
            change = slopes * np.where(np.arange(len(slopes)) < len(data.inputs), 2, 1)
            trends = [
                _trend(posterior, j, change[j])
                for j in np.argsort(-np.abs(change))[:3]
                if abs(change[j]) >= np.abs(change).max() / 2
            ]
            findings.append(
                Finding("note", "noise", f"The noise of {level_label(data, level)} is uneven: it {listed(trends)}.")
            )
    return findings


def _trend(posterior: Posterior, feature: int, change: float) -> str:
    inputs, factor = posterior.data.inputs, f"{float(f'{np.exp(abs(change)):.2g}'):g}"
    if feature >= len(inputs):
        return f"changes about {factor} times across a jump"
    return f"{'grows' if change > 0 else 'shrinks'} about {factor} times along {inputs[feature]}"


def _function(scale: Scale) -> str:
    return "the logarithm" if isinstance(scale, str) else f"the {scale_name(scale)}"

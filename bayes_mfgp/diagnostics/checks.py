"""Every check of a fit, gathered into a diagnosis."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from bayes_mfgp.diagnostics.blind_spots import blind_spot_findings
from bayes_mfgp.diagnostics.convergence import convergence
from bayes_mfgp.diagnostics.cross_validation import influence_findings, validation_findings
from bayes_mfgp.diagnostics.diagnosis import SEVERITIES, Diagnosis, Finding
from bayes_mfgp.diagnostics.jump_wording import jump_finding
from bayes_mfgp.diagnostics.jumps import find_jumps
from bayes_mfgp.diagnostics.labels import label_findings
from bayes_mfgp.diagnostics.levels import level_findings
from bayes_mfgp.diagnostics.meshes import mesh_findings
from bayes_mfgp.diagnostics.sampler_checks import sampler_findings
from bayes_mfgp.diagnostics.scales import noise_findings, scale_findings
from bayes_mfgp.diagnostics.suspects import find_suspects, suspect_findings
from bayes_mfgp.diagnostics.wording import level_label, listed
from bayes_mfgp.posterior.loo import leave_one_out
from bayes_mfgp.posterior.validation import design_of, validate

if TYPE_CHECKING:
    from bayes_mfgp.posterior.posterior import Posterior

MAP_WARNING = Finding(
    "warning",
    "method",
    "This is a MAP fit: it keeps one best set of parameters and ignores the doubt about them, so its bands are too "
    "narrow, and its leave-one-out figures flatter it.",
    "For bands that you can rely on, fit with NUTS: fit_nuts in Python, or --method nuts on the command line.",
)


def diagnose(posterior: Posterior) -> Diagnosis:
    design, loo, suspects = design_of(posterior), leave_one_out(posterior), find_suspects(posterior)
    findings = [
        *validation_findings(validate(posterior, loo, design.folds), posterior.method),
        *([MAP_WARNING] if posterior.method == "map" else sampler_findings(convergence(posterior))),
        *influence_findings(loo, math.prod(posterior.shape)),
        *blind_spot_findings(posterior, design),
        *suspect_findings(posterior, suspects),
        *scale_findings(posterior),
        *noise_findings(posterior),
        *level_findings(posterior),
        *label_findings(posterior),
        *mesh_findings(posterior),
        *(jump_finding(posterior, jump) for jump in find_jumps(posterior)),
        *held_findings(posterior),
        *(Finding("note", "fit", note) for note in posterior.notes),
        *(Finding("note", "data", note) for note in posterior.data.notes),
    ]
    return Diagnosis(tuple(sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity))), suspects)


def held_findings(posterior: Posterior) -> list[Finding]:
    if not posterior.held:
        return []
    levels = listed([level_label(posterior.data, level) for level in posterior.held])
    parameters = "kernel parameters, noise and rho" if max(posterior.held) > 0 else "kernel parameters and noise"
    gates = any(gate.first_level in posterior.held for gate in posterior.structure.gates)
    shared = "feature map" if posterior.settings.features else "place and width of each steep change there" * gates
    also = f", and the {shared}," * bool(shared)
    message = (
        f"NUTS held the {parameters} of {levels}{also} at their best values (MAP). "
        "The bands leave out the doubt about them"
    )
    message += "." if posterior.settings.features else ", which is usually small beside that about the top level."
    return [Finding("note", "held", message)]

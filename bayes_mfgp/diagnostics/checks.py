"""Every check of a fit, gathered into a diagnosis."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import bdtr

from bayes_mfgp.diagnostics.convergence import convergence
from bayes_mfgp.diagnostics.diagnosis import SEVERITIES, Diagnosis, Finding
from bayes_mfgp.diagnostics.jumps import describe, find_jumps
from bayes_mfgp.diagnostics.levels import level_findings
from bayes_mfgp.diagnostics.sampler_checks import sampler_findings
from bayes_mfgp.diagnostics.wording import counted, level_label, listed
from bayes_mfgp.posterior.loo import BAND, FEWEST_SMOOTHED, LeaveOneOut, leave_one_out, pareto_k_limit

if TYPE_CHECKING:
    from bayes_mfgp.posterior.posterior import Posterior

MIN_ROWS = 5  # With fewer, leaving one out changes the problem too much to say anything about the whole fit.
FEW_ROWS = 20  # With fewer, a 95% band is not expected to miss even once.
FALSE_ALARM_RATE = 0.01

MAP_WARNING = Finding(
    "warning",
    "method",
    "This is a MAP fit: it keeps one best set of parameters and ignores the doubt about them, so its bands are too "
    "narrow, and its leave-one-out figures flatter it.",
    "For bands that you can rely on, fit with NUTS: fit_nuts in Python, or --method nuts on the command line.",
)


def diagnose(posterior: Posterior) -> Diagnosis:
    findings = [
        *validation_findings(leave_one_out(posterior), math.prod(posterior.shape)),
        *([MAP_WARNING] if posterior.method == "map" else sampler_findings(convergence(posterior))),
        *level_findings(posterior),
        *(Finding("note", "jump", describe(posterior, jump)) for jump in find_jumps(posterior)),
        *_held(posterior),
        *(Finding("note", "fit", note) for note in posterior.notes),
        *(Finding("note", "data", note) for note in posterior.data.notes),
    ]
    return Diagnosis(tuple(sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity))))


def validation_findings(loo: LeaveOneOut, draws: int = 1) -> list[Finding]:
    rows = len(loo.observed)
    if not np.isfinite([loo.mean, loo.lower, loo.upper]).all():
        message = "Some leave-one-out predictions are not finite numbers: the fit broke down."
        return [Finding("problem", "coverage", message, "Fit again with another seed.")]
    if rows < MIN_ROWS:
        message = f"The top level is too thin to check: with {counted(rows, 'row')}, its bands rest on the model alone."
        return [
            Finding("warning", "thin", message, f"Add top-level runs: {MIN_ROWS} at least, and {FEW_ROWS} if you can.")
        ]
    return [_coverage(loo), _accuracy(loo), *_influence(loo, draws)]


def _coverage(loo: LeaveOneOut) -> Finding:
    rows = len(loo.observed)
    inside = round(loo.coverage * rows)
    seen = f"Left out in turn, {inside:,} of the {rows:,} top-level rows fell inside their 95% band"
    # A one-sided binomial test: how often would honest bands hold this few rows, or fewer?
    if bdtr(inside, rows, BAND) < FALSE_ALARM_RATE:
        advice = "Check the rows outside their band for failed runs or typing errors, and add runs near the sound ones."
        if loo.pareto_k is None:
            advice = f"Fit with NUTS. {advice}"
        return Finding("problem", "coverage", f"{seen}: too few to be chance, so the bands are too narrow.", advice)
    weak = " With so few rows this is a weak check." if rows < FEW_ROWS else ""
    return Finding("ok", "coverage", f"{seen}.{weak}")


def _accuracy(loo: LeaveOneOut) -> Finding:
    rows = len(loo.observed)
    seen = f"The typical error on a left-out top-level row is {loo.rmse:.3g} (RMSE)"
    if np.ptp(loo.observed) == 0:
        return Finding("ok", "accuracy", f"{seen}. All the top-level rows have the same value.")
    guessing = loo.observed.std() * rows / (rows - 1)  # the error of the other rows' average
    if loo.rmse < guessing:
        return Finding("ok", "accuracy", f"{seen}, against {guessing:.3g} for the average of the other rows.")
    message = f"{seen}. That is no better than the average of the other rows, which gets {guessing:.3g}."
    return Finding("warning", "accuracy", message, "Add top-level runs, and check that no input is missing.")


def _influence(loo: LeaveOneOut, draws: int) -> list[Finding]:
    limit = pareto_k_limit(draws)
    if loo.pareto_k is None or not (swaying := int((loo.pareto_k > limit).sum())):
        return []
    if draws < FEWEST_SMOOTHED:
        message = f"The leave-one-out figures are rough: they rest on only {counted(draws, 'draw')}."
        return [Finding("note", "influence", message, "Sample for longer.")]
    message = (
        f"The leave-one-out figures are rough, and may flatter the fit, for {swaying:,} of the {len(loo.observed):,} "
        f"top-level rows: the fit leans heavily on each of them (Pareto k above {limit:.2f})."
    )
    return [Finding("note", "influence", message, "More top-level runs near those rows would firm the figures up.")]


def _held(posterior: Posterior) -> list[Finding]:
    if not posterior.held:
        return []
    levels = listed([level_label(posterior.data, level) for level in posterior.held])
    parameters = "kernel parameters, noise and rho" if max(posterior.held) > 0 else "kernel parameters and noise"
    message = (
        f"To save time, NUTS held the {parameters} of {levels} at their best values (MAP). "
        "The bands leave out the doubt about them, which is usually small beside that about the top level."
    )
    return [Finding("note", "held", message)]

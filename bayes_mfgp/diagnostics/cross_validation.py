"""Whether the bands held, and the predictions helped, on top-level rows that were left out."""

from __future__ import annotations

import numpy as np
from scipy.special import betainc

from bayes_mfgp.data.rounding import rough
from bayes_mfgp.diagnostics.diagnosis import Finding
from bayes_mfgp.diagnostics.wording import counted
from bayes_mfgp.posterior.loo import BAND, FEWEST_SMOOTHED, LeaveOneOut, pareto_k_limit
from bayes_mfgp.posterior.validation import Validation

MIN_ROWS = 5  # With fewer, leaving one out changes the problem too much to say anything about the whole fit.
ROWS_TO_VOUCH = 8  # With fewer, bands that hold only half of the truth would often pass.
FEW_ROWS = 20  # With fewer, a 95% band is not expected to miss even once.
FALSE_ALARM_RATE = 0.01
COVERAGE_TO_VOUCH = 0.8


def validation_findings(validation: Validation, method: str) -> list[Finding]:
    rows = len(validation.observed)
    if not np.isfinite(validation.mean).all():
        message = "Some leave-one-out predictions are not finite numbers: the fit broke down."
        return [Finding("problem", "coverage", message, "Fit again with another seed.")]
    judged = [_coverage(validation, method), _accuracy(validation)] if rows >= MIN_ROWS else []
    if rows >= ROWS_TO_VOUCH:
        return judged
    message = f"The top level is too thin to check: with {counted(rows, 'row')}, its bands rest mostly on the model."
    advice = f"Add top-level runs: {ROWS_TO_VOUCH} in all at least, and {FEW_ROWS} if you can."
    return [Finding("warning", "thin", message, advice), *judged]


def _coverage(validation: Validation, method: str) -> Finding:
    rows, inside, checks = len(validation.inside), int(validation.inside.sum()), validation.independent
    how = "with their sweeps or near neighbours" if validation.grouped else "in turn"
    seen = f"Left out {how}, {inside:,} of the {rows:,} top-level rows fell inside their 95% band"
    advice = "Check the rows outside their band for failed runs or typing errors, and add runs near the sound ones."
    advice = f"Fit with NUTS. {advice}" if method == "map" else advice
    # A one-sided binomial test, on as many rows as are independent: how often would honest bands hold this few?
    misses = checks * (1 - inside / rows)
    if misses and betainc(misses, checks - misses + 1, 1 - BAND) < FALSE_ALARM_RATE:
        return Finding("problem", "coverage", f"{seen}: too few to be chance, so the bands are too narrow.", advice)
    if inside < COVERAGE_TO_VOUCH * rows:
        return Finding("warning", "coverage", f"{seen}. That may be chance, but the bands may be too narrow.", advice)
    weak = (
        f" With so few {'groups' if validation.grouped else 'rows'} this is a weak check." if checks < FEW_ROWS else ""
    )
    return Finding("ok", "coverage", f"{seen}.{weak}")


def _accuracy(validation: Validation) -> Finding:
    y = validation.observed
    rmse = np.sqrt(np.mean((validation.mean - y) ** 2))
    row = "a top-level row that is left out with its neighbours" if validation.grouped else "a left-out top-level row"
    seen = f"The typical error on {row} is {rough(rmse)} (RMSE)"
    if np.ptp(y) == 0:
        return Finding("ok", "accuracy", f"{seen}. All the top-level rows have the same value.")
    guessing = y.std() * len(y) / (len(y) - 1)  # the error of the other rows' average
    if rmse < guessing:
        return Finding("ok", "accuracy", f"{seen}, against {rough(guessing)} for the average of the other rows.")
    message = f"{seen}. That is no better than the average of the other rows, which gets {rough(guessing)}."
    return Finding("warning", "accuracy", message, "Add top-level runs, and check that no input is missing.")


def influence_findings(loo: LeaveOneOut, draws: int) -> list[Finding]:
    limit = pareto_k_limit(draws)
    if loo.pareto_k is None or len(loo.observed) < MIN_ROWS or not (swaying := int((loo.pareto_k > limit).sum())):
        return []
    if draws < FEWEST_SMOOTHED:
        message = f"The leave-one-out figures are rough: they rest on only {counted(draws, 'draw')}."
        return [Finding("note", "influence", message, "Sample for longer.")]
    message = (
        f"The leave-one-out figures are rough, and may flatter the fit, for {swaying:,} of the {len(loo.observed):,} "
        f"top-level rows: the fit leans heavily on each of them (Pareto k above {limit:.2f})."
    )
    return [Finding("note", "influence", message, "More top-level runs near those rows would firm the figures up.")]

"""The sampler's statistics, turned into findings."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.diagnostics.convergence import (
    MAX_RHAT,
    MIN_CHAINS,
    MIN_DRAWS,
    MIN_ESS,
    Convergence,
    Quantity,
)
from bayes_mfgp.diagnostics.diagnosis import Finding
from bayes_mfgp.diagnostics.wording import counted, listed
from bayes_mfgp.inference.attempts import MAX_DIVERGENT_SHARE

MAX_CUT_SHORT_SHARE = 0.01


def sampler_findings(state: Convergence) -> list[Finding]:
    longer = f"Fit again with longer chains, such as warmup={(n := max(1000, 2 * state.draws))} and draws={n}."
    findings = [_agreement(state, longer), _precision(state, longer), _divergences(state), *_depth(state)]
    if state.stuck:
        chains = ("Chains " if len(state.stuck) > 1 else "Chain ") + listed([str(chain) for chain in state.stuck])
        message = f"{chains} never moved, so the bands leave out part of the uncertainty."
        findings.insert(0, Finding("problem", "chains", message, f"{longer} Try another seed as well."))
    return findings


def _judged(state: Convergence) -> str:
    kinds = [quantity.kind for quantity in state.quantities]
    words = {"rho": "rho", "noise": "the noise"}
    words["prediction"] = f"the predictions at {counted(kinds.count('prediction'), 'point')}"
    return listed([words.get(kind, f"the {kind}") for kind in dict.fromkeys(kinds)])


def _named(quantity: Quantity) -> str:
    return "one of the predictions" if quantity.kind == "prediction" else quantity.name.replace(",", " at")


def _agreement(state: Convergence, longer: str) -> Finding:
    if state.chains < MIN_CHAINS:
        message = (
            "A single chain cannot show that the sampler found the whole answer: there is none to compare it with."
        )
        return Finding("problem", "chains", message, "Fit again with chains=4.")
    if state.draws < MIN_DRAWS:
        return Finding(
            "problem", "rhat", f"The chains are too short to compare: {counted(state.draws, 'draw')}.", longer
        )
    scope = f"Judged on {_judged(state)}. Other parameters can differ between chains without changing a prediction."
    if state.rhat <= MAX_RHAT:
        message = f"The {state.chains} chains agree: R-hat is at most {state.rhat:.3f} (the limit is {MAX_RHAT})."
        return Finding("ok", "rhat", f"{message} {scope}")
    worst = max(state.quantities, key=lambda quantity: quantity.rhat)
    # A stuck chain divides by a variance that is zero but for rounding.
    value = f"{worst.rhat:.3f}" if worst.rhat < 1000 else "off the scale"
    message = f"The chains disagree: R-hat is {value} for {_named(worst)} (the limit is {MAX_RHAT})."
    advice = f"{longer} If they still disagree, the rows allow several explanations, and more rows will settle which."
    return Finding("problem", "rhat", f"{message} {scope}", advice)


def _precision(state: Convergence, longer: str) -> Finding:
    worth = f"{np.floor(state.ess):,.0f} independent ones"
    draws = counted(state.chains * state.draws, "draw")
    if state.ess >= MIN_ESS:
        return Finding("ok", "ess", f"The {draws} are worth at least {worth} (bulk ESS; {MIN_ESS} are needed).")
    worst = min(state.quantities, key=lambda quantity: quantity.ess)
    message = f"For {_named(worst)}, the {draws} are worth only {worth} (bulk ESS; {MIN_ESS} are needed)."
    return Finding("problem", "ess", message, longer)


def _divergences(state: Convergence) -> Finding:
    if not state.divergences:
        return Finding("ok", "divergences", "The sampler never lost its way (no divergences).")
    message = (
        f"The sampler lost its way (diverged) in {state.divergences:,} of {state.transitions:,} moves, "
        f"or {state.divergent_share:.1%}"
    )
    if state.divergent_share < MAX_DIVERGENT_SHARE:
        return Finding("ok", "divergences", f"{message}, which is under the limit of {MAX_DIVERGENT_SHARE:.0%}.")
    if state.tempered:
        walls = "A steep feature map has walls at which that is expected, and the sampler's other moves cross them."
        return Finding("note", "divergences", f"{message}. {walls} The checks on R-hat and ESS say whether they did.")
    return Finding(
        "problem",
        "divergences",
        f"{message} (the limit is {MAX_DIVERGENT_SHARE:.0%}), so the bands may be too narrow.",
        "Fit again with a longer warm-up, such as warmup=2000. If you know the runs' noise, give it for each row.",
    )


def _depth(state: Convergence) -> list[Finding]:
    if (share := state.cut_short / state.transitions) < MAX_CUT_SHORT_SHARE or state.tempered:  # short by design
        return []
    message = (
        f"The sampler cut {share:.0%} of its moves short, at the limit of its tree depth. That slows it down but does "
        "not mislead it, so the checks on R-hat and ESS say whether it mattered."
    )
    return [Finding("note", "depth", message)]

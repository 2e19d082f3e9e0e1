"""The diagnosis of curves, in terms of whole runs and of the places of their shocks."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.special import betainc

from bayes_mfgp.compound.curve_validation import places_of_runs
from bayes_mfgp.compound.curves import CurvesPosterior
from bayes_mfgp.data.observations import place_of
from bayes_mfgp.data.rounding import rough, rounded
from bayes_mfgp.diagnostics import cross_validation as limits
from bayes_mfgp.diagnostics import overview
from bayes_mfgp.diagnostics.blind_spots import blind_spot_findings
from bayes_mfgp.diagnostics.checks import MAP_WARNING, held_findings
from bayes_mfgp.diagnostics.compound.merging import diagnosis_of, merged
from bayes_mfgp.diagnostics.convergence import convergence
from bayes_mfgp.diagnostics.diagnosis import Diagnosis, Finding, Suspect
from bayes_mfgp.diagnostics.jump_wording import describe
from bayes_mfgp.diagnostics.jumps import find_jumps
from bayes_mfgp.diagnostics.overview import Overview
from bayes_mfgp.diagnostics.points import DRAWS, across_data
from bayes_mfgp.diagnostics.sampler_checks import sampler_findings
from bayes_mfgp.diagnostics.scales import scale_findings, scale_name
from bayes_mfgp.diagnostics.wording import counted, level_label, listed, signed
from bayes_mfgp.posterior.loo import BAND, LeaveOneOut, leave_one_out
from bayes_mfgp.posterior.validation import design_of, validate

# A landmark that spans less of the grid than this is called a shock.
SHARP = 0.05
# The points of one curve miss their bands together, so a run is worth about this many separate checks.
CHECKS_PER_RUN = 3
LEAST_WORTH, CLEAR_GAIN = 0.1, 1.2
BAD_RUN = "Its whole curve is far from what the other runs predict, so it may have diverged."


def diagnose_curves(whole: CurvesPosterior, loo: LeaveOneOut) -> Diagnosis:
    last, names = whole.parts[-1], whole.description.names
    sampler = [[MAP_WARNING] if last.method == "map" else sampler_findings(convergence(part)) for part in whole.parts]
    findings = [
        *_validation(whole, loo),
        *_away_from_neighbours(whole),
        *merged(names, sampler),
        *held_findings(last),
        *blind_spot_findings(last, design_of(last)),
        *_scales(whole),
        *_levels(whole),
        *(Finding("note", "jump", text) for text in (*landmark_lines(whole), *switch_lines(whole))),
    ]
    return diagnosis_of(whole.data, findings, _suspects(whole))


def curves_overview(whole: CurvesPosterior, loo: LeaveOneOut, diagnosis: Diagnosis) -> Overview:
    own, data = whole.description, whole.data
    kinds = Counter(landmark_name(whole, j) for j in range(own.landmarks))
    moving = [f"{listed([counted(n, kind) for kind, n in kinds.items()])} along {data.along}"] if kinds else []
    switches = [f"{counted(count, 'quick change')} with the inputs"] if (count := len(switch_lines(whole))) else []
    return Overview(
        data.output,
        f"{diagnosis.trust}; the 95% band held {loo.coverage:.0%} of the points of left-out runs",
        rough(loo.rmse),
        overview.scales(data, whole.parts[-1].structure.scales.inputs, own.transform.scale),
        overview.set_aside(data, diagnosis),
        overview.joined([*moving, *switches]),
        overview.sources(data, [f"about {worth:.0%}" for worth in _worths(whole)]),
    )


def landmark_name(whole: CurvesPosterior, landmark: int) -> str:
    own = whole.description
    return "shock" if own.widths[landmark] < SHARP else "rise" if own.heights[landmark] > 0 else "fall"


def landmark_lines(whole: CurvesPosterior) -> list[str]:
    own, kept, top = whole.description, whole.kept[-1], len(whole.data.levels) - 1
    if not own.landmarks:
        why = "that predicted held-out runs no better" if whole.settings.jumps else "the model does not look for jumps"
        return [
            f"The curves were not lined up on any shock, as {why}. They are sums of {counted(len(own.modes), 'mode')}."
        ]
    lines, seen = [], np.isfinite(whole.numbers.data.levels[-1].y[kept]).T
    for j, places in enumerate(own.axis.places(places_of_runs(whole, top)[kept]).T):
        low, high = (
            rounded(end, (end if own.axis.is_log else own.axis.high - own.axis.low) / 100)
            for end in (places[seen[j]].min(), places[seen[j]].max())
        )
        line = f"Landmark {j + 1} is a {landmark_name(whole, j)} of about {signed(own.heights[j])}, which moves from "
        line += f"{whole.data.along} = {low} to {high}."
        line += f" It is absent from {(~seen[j]).sum()} of the top-level runs." * (not seen[j].all())
        if blind := [name for name in whole.data.level_names if name not in whole.parts[j].data.level_names]:
            line += f" Level {listed(blind)} smears it away, and so is no guide to its place."
        lines.append(line)
    if own.errors[0] >= CLEAR_GAIN * own.errors[1] > 0:
        gain = rough(own.errors[0] / own.errors[1])
        lines.append(f"Lining the curves up made the error of a quick trial {gain} times smaller.")
    return [" ".join(lines)]


def switch_lines(whole: CurvesPosterior) -> list[str]:
    """Where the curves change abruptly with the inputs. A front that several numbers have is named once."""
    lines = []
    for j, part in enumerate(whole.parts):
        for jump in find_jumps(part):
            if jump.kind == "gate" or whole.numbers.leaders[j][jump.number].output == j:
                lines.append(f"The curves change quickly with the inputs: their {describe(part, jump)}")
    return lines


def _validation(whole: CurvesPosterior, loo: LeaveOneOut) -> list[Finding]:
    runs, share = int(whole.kept[-1].sum()), loo.coverage
    seen = (
        f"With each of the {runs} top-level runs left out whole, {share:.0%} of their points fell inside the 95% band"
    )
    advice = (
        "Fit with NUTS. " * (whole.parts[0].method == "map") + "Add top-level runs near those that miss their bands."
    )
    checks = CHECKS_PER_RUN * runs
    misses = checks * (1 - share)
    if misses and betainc(misses, checks - misses + 1, 1 - BAND) < limits.FALSE_ALARM_RATE:
        findings = [
            Finding("problem", "coverage", f"{seen}: too few to be chance, so the bands are too narrow.", advice)
        ]
    elif share < limits.COVERAGE_TO_VOUCH:
        findings = [
            Finding("warning", "coverage", f"{seen}. That may be chance, but the bands may be too narrow.", advice)
        ]
    else:
        findings = [
            Finding("ok", "coverage", f"{seen}." + " With so few runs this is a weak check." * (runs < limits.FEW_ROWS))
        ]
    curves = np.ma.masked_invalid(loo.observed[whole.kept[-1]])
    guessing = float(np.sqrt(curves.var(0).mean())) * runs / (runs - 1)
    error = f"The typical error on a left-out curve is {rough(loo.rmse)} (RMSE), "
    error += f"against {rough(guessing)} for the average of the others."
    is_useless = 0 < guessing <= loo.rmse
    findings.append(
        Finding(
            "warning" if is_useless else "ok",
            "accuracy",
            error,
            "Add top-level runs, and check that no input is missing." * is_useless,
        )
    )
    if runs < limits.ROWS_TO_VOUCH:
        message = f"The top level is too thin to check: with {runs} runs, its bands rest mostly on the model."
        findings.append(
            Finding("warning", "thin", message, f"Add top-level runs: {limits.ROWS_TO_VOUCH} in all at least.")
        )
    return findings


def _away_from_neighbours(whole: CurvesPosterior) -> list[Finding]:
    """A run's neighbours in a sweep make it easy to predict, so its numbers are also checked without them."""
    if design_of(whole.parts[-1]).folds.are_single:
        return []
    checks = [validate(part, leave_one_out(part), design_of(part).folds) for part in whole.parts]
    if (share := np.concatenate([own.inside for own in checks]).mean()) >= limits.COVERAGE_TO_VOUCH:
        return []
    message = (
        f"With their sweeps or near neighbours left out too, only {share:.0%} of the runs' places and modes fell "
        "inside their 95% band. Away from the runs, the bands may be too narrow."
    )
    return [Finding("warning", "coverage", message, "Add top-level runs between the sweeps.")]


def _scales(whole: CurvesPosterior) -> list[Finding]:
    last, scale = whole.parts[-1], whole.description.transform.scale
    found = [replace(finding, advice="") for finding in scale_findings(last)]
    message = f"The model takes {whole.data.output} on a {scale_name(scale)} scale. Results are in your own units."
    return found + [Finding("note", "scales", message)] * (scale != "linear")


def _worths(whole: CurvesPosterior) -> list[float]:
    """For each cheap level, the share of the variance of the top level's shapes that its own give, but for a factor."""
    modes, top, found = whole.parts[whole.description.landmarks :], len(whole.data.levels) - 1, []
    points = [across_data(part.data, 128) for part in modes]
    means = [np.array([part.mean(x, t, DRAWS) for part, x in zip(modes, points, strict=True)]) for t in range(top + 1)]
    *cheap, highest = (own - own.mean(1, keepdims=True) for own in means)
    for own in cheap:
        size = np.sum(own**2) * np.sum(highest**2)
        found.append(float(np.sum(own * highest) ** 2 / size) if size else 0.0)
    return found


def _levels(whole: CurvesPosterior) -> list[Finding]:
    findings = []
    for level, worth in enumerate(_worths(whole)):
        label = level_label(whole.data, level)
        message = f"The curves of {label} explain about {worth:.0%} of how the top level's vary in shape."
        advice = "Spend further runs on the top level, and check that both compute the same quantity." * (
            worth < LEAST_WORTH
        )
        findings.append(Finding("warning" if advice else "ok", "levels", message, advice))
    return findings


def _suspects(whole: CurvesPosterior) -> list[Suspect]:
    rows = [(level, row) for level, kept in enumerate(whole.kept) for row in np.flatnonzero(~kept).tolist()]
    places = [place_of(whole.data, *own) for own in rows]
    return [Suspect(*own, f"{place}: {BAD_RUN}" if place else BAD_RUN) for own, place in zip(rows, places, strict=True)]

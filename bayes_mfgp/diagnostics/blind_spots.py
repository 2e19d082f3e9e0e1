"""Where the top level's rows cannot show whether the bands hold, and which runs would."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from bayes_mfgp.diagnostics.cross_validation import MIN_ROWS
from bayes_mfgp.diagnostics.diagnosis import Finding
from bayes_mfgp.diagnostics.points import varying_inputs
from bayes_mfgp.diagnostics.wording import input_value, level_label, listed
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.posterior.validation import Design

# A design is blind if this share of typical points lies off its lines, or beyond the reach of its cross-validation.
OFF_THE_LINES, OUT_OF_REACH = 0.4, 0.2
# A term that the rows cannot show matters where it is this large. It is about 0.3 at a typical point of a box.
VISIBLE = 0.05
REACH = 1.5
FEWEST_CHECKS = 3.5
RUNS, MOST_NAMED = 3, 6


def blind_spot_findings(posterior: Posterior, design: Design) -> list[Finding]:
    if len(design.x) < MIN_ROWS or not varying_inputs(posterior.data):
        return []
    distance = KDTree(design.x).query(design.typical)[0]
    far = distance > REACH * np.quantile(design.folds.distance, 0.9)
    # A cheap level's blind spot is covered where the top level's rows can check what comes of it.
    if (terms := posterior.structure.levels[-1].unseen) is not None:
        sizes = np.abs(np.prod(np.c_[np.ones(len(far)), design.typical] @ terms, axis=0))
        if np.mean(off := sizes.max(1) > VISIBLE) > OFF_THE_LINES:
            return [_finding(posterior, _unseen(posterior, terms[..., np.argsort(-sizes.mean(0))]), design, off)]
    if far.mean() > OUT_OF_REACH or design.folds.independent < FEWEST_CHECKS:
        where = far if far.any() else distance >= np.median(distance)
        return [_finding(posterior, _bunched(posterior, design, where), design, where)]
    return []


def _unseen(posterior: Posterior, terms: np.ndarray) -> str:
    names, pairs = posterior.data.inputs, terms[:, 1:].argmax(1).T
    if flat := [names[i] for i, j in pairs if i == j][:MOST_NAMED]:
        return f"take no more than two values of {listed(flat)}, so they cannot show what happens at others"
    together = listed([f"{names[i]} with {names[j]}" for i, j in np.sort(pairs[:MOST_NAMED])])
    return f"never vary {together}, so they cannot show how those inputs interact"


def _bunched(posterior: Posterior, design: Design, where: np.ndarray) -> str:
    """Names the input, if there is one, in which most of the blind points lie beyond the rows."""
    below, above = ((sign * design.typical[where] > (sign * design.x).max(0)).mean(0) for sign in (-1, 1))
    if max(below.max(), above.max()) < 0.5:
        return "lie in a few sweeps or clusters, so they cannot show what happens between those"
    column, is_above = int(np.maximum(below, above).argmax()), above.max() >= below.max()
    edge = posterior.scaling.unscaled_x((design.x.max(0) if is_above else design.x.min(0))[None])[0, column]
    side = "above" if is_above else "below"
    return f"stop at {input_value(posterior.data, column, edge)}, so they cannot show what happens {side} that"


def _finding(posterior: Posterior, fault: str, design: Design, where: np.ndarray) -> Finding:
    data, points, known = posterior.data, design.typical[where], design.x
    for _ in range(RUNS):
        known = np.r_[known, points[[KDTree(known).query(points)[0].argmax()]]]
    runs = posterior.scaling.unscaled_x(known[-RUNS:])
    shown = "; ".join(", ".join(input_value(data, j, run[j]) for j in varying_inputs(data)) for run in runs)
    advice = (
        f"To check it, run {level_label(data, len(data.levels) - 1)} at: {shown}. Then score the fit on those rows."
    )
    return Finding(
        "warning", "blind", f"The top level's rows {fault}. The bands there rest on the model alone.", advice
    )

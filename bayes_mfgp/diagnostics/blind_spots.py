"""Where the top level's rows cannot show whether the bands hold, and which runs would."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.diagnostics.cross_validation import MIN_ROWS
from bayes_mfgp.diagnostics.diagnosis import Finding
from bayes_mfgp.diagnostics.points import thinned, varying_inputs
from bayes_mfgp.diagnostics.wording import input_value, level_label, listed
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.posterior.validation import Design

# A design is blind if its lines miss this share of the cheap rows, or of the points between rows, or if this share of
# typical points is out of the reach of its cross-validation.
OFF_CHEAP_ROWS, OFF_BETWEEN, OUT_OF_REACH = 0.7, 0.4, 0.2
# A term that the rows cannot show matters where it is this large. It is about 0.3 at a typical point of a box.
VISIBLE = 0.05
# A point is out of reach this many times further from the rows than any check was, or this far past their range.
REACH, OVERHANG = 1.5, 0.1
FEWEST_CHECKS = 3.5
RUNS, MOST_NAMED = 3, 6


def blind_spot_findings(posterior: Posterior, design: Design) -> list[Finding]:
    if len(design.x) < MIN_ROWS or not varying_inputs(posterior.data):
        return []
    for points, terms, most in _unseen_terms(posterior, design):
        sizes = _sizes(points, terms)
        if np.mean(off := sizes.max(1, initial=0.0) > VISIBLE) > most:
            return [
                _finding(posterior, _unseen(posterior, terms[..., np.argsort(-sizes.mean(0))]), design, points[off])
            ]
    beyond = np.stack([design.typical < design.x.min(0) - OVERHANG, design.typical > design.x.max(0) + OVERHANG])
    for column, labels in enumerate(labels_of(posterior.data)):
        beyond[..., column] &= labels is None
        seen, counts = np.unique(design.x[:, column], return_counts=True)
        # Leaving out a label's only row checks what is predicted for a label with none.
        if labels and (new := ~np.isin(design.typical[:, column], seen)).mean() > OUT_OF_REACH + np.sum(
            counts == 1
        ) / len(design.x):
            fault = f"have {len(seen)} of the {len(labels)} labels of {posterior.data.inputs[column]}"
            return [
                _finding(
                    posterior, f"{fault}, so they cannot show what happens at the rest", design, design.typical[new]
                )
            ]
    is_above, column = map(int, np.unravel_index(beyond.mean(1).argmax(), (2, design.x.shape[1])))
    if (past := beyond[is_above, :, column]).mean() > OUT_OF_REACH:
        edge = posterior.scaling.unscaled_x(np.sort(design.x, axis=0)[[-is_above]])[0, column]
        place, side = input_value(posterior.data, column, edge), "above" if is_above else "below"
        return [
            _finding(
                posterior,
                f"stop at {place}, so they cannot show what happens {side} that",
                design,
                design.typical[past],
            )
        ]
    far = KDTree(design.x).query(design.typical)[0] > REACH * np.quantile(design.folds.distance, 0.9)
    if far.mean() > OUT_OF_REACH or design.folds.independent < FEWEST_CHECKS:
        fault = "lie in a few sweeps or clusters, so they cannot show what happens away from those"
        return [_finding(posterior, fault, design, design.typical)]
    return []


def _unseen_terms(posterior: Posterior, design: Design) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    """The top level's, with the points to judge them at: the cheap rows, or between rows if no cheap row shows them."""
    if (terms := posterior.structure.levels[-1].unseen) is None:
        return
    if cheap := [posterior.scaling.x(rows.x[thinned(len(rows.x), 1024)]) for rows in posterior.counted.levels[:-1]]:
        yield (rows := np.concatenate(cheap)), terms, OFF_CHEAP_ROWS
        terms = terms[..., _sizes(rows, terms).max(0) <= VISIBLE]
    yield design.between, terms, OFF_BETWEEN


def _sizes(x: np.ndarray, terms: np.ndarray) -> np.ndarray:
    return np.abs(np.prod(np.c_[np.ones(len(x)), x] @ terms, axis=0))


def _unseen(posterior: Posterior, terms: np.ndarray) -> str:
    names, pairs = posterior.data.inputs, terms[:, 1:].argmax(1).T
    if flat := [names[i] for i, j in pairs if i == j][:MOST_NAMED]:
        return f"take no more than two values of {listed(flat)}, so they cannot show what happens at others"
    together = listed([f"{names[i]} with {names[j]}" for i, j in np.sort(pairs[:MOST_NAMED])])
    return f"never vary {together}, so they cannot show how those inputs interact"


def _finding(posterior: Posterior, fault: str, design: Design, points: np.ndarray) -> Finding:
    """It advises those of the blind `points` that lie furthest from the rows and from each other."""
    data, known = posterior.data, design.x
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

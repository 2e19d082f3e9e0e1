"""Which labels of a category behave alike, and which of them the top level has never run."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.data.coding import labels_of
from bayes_mfgp.diagnostics.diagnosis import Finding
from bayes_mfgp.diagnostics.wording import counted, listed
from bayes_mfgp.model.labels import positions_of
from bayes_mfgp.posterior.posterior import Posterior

# A share of the distance between the two labels that are furthest apart.
ALIKE = 0.15
MOST_NAMED = 6


def label_findings(posterior: Posterior) -> list[Finding]:
    findings, top = [], posterior.counted.levels[-1].x
    for column, (name, labels) in enumerate(zip(posterior.data.inputs, labels_of(posterior.data), strict=True)):
        if labels is None:
            continue
        message = f"{name} is a category with {counted(len(labels), 'label')}. {_likeness(posterior, column, labels)}"
        if unseen := [str(label) for code, label in enumerate(labels) if code not in top[:, column]]:
            message += f" The top level has no row for {_some(unseen, 'label')}, so its bands are wider there."
        findings.append(Finding("note", "categories", " ".join(message.split())))
    return findings


def _likeness(posterior: Posterior, column: int, labels: tuple[object, ...]) -> str:
    placing = [level for level, own in enumerate(posterior.structure.levels) if column in own.placed]
    if not placing:
        return "The rows do not show that some behave more alike than others." * (len(labels) > 2)
    positions = positions_of(posterior.sites[f"positions_{column}_{placing[-1]}"])
    apart = np.median(np.linalg.norm(positions[..., None, :] - positions[..., None, :, :], axis=-1), axis=(0, 1))
    pairs = sorted((apart[i, j], i, j) for i, j in np.argwhere(np.triu(apart < ALIKE * apart.max(), 1)).tolist())
    alike = [f"{labels[i]} with {labels[j]}" for _, i, j in pairs]
    return f"These behave much alike: {_some(alike, 'pair')}." if alike else "No two of them behave much alike."


def _some(names: list[str], kind: str) -> str:
    return listed(names[:MOST_NAMED] + [counted(len(names) - MOST_NAMED, f"more {kind}")] * (len(names) > MOST_NAMED))

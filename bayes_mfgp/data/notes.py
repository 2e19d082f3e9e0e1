"""Plain sentences on anything in the rows that deserves a second look."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from bayes_mfgp.data.arrays import Level
from bayes_mfgp.data.codebook import Codebook, categories
from bayes_mfgp.data.names import fold, listing


def input_notes(
    levels: Sequence[Level], book: Codebook, inputs: Sequence[str], level_names: Sequence[str]
) -> Iterator[str]:
    x = np.concatenate([level.x for level in levels])
    for column in np.flatnonzero(np.ptp(x, axis=0) == 0).tolist():
        labels, value = book.labels[column], x[0, column]
        shown = repr(labels[int(value)]) if labels else f"{value:g}"
        yield f"The input {inputs[column]!r} is {shown} in every row, so the fit can't tell what it does."
    for column, labels in categories(book.labels).items():
        folded = [fold(str(label)) for label in labels]
        if twins := sorted(str(label) for label, own in zip(labels, folded, strict=True) if folded.count(own) > 1):
            yield f"The labels {listing(twins)} of {inputs[column]!r} look alike, but are taken to be different."
    for name, lacks in zip(level_names, book.lacking, strict=True):
        if lacks:
            ending, pronoun = ("", "it") if len(lacks) == 1 else ("s", "them")
            names = listing(inputs[column] for column in lacks)
            yield f"Level {name!r} lacks the input{ending} {names}, and is taken not to depend on {pronoun}."


def level_notes(levels: Sequence[Level], level_names: Sequence[str]) -> Iterator[str]:
    for name, level in zip(level_names, levels, strict=True):
        if len(level.y) > 1 and np.ptp(level.y) == 0:
            yield f"The output is {level.y[0]:g} in every row of level {name!r}."
    for (cheap, fewer), (above, more) in pairwise(zip(level_names, (len(level.y) for level in levels), strict=True)):
        if more > fewer:
            yield (
                f"Level {above!r} has more rows ({more:,}) than the cheaper level {cheap!r} ({fewer:,}). "
                "The order may be reversed: the cheapest level goes first."
            )

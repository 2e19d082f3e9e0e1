"""One search for several outputs: each is offered the fronts and the inputs' scales that the others show."""

from __future__ import annotations

import numpy as np
import scipy

from bayes_mfgp.data.coding import coded
from bayes_mfgp.data.outputs import OutputObservations
from bayes_mfgp.data.scaling import row_order
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.model.structure import Structure
from bayes_mfgp.search.selection import Selection, select
from bayes_mfgp.search.shared import Shared, SharedFront


def sorted_rows(data: OutputObservations, output: int) -> dict[int, np.ndarray]:
    """For each level that has an output, the rows of the whole data set in the order in which its fit holds them."""
    given = {
        t: rows for t, level in enumerate(data.levels) if len(rows := np.flatnonzero(np.isfinite(level.y[:, output])))
    }
    return {t: rows[row_order(coded(data[output]), own)] for own, (t, rows) in enumerate(given.items())}


def fronts_of(data: OutputObservations, output: int, structure: Structure) -> list[SharedFront]:
    """For every row of the whole data set. One that the output lacks takes the side of its nearest neighbour."""
    every = np.concatenate([level.x for level in data._numbers])
    x = np.split(every / np.where(np.ptp(every, axis=0) > 0, np.ptp(every, axis=0), 1), np.cumsum(data.sizes)[:-1])
    rows, found = list(sorted_rows(data, output).items()), []
    for j, front in enumerate(structure.fronts):
        sides, known = ([np.zeros(size, bool) for size in data.sizes] for _ in range(2))
        for (t, some), own in list(zip(rows, structure.levels, strict=True))[front.first_level :]:
            sides[t][some], known[t][some] = own.sides[:, j], own.kept
        settled = np.concatenate(known)
        nearest, labels = scipy.spatial.KDTree(np.concatenate(x)[settled]), np.concatenate(sides)[settled]
        guessed = [np.where(k, own, labels[nearest.query(at)[1]]) for own, k, at in zip(sides, known, x, strict=True)]
        found.append(SharedFront(guessed, known))
    return found


def is_same(first: SharedFront, second: SharedFront) -> bool:
    """Whether they divide alike all the rows that both have."""
    both = np.concatenate(first.known) & np.concatenate(second.known)
    same = (np.concatenate(first.sides) == np.concatenate(second.sides))[both]
    return bool(len(np.unique(np.concatenate(first.sides)[both])) == 2 and (same.all() or not same.any()))


def select_together(settings: list[Settings], data: OutputObservations) -> list[Selection]:
    """An output is searched once more if a later one showed something that it has not been offered."""
    fronts, logs, count = list[tuple[int, SharedFront]](), set[int](), len(data.outputs)
    found, offered = dict[int, Selection](), dict[int, tuple[int, set[int]]]()
    for j in [*range(count)] * 2:
        if j in found:
            own, scales = fronts_of(data, j, found[j].structure), found[j].structure.scales.inputs
            is_missed = any(not any(is_same(new, old) for old in own) for _, new in fronts[offered[j][0] :])
            if not is_missed and all(scales[column] == "log" for column in logs - offered[j][1]):
                continue
        rows = sorted_rows(data, j)
        others = (SharedFront(*([part[t] for t in rows] for part in own)) for owner, own in fronts if owner != j)
        shared = Shared(tuple(others), tuple(sorted(logs))).of_rows(list(rows.values()))
        found[j] = select(settings[j], coded(data[j]), shared)
        structure = found[j].structure
        # A front that is in doubt in its own output is no evidence for another.
        for front in fronts_of(data, j, structure)[: -1 if structure.levels[-1].doubted == "front" else None]:
            fronts += [] if any(is_same(front, other) for _, other in fronts) else [(j, front)]
        logs |= {column for column, scale in enumerate(structure.scales.inputs) if scale == "log"}
        offered[j] = len(fronts), set(logs)
    return [found[j] for j in range(count)]

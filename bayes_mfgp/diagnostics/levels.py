"""How each level relates to the one below, and whether that one helps."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayes_mfgp.data.rounding import rounded_together
from bayes_mfgp.diagnostics.diagnosis import Finding
from bayes_mfgp.diagnostics.points import DRAWS, across_data, near_level
from bayes_mfgp.diagnostics.wording import level_label

if TYPE_CHECKING:
    from bayes_mfgp.posterior.posterior import Posterior

# A term with a fifth of a level's spread holds only 4% of its variance.
MIN_SHARE = 0.2
MIN_VALUES = 3  # A scale and an offset fit any two values.
MOST_UNCOVERED = 0.25
# Sources that are much alike can each get a large factor, of opposite signs.
MOST_WORTH = 1.1


class Relation(NamedTuple):
    level: int  # the upper of the two
    below: int
    rho: float
    interval: tuple[float, float] | None  # 95%; None where rho is a single value
    share: float  # the spread of rho times the level below, over this level's spread
    worth: float  # the part of this level's variance that goes with that term
    alone: float  # the part of it that the level below could explain with no other source
    nonlinear: bool
    shares_jump: bool

    @property
    def scales(self) -> bool:
        """Whether rho is both large enough to matter and clearly not zero."""
        return self.share >= MIN_SHARE and (self.interval is None or not self.interval[0] <= 0 <= self.interval[1])

    @property
    def factor(self) -> str:
        if self.interval:
            return "rho = {}, 95% interval {} to {}".format(*rounded_together(self.rho, *self.interval))
        return f"rho = {self.rho:.3g}"


def relations(posterior: Posterior) -> list[Relation]:
    """For each level in turn: to the one below, then to its sources."""
    data, structure = posterior.data, posterior.structure
    if len(data.levels) == 1:
        return []
    x, scaling, parameters = across_data(data), posterior.scaling, posterior.parameters()[0]
    means = [own.forward(posterior.mean(x, level, DRAWS)) for level, own in enumerate(scaling.y_transforms)]
    found = []
    for level, own in list(enumerate(structure.levels))[1:]:
        nonlinear = bool(own.curve or (own.link and _link_chance(posterior, level) > 0.5))
        shares_jump = any(change.first_level < level for change in structure.breaks)
        top = (means[level] - means[level].mean()) * scaling.y_slope[level]
        for below in (level - 1, *own.sources):
            is_next = below == level - 1
            rho = parameters["rho"][1][..., below] if is_next else parameters[f"rho_{below}_to_{level}"][1]
            lower, middle, upper = np.quantile(rho, [0.025, 0.5, 0.975]).tolist()
            term = middle * means[below] * (scaling.below_slope[level] if is_next else scaling.y_slope[below])
            share, worth = (term.std() / top.std(), term @ top / (top @ top)) if top.any() else (0.0, 0.0)
            own_size = means[below].var() * top.var()
            alone = np.mean(top * (means[below] - means[below].mean())) ** 2 / own_size if own_size else 0.0
            interval = (lower, upper) if lower < upper else None
            flags = nonlinear and is_next, shares_jump and is_next
            found.append(Relation(level, below, middle, interval, float(share), float(worth), float(alone), *flags))
    return found


def _link_chance(posterior: Posterior, level: int) -> float:
    return posterior.chance_of("link") if level == len(posterior.data.levels) - 1 else 1.0


def level_findings(posterior: Posterior) -> list[Finding]:
    every, top = relations(posterior), len(posterior.data.levels) - 1
    findings, helped = [], _helped(every, top)
    for relation in every:
        cheap, above = _labels(posterior, relation)
        if relation.below < relation.level - 1:
            direct = Finding("ok", "levels", f"{cheap} also helps to predict {above} directly ({relation.factor}).")
            findings += [direct] * relation.scales
        elif (finding := _finding(posterior, relation)).severity == "warning" and relation.below in helped:
            findings.append(Finding("note", "levels", f"{cheap} is no guide to {above}, but it helps a higher one."))
        else:
            findings.append(finding)
    if top > 1:
        parts = [f"{level_label(posterior.data, level)}, {own}" for level, own in enumerate(worths(posterior, every))]
        message = f"What each source explains of the top level's variation: {'; '.join(parts)}."
        findings.append(Finding("note", "levels", message))
    return findings


def worths(posterior: Posterior, every: list[Relation]) -> list[str]:
    """For each cheap level, how much of the top level's variation it explains."""
    top, found = len(posterior.data.levels) - 1, []
    helped, direct = _helped(every, top), {relation.below: relation for relation in every if relation.level == top}
    for level in range(top):
        if level not in helped:
            found.append("nothing clear")
        elif helped[level] < top:
            found.append(f"only through {level_label(posterior.data, helped[level])}")
        elif direct[level].nonlinear:
            found.append(f"{direct[level].alone:.0%} or more, through a non-linear relation")
        elif not 0 < direct[level].worth < MOST_WORTH:
            found.append(f"about {direct[level].alone:.0%} on its own")
        else:
            found.append(f"about {min(direct[level].worth, 1):.0%}")
    return found


def _helped(every: list[Relation], top: int) -> dict[int, int]:
    """For each level that is of use to the top one, the nearest to the top that it helps."""
    helped = {top: top}
    for relation in reversed(every):
        if relation.level in helped and (relation.scales or relation.nonlinear):
            helped.setdefault(relation.below, relation.level)
    return helped


def _labels(posterior: Posterior, relation: Relation) -> tuple[str, str]:
    return level_label(posterior.data, relation.below).replace("l", "L", 1), level_label(posterior.data, relation.level)


def _finding(posterior: Posterior, relation: Relation) -> Finding:
    (below, above), rho = _labels(posterior, relation), relation.factor
    if len(np.unique(posterior.counted.levels[relation.level].y)) < MIN_VALUES:
        return Finding("note", "levels", f"{below} may or may not help: {above} has too few distinct values to tell.")
    if posterior.structure.levels[relation.level].unrelated:
        rho = "the rows rule out a strong relation and favour none, so rho was pinned near zero"
    if 0 < (chance := _link_chance(posterior, relation.level)) < 1:
        message = f"{below} relates to {above} in a way that may be non-linear, with a chance of {chance:.0%} ({rho})."
        return Finding("note", "levels", f"{message} The bands allow for both.")
    if relation.nonlinear:
        return Finding("ok", "levels", f"{below} helps to predict {above}, through a non-linear relation.")
    if relation.scales:
        return Finding("ok", "levels", f"{below} helps to predict {above}, which follows it scaled by rho ({rho}).")
    beyond = ~near_level(posterior, relation.level - 1, posterior.counted.levels[relation.level].x)
    if beyond.mean() > MOST_UNCOVERED:
        message = (
            f"{below} is no clear guide to the values of {above} ({rho}). That may be because {beyond.sum()} of the "
            f"{len(beyond)} more expensive rows lie beyond its range, and one rho must serve them all."
        )
        advice = "Run the cheaper level over the whole range, if it is valid there."
        return Finding("note" if relation.shares_jump else "warning", "levels", message, advice)
    if relation.shares_jump:
        message = f"{below} shows {above} where the response changes sharply, but is no clear guide to its values"
        return Finding("note", "levels", f"{message} ({rho}).")
    advice = "Spend further runs on the more expensive level, and check that both levels compute the same quantity."
    if relation.share >= MIN_SHARE:
        message = f"{below} does not help in any clear way to predict {above}: the rows allow no relation at all"
        return Finding("warning", "levels", f"{message} ({rho}).", advice)
    message = f"{below} does not help to predict {above}, which takes almost nothing from it"
    return Finding("warning", "levels", f"{message} ({rho}).", advice)

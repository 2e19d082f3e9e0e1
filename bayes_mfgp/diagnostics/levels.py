"""How each level relates to the one below, and whether that one helps."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayes_mfgp.diagnostics.diagnosis import Finding
from bayes_mfgp.diagnostics.points import DRAWS, across_data, near_level
from bayes_mfgp.diagnostics.wording import level_label, told_apart

if TYPE_CHECKING:
    from bayes_mfgp.posterior.posterior import Posterior

# A term with a fifth of a level's spread holds only 4% of its variance.
MIN_SHARE = 0.2
MIN_VALUES = 3  # A scale and an offset fit any two values.
MOST_UNCOVERED = 0.25


class Relation(NamedTuple):
    level: int  # the upper of the two
    rho: float
    interval: tuple[float, float] | None  # 95%; None where rho is a single value
    share: float  # the spread of rho times the level below, over this level's spread
    nonlinear: bool
    shares_jump: bool

    @property
    def scales(self) -> bool:
        """Whether rho is both large enough to matter and clearly not zero."""
        return self.share >= MIN_SHARE and (self.interval is None or not self.interval[0] <= 0 <= self.interval[1])


def relations(posterior: Posterior) -> list[Relation]:
    data, structure = posterior.data, posterior.structure
    if len(data.levels) == 1:
        return []
    x = across_data(data)
    scaling, means = posterior.scaling, [posterior.mean(x, level, DRAWS) for level in range(len(data.levels))]
    spreads = [own.forward(mean).std() for own, mean in zip(scaling.y_transforms, means, strict=True)]
    rhos = posterior.parameters()[0]["rho"][1].reshape(-1, len(data.levels) - 1)
    found = []
    for level, rho in enumerate(rhos.T, start=1):
        lower, middle, upper = np.quantile(rho, [0.025, 0.5, 0.975]).tolist()
        own, below = spreads[level] * scaling.y_slope[level], spreads[level - 1] * scaling.below_slope[level]
        relation = Relation(
            level=level,
            rho=middle,
            interval=(lower, upper) if lower < upper else None,
            share=float(abs(middle) * below / own) if own > 0 else 0.0,
            nonlinear=bool(
                structure.levels[level].curve or (structure.levels[level].link and _link_chance(posterior, level) > 0.5)
            ),
            shares_jump=any(change.first_level < level for change in (*structure.fronts, *structure.gates)),
        )
        found.append(relation)
    return found


def _link_chance(posterior: Posterior, level: int) -> float:
    return posterior.chance_of("link") if level == len(posterior.data.levels) - 1 else 1.0


def level_findings(posterior: Posterior) -> list[Finding]:
    findings, parameters = [], posterior.parameters()[0]
    for relation in relations(posterior):
        findings.append(_finding(posterior, relation))
        for source in posterior.structure.levels[relation.level].sources:
            lower, middle, upper = told_apart(
                *np.quantile(parameters[f"rho_{source}_to_{relation.level}"][1], [0.025, 0.5, 0.975])
            )
            rho = f"rho = {middle}" + (f", 95% interval {lower} to {upper}" if lower != upper else "")
            cheap, dear = (level_label(posterior.data, level) for level in (source, relation.level))
            findings.append(
                Finding("ok", "levels", f"{cheap.replace('l', 'L', 1)} also helps to predict {dear} directly ({rho}).")
            )
    return findings


def _finding(posterior: Posterior, relation: Relation) -> Finding:
    below = level_label(posterior.data, relation.level - 1).replace("l", "L", 1)
    above = level_label(posterior.data, relation.level)
    if len(np.unique(posterior.counted.levels[relation.level].y)) < MIN_VALUES:
        return Finding("note", "levels", f"{below} may or may not help: {above} has too few distinct values to tell.")
    rho = f"rho = {relation.rho:.3g}"
    if relation.interval:
        rho = "rho = {}, 95% interval {} to {}".format(*told_apart(relation.rho, *relation.interval))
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
            f"{len(beyond)} dearer rows lie beyond its range, and one rho must serve them all."
        )
        advice = "Run the cheaper level over the whole range, if it is valid there."
        return Finding("note" if relation.shares_jump else "warning", "levels", message, advice)
    if relation.shares_jump:
        message = f"{below} shows {above} where the response changes sharply, but is no clear guide to its values"
        return Finding("note", "levels", f"{message} ({rho}).")
    advice = "Spend further runs on the dearer level, and check that both levels compute the same quantity."
    if relation.share >= MIN_SHARE:
        message = f"{below} does not help in any clear way to predict {above}: the rows allow no relation at all"
        return Finding("warning", "levels", f"{message} ({rho}).", advice)
    message = f"{below} does not help to predict {above}, which takes almost nothing from it"
    return Finding("warning", "levels", f"{message} ({rho}).", advice)

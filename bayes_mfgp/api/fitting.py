"""MAP and NUTS on the program.

Given the rows' sides, the program is a product of two parts that share no parameter: the fronts and the Gaussian
process. Each is fitted alone, which gives the same posterior, and spares the fronts' long trajectories a Cholesky
factorisation at every step.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bayes_mfgp.inference import nuts
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.nuts import Chains, NutsSettings
from bayes_mfgp.inference.optimise import Mode, descend, find_modes
from bayes_mfgp.inference.starts import starts_for
from bayes_mfgp.model import evaluation
from bayes_mfgp.model.data import Inputs
from bayes_mfgp.model.fronts import fronts_program
from bayes_mfgp.model.program import HeldInputs, cokriging_program, program_given, top_program
from bayes_mfgp.runtime.progress import progress_bar
from bayes_mfgp.runtime.threads import side_by_side
from bayes_mfgp.search.plan import Plan

# With more cheap rows than this their parameters are pinned down, and sampling them costs much and changes little.
HOLD_ABOVE = 400
# Noise-free cheap levels can tie their parameters to the dear ones' in a thin ridge, on which a fit takes many minutes.
HOLD_ABOVE_STEPS = 64
# With no more cheap rows than this, a step costs little and the doubt about their parameters matters.
NEVER_SLOW_ROWS = 64
# Modes further than this below the best, in nats, have no share of the posterior worth a chain.
RIVAL_MODES = 5.0
NEAREST_ROWS = 1024
LABELS = ("Sampling", "Sampling again, with more care")


class Part(NamedTuple):
    density: Density
    modes: list[Mode]  # best first

    @property
    def best(self) -> dict[str, np.ndarray]:
        return self.density.constrain(self.modes[0].vector)


class Result(NamedTuple):
    sites: dict[str, np.ndarray]  # each (chain, draw, ...)
    stats: dict[str, np.ndarray]
    held: tuple[int, ...] = ()


def optimise(plan: Plan, seed: int, earlier: Mapping[str, np.ndarray] | None = None) -> list[Part]:
    """The modes of the Gaussian process, then those of the fronts if there are any.

    `earlier` holds the values of another fit's sites, from which one more start is made.
    """
    density = Density(cokriging_program, plan.form._replace(offset_rho=True), plan.inputs.padded())
    if plan.pilot_axes is None:
        starts = starts_for(density, plan.form, plan.inputs, plan.start, np.random.default_rng([seed, 0]))
    else:
        starts = [density.flatten(plan.start)]
    if earlier is not None and (carried := density.unconstrain(earlier)) is not None:
        starts.append(carried)
    parts = [Part(density, find_modes(density, starts, learned=plan.form.features is not None, axes=plan.pilot_axes))]
    if plan.structure.fronts:
        density = Density(fronts_program, plan.form, _near_fronts(plan).padded())
        shifts = [name for name, _ in density.potential.shapes if name.startswith("front_shift")]
        starts = [density.flatten({**plan.start, **dict.fromkeys(shifts, shift)}) for shift in (0.0, -1.5, 1.5)]
        modes = [descend(density, start, iterations=1000, tolerance=1e-5) for start in starts]
        parts.append(Part(density, sorted(modes, key=lambda mode: mode.potential)))
    return parts


def point_estimate(parts: list[Part]) -> Result:
    return Result({name: value[None, None] for part in parts for name, value in part.best.items()}, {})


def attempts(
    plan: Plan, parts: list[Part], effort: NutsSettings, seed: int, executor: Executor | None, progress: bool | None
) -> Iterator[Result]:
    """A run of NUTS and, if asked for, a second that takes more care."""
    cheap = tuple(range(len(plan.inputs.levels) - 1))
    cheap_rows = sum(len(plan.inputs.levels[level].y) for level in cheap)
    # A gate puts a level's length scales on a thin ridge, which costs ten times the time for the same bands.
    gated = any(gate.first_level in cheap for gate in plan.structure.gates)
    held = cheap if gated or cheap_rows > HOLD_ABOVE else ()
    tries: tuple[int, ...] = (0, 1)
    # Holding the cheap levels would hold a feature map too, and the doubt about that is what its bands are made of.
    if not held and plan.form.features is None and cheap_rows > NEVER_SLOW_ROWS:
        impatient = effort._replace(most_steps=HOLD_ABOVE_STEPS)
        with suppress(nuts.LongTrajectories):
            yield from _attempts(plan, parts, (), impatient, (0,), seed, executor, progress)
            tries = (1,)
        held = cheap  # steps then cost little, so many more can be taken
    yield from _attempts(plan, parts, held, effort, tries, seed, executor, progress)


def _attempts(
    plan: Plan,
    parts: list[Part],
    held: tuple[int, ...],
    effort: NutsSettings,
    tries: tuple[int, ...],
    seed: int,
    executor: Executor | None,
    progress: bool | None,
) -> Iterator[Result]:
    fixed = point_estimate(parts).sites
    if held:
        parts = [_top_part(plan, parts[0]), *parts[1:]]
    elif plan.structure.gates:
        parts = [_part_without_gates(parts[0]), *parts[1:]]
    pooled = [plan.form.features is None or bool(held), True][: len(parts)]
    rng, starts = np.random.default_rng([seed, 1]), []
    for part, identified in zip(parts, pooled, strict=True):
        rivals = [mode.vector for mode in part.modes if mode.potential < part.modes[0].potential + RIVAL_MODES]
        starts.append(nuts.start_near(part.density, rivals[:1] if identified else rivals, effort.chains, rng))
    for attempt in tries:
        if attempt:
            effort = _with_more_care(effort, plan, held)
        # The fronts' steps cost next to nothing, and their posterior has hard walls.
        efforts = [
            effort,
            NutsSettings(*effort[:3], target_acceptance=0.97, tree_depth=10, step_share=0.3 / (1 + attempt)),
        ]
        total = effort.chains * sum(each.transitions for each in efforts[: len(parts)])
        with progress_bar(LABELS[attempt], total, progress) as advance:
            runs = [
                nuts.sample(part.density, starts[k], efforts[k], pooled[k], (seed, 2, attempt, k), executor, advance)
                for k, part in enumerate(parts)
            ]
        shape = effort.chains, effort.draws
        sites = {name: np.broadcast_to(value, shape + value.shape[2:]) for name, value in fixed.items()}
        for part, run in zip(parts, runs, strict=True):
            chains = side_by_side(part.density.constrain, run.positions)
            sites |= {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}
        yield Result(sites, _joint_statistics(runs), held)
        starts = list(map(nuts.start_from, runs, starts, pooled))


def _with_more_care(effort: NutsSettings, plan: Plan, held: tuple[int, ...]) -> NutsSettings:
    """Smaller steps mend divergences, and thinning mends slow mixing with the number of draws that was asked for."""
    rows = sum(len(rows.y) for level, rows in enumerate(plan.inputs.levels) if level not in held)
    thinning = 8 if rows <= NEVER_SLOW_ROWS else 3
    # A feature map's chains disagree because they sit in different modes, which no length of run mends.
    return effort._replace(target_acceptance=0.97, thinning=thinning if plan.form.features is None else 1)


def _joint_statistics(runs: list[Chains]) -> dict[str, np.ndarray]:
    """A draw diverged if either part did; energies and log densities add. The rest are the Gaussian process's."""
    combined = dict(runs[0].statistics)
    for run in runs[1:]:
        combined |= {name: combined[name] + run.statistics[name] for name in ("diverging", "energy", "lp")}
    return combined


def _top_part(plan: Plan, whole: Part) -> Part:
    inputs = plan.inputs.padded()
    draw, rows = evaluation.condition(plan.form, inputs, whole.best), inputs.levels[-1]
    arrays = map(np.asarray, evaluation.below_the_top(plan.form, draw, rows.x, rows.sides))
    density = Density(
        top_program, plan.form._replace(offset_rho=True), HeldInputs(rows, inputs.units[-1], inputs.priors, *arrays)
    )
    return Part(density, [descend(density, density.flatten(whole.density.unflatten(whole.modes[0].vector)))])


def _part_without_gates(whole: Part) -> Part:
    """A gate's weights and its length scale lie on a thin, curved ridge, which costs NUTS ten times the steps."""
    _, form, inputs = whole.density.source
    gates = {name: value for name, value in whole.best.items() if name.startswith("gate_weights")}
    density = Density(program_given, form, (inputs, gates))
    return Part(
        density, [Mode(density.flatten(whole.density.unflatten(whole.modes[0].vector)), whole.modes[0].potential)]
    )


def _near_fronts(plan: Plan) -> Inputs:
    """Among thousands of rows, those far from every front say nothing about where it is."""
    chosen = []
    for rows in plan.inputs.levels:
        logits = np.array([front.logit(rows.x) for front in plan.fronts])
        # Signed, so that a row on the unexpected side is always kept.
        margin = (logits * (2 * rows.sides.T - 1)).min(0)
        chosen.append(np.sort(np.argsort(margin, kind="stable")[: NEAREST_ROWS * len(logits)]))
    return plan.inputs.subset(chosen)

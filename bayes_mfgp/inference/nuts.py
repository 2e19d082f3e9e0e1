"""NUTS on one density: warm-up in segments, between which the chains pool what they learned of its shape."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from numpyro.diagnostics import gelman_rubin

from bayes_mfgp.inference.chain import STATISTICS, Segment, run_segment
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.executors import run_all
from bayes_mfgp.inference.whitening import Whitening, fitted_whitening, laplace_whitening
from bayes_mfgp.runtime.progress import Advance

# Where the segments of the warm-up end. The last one tunes the step alone.
WARMUP_SHARES = (0.25, 0.47, 0.7, 1.0)
# A warm-up has settled when each whitened coordinate has about this centre and spread, in every chain alike.
SETTLED_CENTRE, SETTLED_SPREAD, SETTLED_RHAT = 0.6, 1.6, 1.2
# Of a settled warm-up, this share is still run, to tune the step.
SETTLED_TUNING = 0.15
# Where trajectories take this many steps, the tuning has met the walls. Shorter steps then wait for a divergence.
LONG_TRAJECTORY = 100


class NutsSettings(NamedTuple):
    chains: int
    warmup: int
    draws: int
    target_acceptance: float = 0.9
    tree_depth: int = 7
    # Draws take this share of the tuned step. A wall that few trajectories meet hardly moves the acceptance rate.
    step_share: float = 1.0
    thinning: int = 1  # transitions for each draw that is kept
    may_settle: bool = False  # whether the warm-up may end early

    @property
    def transitions(self) -> int:
        return self.warmup + self.thinning * self.draws


class Chains(NamedTuple):
    positions: np.ndarray  # (chain, draw, size)
    statistics: dict[str, np.ndarray]  # each (chain, draw)

    @property
    def divergent_share(self) -> float:
        return float(self.statistics["n_diverging"].sum() / self.statistics["n_transitions"].sum())


class Start(NamedTuple):
    positions: list[np.ndarray]  # of each chain
    whitening: Whitening


def start_near(density: Density, mode: np.ndarray, chains: int, rng: np.random.Generator) -> Start:
    """Draws of the normal approximation at the mode, pulled in until their density is plausible."""
    whitening, limit, positions = laplace_whitening(density, mode), density(mode)[0] + 2 * density.size + 10, []
    for _ in range(chains):
        tries = (whitening.to_vector(0.8**k * rng.standard_normal(density.size)) for k in range(40))
        positions.append(next((vector for vector in tries if density(vector)[0] < limit), mode))
    return Start(positions, whitening)


def start_from(chains: Chains, before: Start) -> Start:
    """Where an earlier run ended, in a whitening fitted to all of its draws."""
    return Start(list(chains.positions[:, -1]), fitted_whitening(np.concatenate(chains.positions), before.whitening))


def sample(
    density: Density,
    start: Start,
    settings: NutsSettings,
    seed: tuple[int, ...],
    executor: Executor | None,
    advance: Advance,
    divergent_share: float = np.inf,
) -> Chains:
    """If the `divergent_share` of the transitions diverge, or more, the draws are made once more with half the step."""
    (positions, whitening), step, seen = start, 0.2, []

    def run(stage: int, length: int, target: float | None) -> tuple[np.ndarray, np.ndarray]:
        nonlocal positions, step
        segments = [
            Segment(density.source, whitening, position, step, length, settings.tree_depth, target, (*seed, stage, c))
            for c, position in enumerate(positions)
        ]
        drawn, statistics, steps = map(np.stack, zip(*run_all(run_segment, segments, executor, advance), strict=True))
        positions, step = list(drawn[:, -1]), float(np.exp(np.log(steps).mean()))
        return drawn, statistics

    *lengths, tuning = np.diff([0, *(round(share * settings.warmup) for share in WARMUP_SHARES)]).tolist()
    for stage, length in enumerate(lengths):
        if not length:
            continue
        # The first draws of a chain still remember where it began.
        seen += list(drawn := run(stage, length, settings.target_acceptance)[0][:, 0 if stage else length // 4 :])
        is_settled = settings.may_settle and has_settled(drawn, whitening)
        whitening = fitted_whitening(np.concatenate(seen), whitening)
        if is_settled:
            spared, tuning = sum(lengths[stage + 1 :]) + tuning, round(SETTLED_TUNING * settings.warmup)
            advance(settings.chains * (spared - tuning))
            break
    share = settings.step_share
    if tuning:
        steps = run(len(lengths), tuning, settings.target_acceptance)[1][..., STATISTICS.index("n_steps")].mean()
        share = share if np.isinf(divergent_share) else min(max(share, steps / LONG_TRAJECTORY), 1)
    step, length = step * share, settings.thinning * settings.draws
    chains = thinned(*run(len(lengths) + 1, length, None), settings)
    if chains.divergent_share < divergent_share:
        return chains
    step /= 2
    advance(-settings.chains * length)
    return thinned(*run(len(lengths) + 2, length, None), settings)


def has_settled(positions: np.ndarray, whitening: Whitening) -> bool:
    """Whether draws (chain, draw, size) look as the whitening that they were drawn in expects."""
    if len(positions) < 2:
        return False
    z = np.array([[whitening.from_vector(vector) for vector in chain] for chain in positions])
    with np.errstate(all="ignore"):  # chains that never moved
        centred = np.abs(z.mean((0, 1))) < SETTLED_CENTRE
        spread = np.abs(np.log(z.std((0, 1)))) < np.log(SETTLED_SPREAD)
        return bool(np.all(centred & spread & (gelman_rubin(z) < SETTLED_RHAT)))


def thinned(positions: np.ndarray, statistics: np.ndarray, settings: NutsSettings) -> Chains:
    """Both arrays are (chain, transition, ...)."""
    table = dict(zip(STATISTICS, np.moveaxis(statistics, 2, 0), strict=True))
    return Chains(positions[:, settings.thinning - 1 :: settings.thinning], _by_draw(table, settings))


def _by_draw(transitions: dict[str, np.ndarray], settings: NutsSettings) -> dict[str, np.ndarray]:
    """Each draw answers for the transitions that were dropped before it."""
    blocks = {name: values.reshape(settings.chains, settings.draws, -1) for name, values in transitions.items()}
    diverging, steps = (blocks["diverging"] > 0).sum(2), blocks["n_steps"].astype(int)
    return {name: blocks[name][..., -1] for name in ("lp", "acceptance_rate", "step_size")} | {
        "diverging": diverging > 0,
        "n_steps": steps[..., -1],
        # BFMI and the energy plot rest on the change from one transition to the very next.
        "energy": transitions["energy"][:, -settings.draws :],
        "n_transitions": np.full_like(diverging, settings.thinning),
        "n_diverging": diverging,
        "n_max_depth": (steps >= 2**settings.tree_depth - 1).sum(2),
    }

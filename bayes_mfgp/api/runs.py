"""One fit, from top to bottom: choose a structure, find the mode, sample around it, and wrap the draws."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.data.arguments import whole_number
from bayes_mfgp.data.coding import coded
from bayes_mfgp.data.compound import refuse_compound
from bayes_mfgp.errors import InputError
from bayes_mfgp.inference.attempts import plan_attempts
from bayes_mfgp.inference.nuts import NutsSettings
from bayes_mfgp.inference.sampling import samples, tempered_samples
from bayes_mfgp.inference.stages import Submodels
from bayes_mfgp.inference.submodels import optimise, point_estimate
from bayes_mfgp.inference.tempering import sampling_floor
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.model.standalone import Program
from bayes_mfgp.model.structure import Structure
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.progress import progress_bar
from bayes_mfgp.runtime.threads import one_blas_thread
from bayes_mfgp.search.selection import Selection, select

WARMUP, DRAWS = 160, 250
RETRIED = "The first run of the sampler was unhealthy, so it ran again, for longer and with smaller steps."
FELL_BACK = (
    "The chains did not agree about the cheap levels in the time allowed, so the last run held those at their best "
    "values. The cheap rows may have another explanation, which the bands leave out."
)


def effort(chains: int, draws: int, warmup: int | None = None) -> NutsSettings:
    return NutsSettings(chains, WARMUP if warmup is None else warmup, draws, may_settle=warmup is None)


@in_double
def fit(
    settings: Settings,
    data: Dataset,
    seed: int,
    nuts: NutsSettings | None,
    executor: Executor | None,
    progress: bool | None,
    earlier: Mapping[str, np.ndarray] | None = None,
    selection: Selection | None = None,
    hold_cheap_levels: bool = False,
) -> Posterior:
    """By MAP if `nuts` is None. `earlier` holds another fit's sites, as one more start.

    A `selection` from the search of several outputs takes the place of this one's own.
    """
    seed, data = whole_number(seed, "seed", 0), _coded(data)
    with one_blas_thread():
        with progress_bar("Looking for jumps and the best fit", None, progress):
            structure, scaling, spec, scaled, variants = selection or select(settings, data)
            record = partial(Posterior, data, settings, scaling, seed=seed, notes=_inducing_notes(data, structure))
            if nuts is None:
                sites = point_estimate(optimise(spec, scaled, variants[0], seed, earlier))
                return record(structure, "map", sites=sites)
        attempts = plan_attempts(spec, data.sizes, nuts)
        attempts = [own._replace(cheap_levels="held") if hold_cheap_levels else own for own in attempts]
        if attempts[0].cheap_levels == "tempered":
            structure = replace(structure, floor=sampling_floor(settings, scaled))
            runs = tempered_samples(spec, scaled.on_floor(structure.floor), attempts, seed, executor, progress, earlier)
        else:
            runs = samples(Submodels(spec, scaled, variants, seed, earlier), attempts, seed, executor, progress)
        posteriors = (record(structure, "nuts", **sample._asdict()) for sample in runs)
        return next(posteriors) if len(attempts) == 1 else _first_healthy(posteriors, progress)


def _first_healthy(posteriors: Iterable[Posterior], progress: bool | None) -> Posterior:
    """If none is, the last that holds no more than the first did, since its bands leave out the least."""
    from bayes_mfgp.diagnostics.convergence import converged

    unhealthy = None
    for posterior in posteriors:
        is_fallback = unhealthy is not None and posterior.held != unhealthy.held
        if unhealthy is not None and not posterior.tempered:
            posterior = replace(posterior, notes=(*posterior.notes, FELL_BACK if is_fallback else RETRIED))
        with progress_bar("Checking that the chains agree", None, progress):
            if converged(posterior):
                return posterior
        unhealthy = unhealthy if is_fallback else posterior
    assert unhealthy is not None
    return unhealthy


@in_double
def user_program(settings: Settings, data: Dataset) -> Program:
    data = _coded(data)
    with one_blas_thread():
        selection = select(settings, data)
    return Program(selection.spec, selection.data, data, selection.scaling)


def _coded(data: Dataset) -> Dataset:
    if not isinstance(data, Dataset):
        raise InputError(
            f"data must be a Dataset, not {type(data).__name__}. "
            'Make one with Dataset([(x_low, y_low), (x_high, y_high)]) or Dataset.read("runs.csv").'
        )
    refuse_compound(data)
    return coded(data)


def _inducing_notes(data: Dataset, structure: Structure) -> tuple[str, ...]:
    return tuple(
        f"Level {name!r} has {len(level.status):,} rows, so {len(level.inducing):,} inducing points summarise them. "
        "To change that number, or to turn this off, set the model's inducing option."
        for name, level in zip(data.level_names, structure.levels, strict=True)
        if level.inducing is not None
    )

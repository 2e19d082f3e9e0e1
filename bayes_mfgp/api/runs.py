"""One fit, from top to bottom: choose a structure, find the mode, sample around it, and wrap the draws."""

from __future__ import annotations

from collections.abc import Mapping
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
from bayes_mfgp.inference.sampling import compile_ahead, samples, tempered_samples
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
            attempts = plan_attempts(spec, data.sizes, nuts) if nuts else []
            attempts = [own._replace(cheap_levels="held") if hold_cheap_levels else own for own in attempts]
            tempered = bool(attempts) and attempts[0].cheap_levels == "tempered"
            wanted = [] if tempered else variants[: None if nuts else 1]
            if attempts and wanted and executor is None:
                compile_ahead(spec, scaled, wanted[0], attempts[0])
            modes = [(optimise(spec, scaled, own, seed, earlier), own.weight) for own in wanted]
        if tempered:
            structure = replace(structure, floor=sampling_floor(settings, scaled))
            runs = tempered_samples(spec, scaled.on_floor(structure.floor), attempts, seed, executor, progress, earlier)
        else:
            runs = samples(modes, attempts, seed, executor, progress)
        wrapped, notes = partial(Posterior, data, settings, scaling, structure), _inducing_notes(data, structure)
        if nuts is None:
            return wrapped("map", seed, point_estimate(modes[0][0]), notes=notes)

        from bayes_mfgp.diagnostics.convergence import converged

        for number, sample in enumerate(runs, start=1):
            retried = (RETRIED,) * (number > 1 and not tempered)
            posterior = wrapped("nuts", seed, notes=notes + retried, **sample._asdict())
            with progress_bar("Checking that the chains agree", None, progress):
                if number == len(attempts) or converged(posterior):
                    break
        return posterior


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

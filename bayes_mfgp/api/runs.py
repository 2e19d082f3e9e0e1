"""From settings and data to a posterior: the search, the optimiser, the sampler and the decision to try again."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from bayes_mfgp.api import fitting
from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.data.arguments import whole_number
from bayes_mfgp.data.scaling import Scaling, scaling_of
from bayes_mfgp.errors import InputError
from bayes_mfgp.inference.nuts import NutsSettings
from bayes_mfgp.model.data import inputs_of
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.model.standalone import Program
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.progress import progress_bar
from bayes_mfgp.runtime.threads import one_blas_thread
from bayes_mfgp.search.plan import Plan, settle

WARMUP, DRAWS = 160, 250
# With fewer draws than this in all, no amount of tuning would make a run healthy.
FEWEST_TO_RETRY = 400
RETRIED = "The first run of the sampler was unhealthy, so it ran again with more, smaller steps."
GATES_HELD = (
    "The place and the width of each steep change (gate_weights) were held at their best-fitting values while "
    "sampling, so the bands there leave out doubt about them."
)


@in_double
def fit(
    settings: Settings,
    data: Dataset,
    seed: int,
    effort: NutsSettings | None,
    executor: Executor | None,
    progress: bool | None,
    earlier: Mapping[str, np.ndarray] | None = None,
) -> Posterior:
    """By NUTS, or by MAP if `effort` is None. `earlier` holds another fit's sites, as one more start."""
    seed = whole_number(seed, "seed", 0)
    with one_blas_thread():
        with progress_bar("Looking for jumps and the best fit", None, progress):
            scaling, plan = _planned(settings, data)
            parts = fitting.optimise(plan, seed, earlier)
        sites = fitting.point_estimate(parts).sites
        point = Posterior(data, settings, scaling, plan.structure, "map", seed, sites, notes=_notes(data, plan))
        if effort is None:
            return point

        from bayes_mfgp.diagnostics.convergence import converged

        results = fitting.attempts(plan, parts, effort, seed, executor, progress)
        notes = (*point.notes, GATES_HELD) if plan.structure.gates else point.notes
        first = replace(point, method="nuts", notes=notes, **next(results)._asdict())
        if effort.chains < 2 or effort.chains * effort.draws < FEWEST_TO_RETRY:
            return first
        with progress_bar("Checking that the chains agree", None, progress):
            if converged(first):
                return first
        return replace(first, notes=(*first.notes, RETRIED), **next(results)._asdict())


@in_double
def user_program(settings: Settings, data: Dataset) -> Program:
    with one_blas_thread():
        scaling, plan = _planned(settings, data)
    return Program(plan.form, plan.inputs, data, scaling)


def _planned(settings: Settings, data: Dataset) -> tuple[Scaling, Plan]:
    if not isinstance(data, Dataset):
        raise InputError(
            f"data must be a Dataset, not {type(data).__name__}. "
            'Make one with Dataset([(x_low, y_low), (x_high, y_high)]) or Dataset.read("runs.csv").'
        )
    scaling = scaling_of(data, centred=settings.trend != "none")
    return scaling, settle(settings, inputs_of(data, scaling, settings))


def _notes(data: Dataset, plan: Plan) -> tuple[str, ...]:
    return tuple(
        f"Level {name!r} has {size:,} rows, so {len(inducing):,} inducing points summarise them. "
        "To change that number, or to turn this off, set the model's inducing option."
        for name, size, inducing in zip(data.level_names, data.sizes, plan.structure.inducing, strict=True)
        if inducing is not None
    )

"""One fit of several outputs, or of curves, from top to bottom."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from numpyro.distributions import LogNormal, Normal

from bayes_mfgp.api import runs
from bayes_mfgp.api.dataset import OutputsDataset
from bayes_mfgp.compound.curves import CurvesPosterior
from bayes_mfgp.compound.lent_fronts import with_lent_fronts
from bayes_mfgp.compound.outputs import OutputsPosterior
from bayes_mfgp.compound.selection import select_together
from bayes_mfgp.curves.reduction import reduce
from bayes_mfgp.data.arguments import whole_number
from bayes_mfgp.data.curves import CurveObservations
from bayes_mfgp.data.names import listing, matches
from bayes_mfgp.data.outputs import OutputObservations
from bayes_mfgp.errors import InputError
from bayes_mfgp.inference.nuts import NutsSettings
from bayes_mfgp.model.priors import typical_log_length
from bayes_mfgp.model.settings import Settings
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.runtime.progress import progress_bar
from bayes_mfgp.runtime.threads import one_blas_thread

# A curve takes a dozen runs of NUTS. Sampling a cheap level with more runs than this would take most of their time.
HELD_RUNS = 128
# Of the logarithm. Under the usual prior, some of a dozen numbers would fit their few runs by a chance wiggle.
DISCREPANCY_LENGTH_DOUBT = 0.8


@in_double
def fit_outputs(
    settings: Settings,
    data: OutputObservations,
    seed: int,
    nuts: NutsSettings | None,
    executor: Executor | None,
    progress: bool | None,
    earlier: Sequence[Posterior] = (),
    hold_above: float = math.inf,
) -> OutputsPosterior:
    """Outputs with the same rows have arrays of the same shapes, so they share their compiled code.

    NUTS holds the cheap levels at the MAP where each has more rows than `hold_above`.
    """
    seed, each = whole_number(seed, "seed", 0), [_of_output(settings, data, name) for name in data.outputs]
    with one_blas_thread(), progress_bar("Looking for jumps in every output", None, progress):
        selections = select_together(each, data)
    starts = [{name: values[0, -1] for name, values in old.sites.items()} for old in earlier]
    held = [settings.features is None and min(data[j].sizes[:-1], default=0) > hold_above for j in range(len(each))]
    parts = (
        runs.fit(each[j], data[j], seed, nuts, executor, progress, starts[j] if starts else None, selection, held[j])
        for j, selection in enumerate(selections)
    )
    return with_lent_fronts(OutputsPosterior(data, settings, tuple(parts)))


def fit_curves(
    settings: Settings,
    data: CurveObservations,
    seed: int,
    nuts: NutsSettings | None,
    executor: Executor | None,
    progress: bool | None,
) -> CurvesPosterior:
    if settings.priors.noise is not None or settings.priors.rho is not None:
        raise InputError(
            "Curves are fitted through the places of their shocks and their modes, which a prior on rho or on the "
            "noise in your units does not describe. Leave those two out of the priors."
        )
    with one_blas_thread(), progress_bar("Lining up the curves", None, progress):
        description, numbers, scales, rho_spread = reduce(settings, data)
    given, smooth = settings.priors, LogNormal(typical_log_length(len(data.inputs)), DISCREPANCY_LENGTH_DOUBT)
    priors = replace(
        given,
        # Every point of the grid shows how the levels relate, which three runs of one number could not.
        rho=Normal(1.0, rho_spread),
        discrepancy=given.discrepancy or LogNormal(-2.0, 3.0),
        discrepancy_length_scale=given.discrepancy_length_scale or given.length_scale or smooth,
    )
    own = replace(
        settings, priors=priors, link=False, outliers=False, scales=tuple(zip(data.inputs, scales, strict=True))
    )
    names = [name + "_" * (name in data.inputs) for name in description.names]
    table = OutputsDataset.of(data._runs, names, numbers, [None] * len(numbers))
    return CurvesPosterior(
        data, settings, description, fit_outputs(own, table, seed, nuts, executor, progress, hold_above=HELD_RUNS)
    )


def _of_output(settings: Settings, data: OutputObservations, output: str) -> Settings:
    """Without the scales that are named for the other outputs."""
    if isinstance(settings.scales, str):
        return settings
    columns, own = [*data.inputs, *data.outputs], []
    for name, scale in settings.scales:
        if len(found := matches(name, columns)) != 1:
            raise InputError(f"scales names {name!r}, which is no column of the data. They are {listing(columns, 99)}.")
        own += [(columns[found[0]], scale)] * (columns[found[0]] in (*data.inputs, output))
    return replace(settings, scales=tuple(own))

"""The report: one HTML file that needs nothing else, with the verdict first."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from bayes_mfgp.decisions.sensitivity import sensitivity
from bayes_mfgp.diagnostics import summary, tables
from bayes_mfgp.diagnostics.checks import diagnose
from bayes_mfgp.diagnostics.convergence import MIN_DRAWS, convergence
from bayes_mfgp.diagnostics.diagnosis import Diagnosis
from bayes_mfgp.diagnostics.figures import prediction, structure, validation
from bayes_mfgp.diagnostics.figures.canvas import Plot, clipped, output_scale, report_style
from bayes_mfgp.diagnostics.jump_wording import describe
from bayes_mfgp.diagnostics.jumps import Jump, find_jumps
from bayes_mfgp.diagnostics.overview import HEADINGS, Overview, overview_of
from bayes_mfgp.diagnostics.points import varying_inputs
from bayes_mfgp.diagnostics.tables import ReportTable
from bayes_mfgp.model.structure import Status
from bayes_mfgp.posterior.arviz_export import to_tree
from bayes_mfgp.posterior.loo import leave_one_out, left_out_ranks
from bayes_mfgp.runtime.files import PathLike, as_path, atomic_write, check_writable
from bayes_mfgp.tables.endings import warn_of_name

if TYPE_CHECKING:
    from bayes_mfgp.posterior.posterior import Posterior

MOST_PANELS = 16

Content = str | ReportTable | Plot


class Section(NamedTuple):
    heading: str
    parts: Sequence[Content | Section]  # a section among them is only a heading for those that follow


def write_report(posterior: Posterior, path: PathLike) -> Path:
    return write_page(lambda: render(posterior), path)


def write_page(make: Callable[[], str], path: PathLike) -> Path:
    """A path that can't be written is refused before the page is made."""
    path = as_path(path)
    check_writable(path)
    warn_of_name(path, "HTML")
    text = make()
    with atomic_write(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
    return path


def render(posterior: Posterior) -> str:
    diagnosis, jumps = diagnose(posterior), find_jumps(posterior)
    with report_style():
        sections, overview = sections_of(posterior, diagnosis, jumps), overview_of(posterior, diagnosis, jumps)
        return page(summary.title(posterior), summary.method_line(posterior), diagnosis, sections, [overview])


def page(
    title: str, method: str, diagnosis: Diagnosis, sections: Sequence[Section], overviews: Sequence[Overview]
) -> str:
    """Call it inside `report_style`, as it draws the figures."""
    environment = Environment(
        loader=PackageLoader("bayes_mfgp.diagnostics"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests.update(table=lambda part: isinstance(part, ReportTable), plot=lambda part: isinstance(part, Plot))
    environment.tests["heading"] = lambda part: isinstance(part, Section)
    return environment.get_template("report.html").render(
        title=title,
        method=method,
        diagnosis=diagnosis,
        overviews=overviews,
        headings=HEADINGS,
        sections=[section for section in sections if section.parts],
        version=version("bayes-mfgp"),
    )


def sections_of(posterior: Posterior, diagnosis: Diagnosis, jumps: Sequence[Jump]) -> list[Section]:
    data = posterior.data
    columns, importance = _inputs_that_matter(posterior)
    centre = posterior.counted.levels[-1].x[prediction.centre_row(posterior)] if len(columns) > 2 else None
    loo, kept = leave_one_out(posterior), posterior.status() == Status.KEPT

    def said(*topics: str) -> list[str]:
        return [finding.message for finding in diagnosis.findings if finding.topic in topics]

    cut = [f"The figures show the {MOST_PANELS} inputs that matter most."] * (len(varying_inputs(data)) > MOST_PANELS)
    rows: list[Content] = [
        *cut,
        prediction.data_plot(posterior, columns),
        *([tables.suspects_table(posterior, diagnosis.suspects)] if diagnosis.suspects else []),
        tables.levels_table(posterior),
        tables.inputs_table(posterior, centre),
    ]
    checks = [
        validation.left_out_plot(loo, kept, data.output, output_scale(posterior)),
        validation.calibration_plot(left_out_ranks(posterior)[kept]),
    ]
    relations: list[Content] = (
        [*said("levels", "mesh"), structure.levels_plot(posterior)] if len(data.levels) > 1 else []
    )
    return [
        Section("The data", rows),
        Section("The prediction", [*said("method"), prediction.prediction_plot(posterior, columns)]),
        Section("Runs left out", [" ".join(said("thin", "accuracy", "coverage", "blind")), *checks]),
        Section("How the levels relate", relations),
        Section("Jumps and features", _jumps_and_features(posterior, jumps, columns)),
        Section("Which inputs matter", importance),
        _sampler(posterior)
        if posterior.method == "nuts"
        else Section("Parameters", [tables.parameters_table(posterior)]),
    ]


def _inputs_that_matter(posterior: Posterior) -> tuple[list[int], list[Content]]:
    """The inputs that get a panel, and the section on Sobol indices."""
    columns = varying_inputs(posterior.data) or [0]
    if len(columns) == 1:
        return columns, []
    indices = sensitivity(posterior)
    plot = Plot(
        replace(indices, inputs=tuple(map(clipped, indices.inputs)), output=clipped(indices.output)).plot(),
        f"Bar chart of the first-order and total Sobol indices of each input for {posterior.data.output}.",
        "The first-order Sobol index is the share of the output's variance that an input causes alone, "
        "and the total one adds what it causes together with others.",
    )
    return sorted(sorted(columns, key=lambda column: -indices.total[column])[:MOST_PANELS]), [plot]


def _jumps_and_features(posterior: Posterior, jumps: Sequence[Jump], columns: list[int]) -> list[Content]:
    parts: list[Content] = []
    for jump in jumps:
        parts.append(describe(posterior, jump))
        if jump.kind != "gate":  # A gate is drawn among the features.
            parts.append(structure.jump_plot(posterior, jump))
    if features := structure.features_plot(posterior, columns):
        parts.append(features)
    return parts or ["The model has no jump and no learned feature: it treats the output as smooth in the inputs."]


def _sampler(posterior: Posterior) -> Section:
    if posterior.shape[1] < MIN_DRAWS:
        return Section("The sampler", ["The chains are too short to summarise."])

    # A MAP report has no use for these, and ArviZ is slow to import.
    import xarray

    from bayes_mfgp.diagnostics.figures import sampler

    state = convergence(posterior)
    judged = xarray.Dataset({quantity.name: (("chain", "draw"), quantity.draws) for quantity in state.quantities})
    everything = to_tree(posterior)["posterior"].to_dataset()
    parts: list[Content] = [
        "NUTS draws many plausible sets of parameters, in separate chains. The prediction averages over them all.",
        sampler.chains_plot(state),
        sampler.energy_plot(posterior.stats["energy"]),
        tables.arviz_table("ArviZ's summary of what the verdict judges. Predictions are at fixed points.", judged),
        tables.arviz_table("Every parameter (a high R-hat here need not affect the predictions)", everything, True),
    ]
    return Section("The sampler", parts)

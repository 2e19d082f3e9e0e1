"""The report of several outputs, or of curves."""

from __future__ import annotations

from bayes_mfgp.compound.curve_validation import leave_runs_out
from bayes_mfgp.compound.curves import CurvesPosterior
from bayes_mfgp.compound.outputs import OutputsPosterior
from bayes_mfgp.data.rounding import rough
from bayes_mfgp.diagnostics import tables
from bayes_mfgp.diagnostics.checks import diagnose
from bayes_mfgp.diagnostics.compound import figures
from bayes_mfgp.diagnostics.compound.curves import curves_overview, diagnose_curves
from bayes_mfgp.diagnostics.compound.outputs import diagnose_outputs
from bayes_mfgp.diagnostics.compound.summary import title
from bayes_mfgp.diagnostics.convergence import convergence
from bayes_mfgp.diagnostics.figures.canvas import report_style
from bayes_mfgp.diagnostics.jumps import find_jumps
from bayes_mfgp.diagnostics.overview import overview_of
from bayes_mfgp.diagnostics.report import Content, Section, page, sections_of, write_page
from bayes_mfgp.diagnostics.summary import method_line
from bayes_mfgp.diagnostics.tables import ReportTable
from bayes_mfgp.runtime.files import PathLike


def write_report(whole: OutputsPosterior | CurvesPosterior, path: PathLike) -> None:
    write_page(lambda: _of_curves(whole) if isinstance(whole, CurvesPosterior) else _of_outputs(whole), path)


def _of_outputs(whole: OutputsPosterior) -> str:
    each = [diagnose(part) for part in whole.parts]
    diagnosis = diagnose_outputs(whole, each)
    judged = [(part, own, find_jumps(part)) for part, own in zip(whole.parts, each, strict=True)]
    with report_style():
        sections = [
            Section(
                name,
                [
                    item
                    for section in sections_of(*own)
                    if section.parts
                    for item in (Section(section.heading, ()), *section.parts)
                ],
            )
            for name, own in zip(whole.data.outputs, judged, strict=True)
        ]
        return page(
            title(whole), method_line(whole.parts[0]), diagnosis, sections, [overview_of(*own) for own in judged]
        )


def _of_curves(whole: CurvesPosterior) -> str:
    loo, last = leave_runs_out(whole), whole.parts[-1]
    diagnosis = diagnose_curves(whole, loo)

    def said(*topics: str) -> list[Content]:
        return [finding.message for finding in diagnosis.findings if finding.topic in topics]

    with report_style():
        aside = [tables.suspects_table(last, diagnosis.suspects)] if diagnosis.suspects else []
        places = [figures.places_plot(whole)] if whole.description.landmarks else []
        sections = [
            Section("The data", [figures.runs_plot(whole), *aside, tables.inputs_table(last, None)]),
            Section("The prediction", [*said("method"), figures.predictions_plot(whole)]),
            Section("Where the shocks lie", [*said("jump"), *places]),
            Section("Runs left out", [*said("thin", "accuracy", "coverage"), figures.left_out_plot(whole, loo)]),
            Section("Places and modes", [_numbers_table(whole)]),
        ]
        return page(title(whole), method_line(last), diagnosis, sections, [curves_overview(whole, loo, diagnosis)])


def _numbers_table(whole: CurvesPosterior) -> ReportTable:
    rows, is_sampled = list[tuple[str, ...]](), whole.parts[0].method == "nuts"
    for name, part in zip(whole.description.names, whole.parts, strict=True):
        cells = [name, " + ".join(map(str, part.data.sizes)), rough(part.data.levels[-1].y.std())]
        if is_sampled:
            state = convergence(part)
            cells += [f"{state.rhat:.3f}", f"{state.ess:,.0f}", f"{state.divergences:,}"]
        rows.append(tuple(cells))
    columns = ("number", "runs", "spread", *("R-hat", "bulk ESS", "divergences") * is_sampled)
    caption = (
        "Each has a fit of its own. A place is a share of the grid, and a mode is in the units of the curves' scale."
    )
    return ReportTable(caption, columns, rows)

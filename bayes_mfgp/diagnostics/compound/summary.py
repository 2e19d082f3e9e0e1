"""Several outputs, or curves, at a glance. Nothing here predicts."""

from __future__ import annotations

from bayes_mfgp.compound.curves import CurvesPosterior
from bayes_mfgp.compound.outputs import OutputsPosterior
from bayes_mfgp.diagnostics import summary
from bayes_mfgp.diagnostics.wording import counted, level_label, listed

CLOSING = "  Call diagnose() to learn whether to trust this fit."


def title(whole: OutputsPosterior | CurvesPosterior) -> str:
    inputs = listed(whole.data.inputs) if len(whole.data.inputs) <= 4 else f"{len(whole.data.inputs)} inputs"
    if isinstance(whole, CurvesPosterior):
        return f"Surrogate of {whole.data.output} along {whole.data.along}, from {inputs}"
    outputs = whole.data.outputs
    return f"Surrogate of {listed(outputs) if len(outputs) <= 4 else f'{len(outputs)} outputs'} from {inputs}"


def summary_text(whole: OutputsPosterior | CurvesPosterior) -> str:
    if isinstance(whole, OutputsPosterior):
        return (
            "\n\n".join(summary.summary_text(part).removesuffix(f"\n{CLOSING}") for part in whole.parts)
            + f"\n{CLOSING}"
        )
    data, own = whole.data, whole.description
    levels = [
        f"  {level_label(data, t)}: {counted(size, 'run')} of {counted(len(grid), 'point')}"
        for t, (size, grid) in enumerate(zip(data.sizes, data.grids, strict=True))
    ]
    numbers = f"  Each curve is {counted(own.landmarks, 'landmark')} and {counted(len(own.modes), 'mode')}."
    return "\n".join([title(whole), f"  {summary.method_line(whole.parts[0])}", *levels, numbers, CLOSING])

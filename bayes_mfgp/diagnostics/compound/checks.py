"""The diagnosis of either kind of fit."""

from __future__ import annotations

from bayes_mfgp.compound.curve_validation import leave_runs_out
from bayes_mfgp.compound.curves import CurvesPosterior
from bayes_mfgp.compound.outputs import OutputsPosterior
from bayes_mfgp.diagnostics import checks
from bayes_mfgp.diagnostics.compound.curves import diagnose_curves
from bayes_mfgp.diagnostics.compound.outputs import diagnose_outputs
from bayes_mfgp.diagnostics.diagnosis import Diagnosis


def diagnose(whole: OutputsPosterior | CurvesPosterior) -> Diagnosis:
    if isinstance(whole, CurvesPosterior):
        return diagnose_curves(whole, leave_runs_out(whole))
    return diagnose_outputs(whole, [checks.diagnose(part) for part in whole.parts])

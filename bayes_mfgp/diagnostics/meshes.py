"""Whether the meshes converge, and at what order."""

from __future__ import annotations

import numpy as np

from bayes_mfgp.data.coding import mesh_of
from bayes_mfgp.data.rounding import rounded_together
from bayes_mfgp.diagnostics.diagnosis import Finding
from bayes_mfgp.posterior.posterior import Posterior


def mesh_findings(posterior: Posterior) -> list[Finding]:
    if mesh_of(posterior.data) is None:
        return []
    order = posterior.mesh_order
    lower, middle, upper = np.quantile(order.orders, [0.025, 0.5, 0.975])
    assumed = f"So the order is taken to lie between {lower:.1f} and {upper:.1f}, and the bands at size 0 are wide."
    if order.state == "too few":
        message = f"Two meshes cannot show how fast the error shrinks with the cell size. {assumed}"
        return [Finding("warning", "mesh", message, "Add runs on a third mesh. A coarser one will do.")]
    if order.state == "not converging":
        message = (
            "The meshes are not seen to converge: the change between the two finest is no smaller copy of the change "
            f"before it, or the rows are too few or too noisy to show that it is. {assumed} They may still miss."
        )
        return [Finding("warning", "mesh", message, "Add runs on a finer mesh, and on all meshes at the same inputs.")]
    power, least, most = rounded_together(middle, lower, upper)
    message = (
        f"The error shrinks like the cell size to the power {power} (95% interval {least} to {most}). "
        "No row checks the bands at size 0: they rest on that law holding for finer meshes."
    )
    return [Finding("note", "mesh", message)]

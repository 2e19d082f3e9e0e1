"""A study from its first runs to its answers: the optimum, the chance of failure, and the unknown inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from bayes_mfgp.api.fit import Fit, posterior_of
from bayes_mfgp.data.labels import Label
from bayes_mfgp.decisions import calibrate as calibrating
from bayes_mfgp.decisions import design as designing
from bayes_mfgp.decisions import optimize as optimizing
from bayes_mfgp.decisions import propagate as propagating
from bayes_mfgp.decisions.box import Bounds, Fixed
from bayes_mfgp.decisions.constraints import Constraints
from bayes_mfgp.decisions.scatter import Distributions
from bayes_mfgp.decisions.suggest import Runs
from bayes_mfgp.errors import InputError
from bayes_mfgp.runtime.progress import progress_bar


def design(
    bounds: Mapping[str, Sequence[Label]],
    costs: ArrayLike,
    budget: float,
    *,
    scales: Mapping[str, Any] | None = None,
    constraints: Constraints = None,
    seed: int = 0,
) -> Runs:
    """Chooses the first runs. Each level fills the space, and each expensive run is made at the cheaper levels too.

    Args:
        bounds: `{name: (lower, upper)}` for every input. For a category, list its labels as text.
        costs: the cost of one run at each level, cheapest level first.
        budget: the most that the runs may cost together.
        scales: `{name: "log"}`, or the ends of a share, for inputs to spread evenly on that scale.
        constraints: as in `suggest`, on the inputs in the order of `bounds`.
        seed: seeds the design.

    Returns:
        The runs, cheapest level first, each with `.x` of shape (d,) and `.level`.

    Example:
        >>> runs = mf.design({"mach": (0.6, 0.8), "alpha": (0, 4)}, costs=[1, 100], budget=1000)
        >>> np.bincount([run.level for run in runs]).tolist()
        [100, 9]
    """
    return designing.design(bounds, costs, budget, scales=scales, constraints=constraints, seed=seed)


def optimize(
    fit: Fit,
    goal: Literal["minimize", "maximize"] = "minimize",
    *,
    limits: Sequence[tuple[Fit, float | None, float | None]] | None = None,
    confidence: float = 0.95,
    bounds: Bounds = None,
    fixed: Fixed = None,
    constraints: Constraints = None,
    seed: int = 0,
    progress: bool | None = None,
) -> optimizing.Optimum:
    """Finds the input with the best predicted top level. At the edge of a jump it stays on the safe side.

    Args:
        fit: the fit whose output is to be best.
        goal: "minimize" or "maximize".
        limits: `(fit, lower, upper)` for other outputs of the same inputs, with None for an open end.
        confidence: the chance with which each end of a limit must be kept. 0.5 lets the prediction touch it.
        bounds: where to look, as in `invert`. The default is the range that the data of all the fits cover.
        fixed: `{name: value}` for inputs to hold.
        constraints: as in `suggest`.
        seed: seeds the search.
        progress: whether to show a spinner; by default, on a terminal only.

    Returns:
        The optimum, with `.x`, `.mean`, `.std`, `.feasible` and `.notes`. If nothing keeps the limits, it is the
        closest approach, with a warning.

    Example:
        >>> round(float(mf.optimize(fit, bounds={"x": (0.6, 0.9)}).x[0]), 2)
        0.76
    """
    posterior, limits = posterior_of(fit), () if limits is None else limits
    if not isinstance(limits, list | tuple) or not all(
        isinstance(own, list | tuple) and len(own) == 3 for own in limits
    ):
        raise InputError("limits must be a list of (fit, lower, upper), as in [(fit_lift, 0.5, None)].")
    with progress_bar("Searching for the optimum", None, progress):
        return optimizing.optimize(
            posterior,
            goal,
            limits=[(posterior_of(other), lower, upper) for other, lower, upper in limits],
            confidence=confidence,
            bounds=bounds,
            fixed=fixed,
            constraints=constraints,
            seed=seed,
        )


def propagate(
    fit: Fit, inputs: Distributions, *, seed: int = 0, progress: bool | None = None
) -> propagating.Propagation:
    """Finds the top level's distribution when the inputs scatter, each independently of the others.

    Args:
        fit: the fit to examine.
        inputs: for every input, a distribution from `scipy.stats` or one value. A category takes a label, a list of
            equally likely ones, or `{label: chance}`.
        seed: seeds the Monte Carlo estimate.
        progress: whether to show a spinner; by default, on a terminal only.

    Returns:
        `.mean`, `.std`, `.quantile(p)` and `.probability(above=, below=)`, each with a `.value` and a 95% `.interval`.

    Example:
        >>> from scipy import stats
        >>> round(mf.propagate(fit, {"x": stats.norm(0.25, 0.01)}).mean.value, 1)
        -0.2
    """
    posterior = posterior_of(fit)
    with progress_bar("Propagating the scatter", None, progress):
        return propagating.propagate(posterior, inputs, seed=seed)


def calibrate(
    fit: Fit,
    x: Any = None,
    y: ArrayLike | None = None,
    noise: ArrayLike | None = None,
    priors: Distributions | None = None,
    *,
    seed: int = 0,
    progress: bool | None = None,
) -> calibrating.Calibration:
    """Finds the posterior of the inputs that nobody measured, from measurements of the top level's output.

    Args:
        fit: the fit of the simulator.
        x: the known inputs by name, each with one value or one per measurement. The others are the unknowns, and are
            the same for all the measurements.
        y: the measurements, up to 256.
        noise: their standard deviation: one number, or one each.
        priors: distributions of the unknowns, as `propagate` takes them. The default is uniform over the data's range.
        seed: seeds the draws.
        progress: whether to show a spinner; by default, on a terminal only.

    Returns:
        `.draws` by name, `.explained`, `.notes` and `.to_arviz()`.

    Example:
        >>> draws = mf.calibrate(fit, y=[8.0], noise=0.01).draws["x"]
        >>> np.quantile(draws, [0.1, 0.95]).round(2).tolist()
        [0.65, 0.84]
    """
    posterior = posterior_of(fit)
    if y is None or noise is None:
        raise InputError("calibrate needs the measurements, y, and their standard deviation, noise.")
    with progress_bar("Calibrating", None, progress):
        return calibrating.calibrate(posterior, x, y, noise, priors, seed)

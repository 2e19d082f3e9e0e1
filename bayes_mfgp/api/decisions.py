"""The questions that a fit answers: which input, which run next, what matters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from numpy.typing import ArrayLike

from bayes_mfgp.api.fit import Fit, posterior_of
from bayes_mfgp.api.outputs_fit import OutputsFit
from bayes_mfgp.decisions import invert as inverting
from bayes_mfgp.decisions import sensitivity as apportioning
from bayes_mfgp.decisions import suggest as suggesting
from bayes_mfgp.decisions.box import Bounds, Fixed
from bayes_mfgp.decisions.constraints import Constraints
from bayes_mfgp.decisions.scatter import Distributions
from bayes_mfgp.runtime.progress import progress_bar


def invert(
    fit: Fit | Sequence[Fit],
    target: ArrayLike,
    *,
    bounds: Bounds = None,
    fixed: Fixed = None,
    n: int | None = None,
    constraints: Constraints = None,
    seed: int = 0,
    progress: bool | None = None,
) -> inverting.Solutions:
    """Finds the inputs at which the top level reaches a target.

    Args:
        fit: a fit, or a list of fits with the same inputs. Several targets must be reached together.
        target: the wanted output in its own units, one per fit or per output.
        bounds: where to look: (d, 2) lower and upper ends, or `{name: (lower, upper)}` for some of the inputs.
            The default is the range of the data. For a category, list the labels that it may take.
        fixed: `{name: value}` for inputs to hold.
        n: the most solutions to return. The default is every separate one, or 10 where they form a curve or surface.
        constraints: SciPy's `LinearConstraint` or `NonlinearConstraint` on all d inputs, or linear ones as text, such
            as "a + b <= 1". By default any linear equation that all the rows obey is kept; `[]` turns that off.
        seed: seeds the search.
        progress: whether to show a spinner; by default, on a terminal only.

    Returns:
        The distinct solutions, best first, each with `.x`, `.x_std`, `.mean`, `.std`, `.reached` and `.reason`. If the
        target is out of range or inside a jump, there is one: the closest approach, with `reached` false.

    Example:
        >>> sorted(round(float(solution.x[0]), 2) for solution in mf.invert(fit, target=8.0))
        [0.65, 0.84]
    """
    if isinstance(fit, OutputsFit):
        fit = fit._fits
    posteriors = [posterior_of(one) for one in fit] if isinstance(fit, list | tuple) else posterior_of(fit)
    with progress_bar("Searching for the target", None, progress):
        return inverting.invert(posteriors, target, bounds=bounds, fixed=fixed, n=n, constraints=constraints, seed=seed)


def suggest(
    fit: Fit,
    costs: ArrayLike,
    n: int = 1,
    *,
    goal: Literal["accuracy", "minimize", "maximize"] = "accuracy",
    bounds: Bounds = None,
    fixed: Fixed = None,
    constraints: Constraints = None,
    seed: int = 0,
    progress: bool | None = None,
) -> suggesting.Runs:
    """Chooses the next runs, each an input and a level, by expected gain per unit cost, clear of those that failed.

    Args:
        fit: the fit to improve.
        costs: the cost of one run at each level, cheapest level first, in any one unit.
        n: how many runs, up to 128. Each allows for what those before it will reveal.
        goal: "accuracy" lowers the top level's error over the bounds; "minimize" and "maximize" seek its optimum.
        bounds: where runs may lie: (d, 2) lower and upper ends, or `{name: (lower, upper)}` for some of the inputs.
            The default is the range of the data. For a category, list the labels that it may take.
        fixed: `{name: value}` for inputs to hold.
        constraints: SciPy's `LinearConstraint` or `NonlinearConstraint` on all d inputs, or linear ones as text, such
            as "a + b <= 1". By default any linear equation that all the rows obey is kept; `[]` turns that off.
        seed: seeds the search.
        progress: whether to show a spinner; by default, on a terminal only.

    Returns:
        The runs in the order chosen, each with `.x` of shape (d,), `.level` and `.gain`.

    Example:
        >>> [run.level for run in mf.suggest(fit, costs=[1, 1], n=1, goal="minimize")]
        [1]
    """
    posterior = posterior_of(fit)
    with progress_bar("Choosing runs", None, progress):
        return suggesting.suggest(
            posterior, costs, n, goal=goal, bounds=bounds, fixed=fixed, constraints=constraints, seed=seed
        )


def sensitivity(
    fit: Fit,
    inputs: Distributions | None = None,
    *,
    bounds: Bounds = None,
    fixed: Fixed = None,
    seed: int = 0,
    progress: bool | None = None,
) -> apportioning.Sensitivity:
    """Splits the top level's variance among the inputs, which are taken to be independent.

    Args:
        fit: the fit to examine.
        inputs: distributions or values, as `propagate` takes them. Any other input is uniform within its bounds.
        bounds: (d, 2) lower and upper ends, or `{name: (lower, upper)}` for some of the inputs. The default is the
            range of the data. For a category, list the labels that it may take; each is equally likely.
        fixed: `{name: value}` for inputs to hold; their indices are 0.
        seed: seeds the Monte Carlo estimate.
        progress: whether to show a spinner; by default, on a terminal only.

    Returns:
        The Sobol indices `.first_order` and `.total`, each (d,), and their 95% intervals `.first_order_interval` and
        `.total_interval`, each (2, d).

    Example:
        >>> mf.sensitivity(fit).total
        array([1.])
    """
    posterior = posterior_of(fit)
    with progress_bar("Estimating Sobol indices", None, progress):
        return apportioning.sensitivity(posterior, inputs, bounds=bounds, fixed=fixed, seed=seed)

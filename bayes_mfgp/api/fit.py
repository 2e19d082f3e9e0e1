"""`Fit`: what both fitting methods return."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np

from bayes_mfgp.api import runs
from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.data.arguments import finite_numbers, whole_number
from bayes_mfgp.data.coding import decode, decoded, encode, encode_rows, mesh_of, missing_inputs
from bayes_mfgp.data.outputs import output_index
from bayes_mfgp.errors import InputError, warn
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.posterior.prediction import Prediction
from bayes_mfgp.posterior.scoring import Score, score

if TYPE_CHECKING:
    from bayes_mfgp.diagnostics.diagnosis import Diagnosis
    from bayes_mfgp.posterior.loo import LeaveOneOut

# Joint draws need a covariance between every two points.
MOST_JOINT_POINTS = 8192

Model = TypeVar("Model")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Generic[Model]):
    """A fitted surrogate, from `DeepMFGP.fit_map`, `DeepMFGP.fit_nuts` or `load`. Both kinds answer the same calls.

    Points `x` are (n, d), or (n,) with one input, in the user's units; a data frame is matched by column name.
    A category is given by its labels. `level` counts from 0, the cheapest, or from -1, the top.

    Example:
        >>> fit.predict([0.2, 0.7]).mean.shape
        (2,)
    """

    _posterior: Posterior
    _model: Model

    @cached_property
    def data(self) -> Dataset:
        """The rows that it was fitted to."""
        return cast(Dataset, decoded(self._posterior.data))

    @property
    def method(self) -> str:
        """Either "map" or "nuts"."""
        return self._posterior.method

    @property
    def model(self) -> Model:
        """The model that was fitted."""
        return self._model

    def predict(
        self, x: Any, level: int = -1, noise: bool = False, *, mesh: float | None = None, progress: bool | None = None
    ) -> Prediction:
        """The distribution at each point: of the function itself or, with `noise=True`, of a new observation of it.

        Where the data has mesh sizes, `mesh=0` gives the converged value, and any other size works too.

        Example:
            >>> round(float(fit.predict([0.25]).mean[0]), 1)
            -0.2
        """
        return self._posterior.predict(self._points(x, level), level, noise, progress, self._mesh(mesh, level))

    def sample(
        self, x: Any, n: int, seed: int = 0, *, level: int = -1, noise: bool = False, mesh: float | None = None
    ) -> np.ndarray:
        """(n, len(x)) joint draws of the function, in the output's units. `mesh` is as in `predict`.

        Example:
            >>> fit.sample([0.2, 0.4, 0.7], 100, seed=0).shape
            (100, 3)
        """
        if len(points := self._points(x, level)) > MOST_JOINT_POINTS:
            raise InputError(
                f"sample takes at most {MOST_JOINT_POINTS:,} points, not {len(points):,}, as it draws them jointly. "
                "Use fewer, or use predict for each point's own distribution."
            )
        n, seed = whole_number(n, "n", 1), whole_number(seed, "seed", 0)
        return self._posterior.sample(points, n, seed, level, noise, self._mesh(mesh, level))

    def gradient(self, x: Any, level: int = -1) -> np.ndarray:
        """(n, d) the slope of the predictive mean, in units of the output per unit of each input; 0 for a category.

        Example:
            >>> fit.gradient([0.2, 0.7]).shape
            (2, 1)
        """
        slopes = self._posterior.gradient(self._points(x, level), level)
        return np.where(missing_inputs(self.data)[self.data.level_index(level)], 0.0, slopes)

    def update(
        self,
        data: Dataset | Sequence[Sequence[Any] | None],
        *,
        seed: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Fit[Model]:
        """A new fit on the old rows and those of `data`, by the same method, with this fit as one of its starts.

        `data` is a Dataset, or one `(x, y)` per level with None for a level that has no new rows. The search for
        jumps runs again, since new rows can show one. `seed` defaults to this fit's.

        Example:
            >>> fit.update([None, ([0.25], [-0.21])]).data.sizes[1] - fit.data.sizes[1]
            1
        """
        old = self._posterior
        chains, draws = old.shape
        nuts = None if old.method == "map" else runs.effort(chains, draws)
        earlier = {name: values[0, -1] for name, values in old.sites.items()}
        seed = old.seed if seed is None else seed
        return Fit(runs.fit(old.settings, self.data.extend(data), seed, nuts, executor, progress, earlier), self._model)

    def to_arviz(self) -> Any:
        """The draws, sampler statistics, data and pointwise log likelihood, as the installed ArviZ takes them.

        Example:
            >>> fit.to_arviz().posterior["rho"].dims
            ('chain', 'draw', 'upper_level')
        """
        from bayes_mfgp.posterior.arviz_export import to_arviz

        return to_arviz(self._posterior)

    def diagnose(self) -> Diagnosis:
        """Whether to trust this fit: `.trust`, and `.findings` that each say what to do. It prints in plain words.

        Example:
            >>> fit.diagnose().ok
            True
        """
        from bayes_mfgp.diagnostics.checks import diagnose

        return diagnose(self._posterior)

    def loo(self) -> LeaveOneOut:
        """How well each top-level row is predicted from all the others: `.elpd`, `.rmse` and `.coverage`.

        Example:
            >>> fit.loo().rmse < 0.5
            True
        """
        from bayes_mfgp.posterior.loo import leave_one_out

        return leave_one_out(self._posterior)

    def score(self, x: Any, y: Any, *, level: int = -1, progress: bool | None = None) -> Score:
        """How well it predicts rows that it has not seen, in the user's units: `.rmse`, `.crps`, `.elpd`, `.coverage`.

        Example:
            >>> round(fit.score([0.25, 0.75], [-0.21, 4.01]).rmse, 1)
            0.0
        """
        rows = encode_rows(self.data, x, y, level, "The rows to score")
        return score(self.predict(decode(self.data, rows.x), level, noise=True, progress=progress), rows.y)

    def report(self, path: str | PathLike[str]) -> Path:
        """Writes one self-contained HTML file, with the verdict first, and returns its path.

        Example:
            >>> fit.report("report.html").name
            'report.html'
        """
        from bayes_mfgp.diagnostics.report import write_report

        write_report(self._posterior, path)
        return Path(path)

    def save(self, path: str | PathLike[str]) -> Path:
        """Writes a NetCDF file that `load` opens, and returns its path. A failed save leaves an older file intact.

        Example:
            >>> mf.load(fit.save("fit.nc")).method
            'map'
        """
        from bayes_mfgp.storage.saving import save

        save(self._posterior, path)
        return Path(path)

    def export(self, path: str | PathLike[str]) -> Path:
        """Writes the top level's `predict` as an ONNX file, which runs without Python, and returns its path.

        Its input "x" is (n, d) doubles, with a category as the position of its label. Its outputs "mean" and "std" are
        (n,). All are in the user's units. It needs the extra `bayes-mfgp[onnx]`.

        Example:
            >>> fit.export("surrogate.onnx").name
            'surrogate.onnx'
        """
        from bayes_mfgp.export.writing import write_onnx

        write_onnx(self._posterior, path)
        return Path(path)

    def __getitem__(self, output: str | int) -> Fit[Model]:
        """The fit of one output, by name or by position from 0."""
        output_index([self.data.output], output)
        return self

    # Python would otherwise take a fit for a sequence of its outputs.
    __iter__ = None

    def _not_one_number(self, what: str) -> InputError | None:
        """For a call that takes the fit of one number."""
        return None

    def _mesh(self, mesh: float | None, level: int) -> float | None:
        if mesh is None:
            return None
        if mesh_of(self.data) is None:
            raise InputError("The data has no mesh sizes. Fit again with --mesh (mesh= in Python), one for each level.")
        if (size := finite_numbers(mesh, "mesh")).shape != () or size < 0:
            raise InputError(f"mesh must be one size of 0 or more, not {mesh!r}.")
        if self.data.level_index(level) != self.data.level_index(-1):
            raise InputError("Give a level or a mesh size, but not both: each level has a size of its own.")
        return float(size)

    @cached_property
    def _constant_inputs(self) -> dict[int, float]:
        return {column: low for column, (low, high) in enumerate(self.data.bounds) if low == high}

    def _points(self, x: Any, level: int) -> np.ndarray:
        points = encode(self.data, x, level)
        for column, value in self._constant_inputs.items():
            if not np.allclose(points[:, column], value, rtol=1e-12, atol=0):
                name = self.data.inputs[column]
                warn(f"Input {name!r} is {value:g} in every row of the data, so nothing is known of its other values.")
        return points

    def __repr__(self) -> str:
        chains, draws = self._posterior.shape
        how = "MAP" if self.method == "map" else f"NUTS, {chains} chains of {draws} draws"
        return f"<Fit of {self.model!r} by {how}, to {self.data!r}>"

    def __str__(self) -> str:
        from bayes_mfgp.diagnostics.summary import summary_text

        return summary_text(self._posterior)

    def _repr_html_(self) -> str:
        from bayes_mfgp.diagnostics.summary import summary_html

        return summary_html(self._posterior)


def posterior_of(fit: object) -> Posterior:
    if not isinstance(fit, Fit):
        raise InputError(f"Expected a fit from fit_map, fit_nuts or load, not {type(fit).__name__}.")
    if error := fit._not_one_number("This call"):
        raise error
    return fit._posterior

"""What the fits of several outputs and of curves have in common."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayes_mfgp.api import runs
from bayes_mfgp.api.fit import MOST_JOINT_POINTS, Fit, Model
from bayes_mfgp.data.arguments import whole_number
from bayes_mfgp.errors import InputError
from bayes_mfgp.inference.nuts import NutsSettings

if TYPE_CHECKING:
    from bayes_mfgp.diagnostics.diagnosis import Diagnosis


class CompoundFit(Fit[Model]):
    """Its own `_posterior` is that of its last number, which has the method, the seed and the chains of them all."""

    _whole: Any

    def __init__(self, whole: Any, model: Model) -> None:
        vars(self).update(_whole=whole, _posterior=whole.parts[-1], _model=model, data=whole.data)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A fit is immutable.")

    def to_arviz(self) -> Any:
        """As for one output, with one more dimension, `output`. For curves, it runs over their places and modes."""
        from bayes_mfgp.compound.arviz_export import to_arviz

        return to_arviz(self._whole)

    def diagnose(self) -> Diagnosis:
        """Whether to trust this fit: `.trust`, and `.findings` that each say what to do."""
        from bayes_mfgp.diagnostics.compound.checks import diagnose

        return diagnose(self._whole)

    def report(self, path: str | PathLike[str]) -> Path:
        """Writes one self-contained HTML file, with the verdict first, and returns its path."""
        from bayes_mfgp.diagnostics.compound.report import write_report

        write_report(self._whole, path)
        return Path(path)

    def save(self, path: str | PathLike[str]) -> Path:
        """Writes one NetCDF file that `load` opens, and returns its path."""
        from bayes_mfgp.storage.saving import save

        save(self._whole, path)
        return Path(path)

    def _nuts(self) -> NutsSettings | None:
        chains, draws = self._posterior.shape
        return None if self.method == "map" else runs.effort(chains, draws)

    def _draws_asked(self, x: Any, n: int, seed: int, level: int) -> tuple[int, int]:
        if (count := len(self._points(x, level))) > MOST_JOINT_POINTS:
            raise InputError(
                f"sample takes at most {MOST_JOINT_POINTS:,} points, not {count:,}. Use fewer, or predict."
            )
        return whole_number(n, "n", 1), whole_number(seed, "seed", 0)

    def __str__(self) -> str:
        from bayes_mfgp.diagnostics.compound.summary import summary_text

        return summary_text(self._whole)

    def _repr_html_(self) -> str:
        from html import escape

        return f'<pre class="tex2jax_ignore mathjax_ignore">{escape(str(self))}</pre>'

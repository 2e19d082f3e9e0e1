"""`DeepMFGP`: the model's settings, and the ways to fit it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from typing import Any, Self

from bayes_mfgp.api import runs
from bayes_mfgp.api.dataset import Dataset
from bayes_mfgp.api.fit import Fit
from bayes_mfgp.api.kinds import fit_any
from bayes_mfgp.data.arguments import whole_number
from bayes_mfgp.errors import InputError
from bayes_mfgp.gp.kernels import Kernel
from bayes_mfgp.model.feature_maps import Network
from bayes_mfgp.model.priors import Priors
from bayes_mfgp.model.settings import FeatureMap, Inducing, Settings, Trend, checked_scales

CLASSICAL: dict[str, Any] = {"jumps": False, "link": False, "scales": "linear", "outliers": False, "plain_noise": True}


@dataclass(frozen=True, init=False, repr=False)
class DeepMFGP:
    """AR(1) co-kriging on learned features. With no arguments, the recommended model: it needs no tuning.

    Args:
        features: A feature map h(x), such as `Network` or `GaussianProcessMap`. By default h(x) is the inputs,
            plus a column for each jump or steep change that the data shows.
        kernel: "blend" (smooth, with a learned rough share), "squared_exponential", "matern32", "matern52", or a
            function from an array of squared distances, in length scales, to correlations.
        priors: Replacements for the default priors.
        trend: Each level's mean, integrated out: "linear" in the features, "constant", or "none" for zero.
        jumps: Whether to look for jumps and steep changes. A feature map takes the place of this search.
        link: Whether to look for a non-linear relation between levels, for none at all, and for help from levels
            further below. A feature map turns this off too.
        inducing: How many inducing points stand for each cheap level with more rows than that. "auto" uses them
            above 1,024 rows, and `None` never does.
        scales: "auto" takes the logarithm of an input or of the output, or the logit of a share, where the rows favour
            that, and "linear" never does. By name, a column is "log", "linear", or a share between two ends, such as
            `(0, 1)`; the rest stay "auto". With a feature map, a kernel or priors of your own, "auto" changes nothing.
        outliers: Whether to set aside runs that diverged and placeholders such as -999. The diagnosis names them.

    Example:
        >>> mf.DeepMFGP(kernel="matern52")
        DeepMFGP(kernel='matern52')
    """

    _settings: Settings

    def __init__(
        self,
        *,
        features: FeatureMap | None = None,
        kernel: str | Kernel = "blend",
        priors: Priors | None = None,
        trend: Trend = "linear",
        jumps: bool = True,
        link: bool = True,
        inducing: Inducing = "auto",
        scales: str | Mapping[str, str | tuple[float, float]] = "auto",
        outliers: bool = True,
    ) -> None:
        priors = Priors() if priors is None else priors
        settings = Settings(features, kernel, priors, trend, jumps, link, inducing, checked_scales(scales), outliers)
        object.__setattr__(self, "_settings", settings)

    @classmethod
    def paper(
        cls,
        *,
        features: FeatureMap | None = None,
        kernel: str | Kernel = "squared_exponential",
        priors: Priors | None = None,
        inducing: Inducing = "auto",
    ) -> Self:
        """Raissi and Karniadakis's model: zero mean, `Network((3, 2))`, and wide priors, so that MAP is near their fit.

        Example:
            >>> mf.DeepMFGP.paper(features=mf.Network((5, 2)))
            DeepMFGP.paper(features=Network(layers=(5, 2), prior=None))
        """
        features, priors = Network() if features is None else features, Priors() if priors is None else priors
        return model_with(Settings(features, kernel, priors, "none", inducing=inducing, vague=True, **CLASSICAL), cls)

    @classmethod
    def ar1(
        cls, *, kernel: str | Kernel = "squared_exponential", priors: Priors | None = None, inducing: Inducing = "auto"
    ) -> Self:
        """Kennedy and O'Hagan's co-kriging: h(x) = x, with a constant mean at each level.

        Example:
            >>> mf.DeepMFGP.ar1()
            DeepMFGP.ar1()
        """
        priors = Priors() if priors is None else priors
        return model_with(Settings(None, kernel, priors, "constant", inducing=inducing, **CLASSICAL), cls)

    def fit_map(self, data: Dataset, *, seed: int = 0, progress: bool | None = None) -> Fit[Self]:
        """The most probable parameters. It is quick, but its bands are too narrow.

        `progress=None` shows progress on a terminal only.

        Example:
            >>> mf.DeepMFGP().fit_map(data).method
            'map'
        """
        return fit_any(self, self._settings, data, seed, None, None, progress)

    def fit_nuts(
        self,
        data: Dataset,
        *,
        seed: int = 0,
        chains: int = 4,
        warmup: int | None = None,
        draws: int = runs.DRAWS,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Fit[Self]:
        """Draws from the posterior, for error bars that can be trusted. If the chains disagree, it runs on for a while.

        `warmup` and `draws` are per chain; left out, the warm-up takes up to 160 steps and stops once it has settled.
        Chains run on every core, or on `executor` if one is given.

        Example:
            >>> mf.DeepMFGP().fit_nuts(data, chains=2, warmup=50, draws=20).method
            'nuts'
        """
        warmup = None if warmup is None else whole_number(warmup, "warmup", 0)
        nuts = runs.effort(whole_number(chains, "chains", 1), whole_number(draws, "draws", 1), warmup)
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise InputError(f"executor must be a concurrent.futures executor, not {type(executor).__name__}.")
        return fit_any(self, self._settings, data, seed, nuts, executor, progress)

    def program(self, data: Dataset) -> Callable[..., None]:
        """The NumPyro program that both methods fit, with its structure settled for `data`.

        Call it with no arguments. Its sites `rho` and `noise` are in the user's units. Called with points `x` of shape
        (n, d), it also has the site `f`: a draw (n,) of the top level at each point, in the user's units.
        It needs 64-bit JAX (`numpyro.enable_x64()`) to be exact, and warns without it.

        Example:
            >>> import jax
            >>> from numpyro.infer import Predictive
            >>> with jax.enable_x64(True):
            ...     prior = Predictive(mf.DeepMFGP().program(data), num_samples=5)(jax.random.key(0), [0.2, 0.7])
            >>> prior["rho"].shape, prior["f"].shape
            ((5, 1), (5, 2))
        """
        return runs.user_program(self._settings, data)

    def __repr__(self) -> str:
        if self._settings.vague:
            name, base = "DeepMFGP.paper", DeepMFGP.paper()
        else:
            name, base = ("DeepMFGP.ar1", DeepMFGP.ar1()) if self._settings.plain_noise else ("DeepMFGP", DeepMFGP())
        own, usual = ({f.name: getattr(m._settings, f.name) for f in fields(Settings)} for m in (self, base))
        own["scales"] = own["scales"] if isinstance(own["scales"], str) else dict(own["scales"])
        return f"{name}({', '.join(f'{key}={value!r}' for key, value in own.items() if value != usual[key])})"


def model_with(settings: Settings, kind: Any = DeepMFGP) -> Any:
    model = kind()
    object.__setattr__(model, "_settings", settings)
    return model

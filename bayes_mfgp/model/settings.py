"""What the user chooses about the model."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from jax import Array

from bayes_mfgp.data.arguments import finite_numbers, whole_number
from bayes_mfgp.data.limits import MAX_MAGNITUDE
from bayes_mfgp.data.transforms import Scale
from bayes_mfgp.errors import InputError
from bayes_mfgp.gp.kernels import KERNELS, Kernel
from bayes_mfgp.model.priors import Priors, replaced

# h(x): (n, inputs) -> (n, features), row by row, with its parameters as NumPyro sample sites.
FeatureMap = Callable[[Array], Array]
Trend = Literal["none", "constant", "linear"]
# "auto" or "linear" for every column, or pairs of a name and its scale, which leave the others at "auto".
ScaleSettings = Literal["auto", "linear"] | tuple[tuple[str, Scale | Literal["auto"]], ...]
Inducing = int | Literal["auto"] | None

# An exact level of this many rows needs about 10 GB for a gradient.
MOST_EXACT_ROWS = 10_000


@dataclass(frozen=True)
class Settings:
    """The arguments of `DeepMFGP`, checked."""

    features: FeatureMap | None = None
    kernel: str | Kernel = "blend"
    priors: Priors = field(default_factory=Priors)
    trend: Trend = "linear"
    jumps: bool = True
    link: bool = True
    inducing: Inducing = "auto"
    scales: ScaleSettings = "auto"
    outliers: bool = True
    vague: bool = False  # the paper's wide priors
    plain_noise: bool = False  # one noise for each level, which owes nothing to the level below

    def __post_init__(self) -> None:
        if not (self.kernel in KERNELS if isinstance(self.kernel, str) else callable(self.kernel)):
            raise InputError(f"kernel must be one of {', '.join(KERNELS)}, or a function; got {self.kernel!r}.")
        if self.features is not None and (not callable(self.features) or isinstance(self.features, type)):
            raise InputError(f"features must be a feature map such as Network((3, 2)); got {self.features!r}.")
        for name in ("kernel", "features"):
            if not isinstance(getattr(self, name), Hashable):
                raise InputError(f"{name} must be hashable: a plain function, or a dataclass with frozen=True.")
        if not isinstance(self.priors, Priors):
            raise InputError(
                f"priors must be a Priors object, such as Priors(rho=Normal(1, 0.5)); got {self.priors!r}."
            )
        if self.trend not in get_args(Trend):
            raise InputError(f"trend must be one of {', '.join(get_args(Trend))}; got {self.trend!r}.")
        if not isinstance(self.jumps, bool) or not isinstance(self.link, bool):
            raise InputError(f"jumps and link must each be True or False; got {self.jumps!r} and {self.link!r}.")
        if not isinstance(self.outliers, bool):
            raise InputError(f"outliers must be True or False; got {self.outliers!r}.")
        object.__setattr__(self, "scales", checked_scales(self.scales))
        if self.inducing not in ("auto", None):
            count = whole_number(self.inducing, 'inducing, unless it is "auto" or None,', 2, MOST_EXACT_ROWS)
            object.__setattr__(self, "inducing", count)

    @property
    def has_own_units(self) -> bool:
        """Whether the user gave something that speaks of the columns as they are, so "auto" must leave them."""
        return self.features is not None or not isinstance(self.kernel, str) or bool(replaced(self.priors))


def checked_scales(scales: Any) -> ScaleSettings:
    if isinstance(scales, str) and scales in ("auto", "linear"):
        return "auto" if scales == "auto" else "linear"
    pairs = list(scales.items()) if isinstance(scales, Mapping) else scales
    if not isinstance(pairs, list | tuple) or not all(
        isinstance(p, list | tuple) and len(p) == 2 and isinstance(p[0], str) for p in pairs
    ):
        raise InputError(f'scales must be "auto", "linear", or by column as in {{"Re": "log"}}; got {scales!r}.')
    return (
        tuple(sorted(((name, checked_scale(name, scale)) for name, scale in pairs), key=lambda pair: pair[0])) or "auto"
    )


def checked_scale(name: str, scale: Any) -> Any:
    if isinstance(scale, str):
        if scale in ("auto", "linear", "log"):
            return scale
    else:
        ends = finite_numbers(scale, f"The scale of {name!r}")
        if ends.shape == (2,) and -MAX_MAGNITUDE <= ends[0] < ends[1] <= MAX_MAGNITUDE:
            return tuple(ends.tolist())
    raise InputError(
        f'The scale of {name!r} must be "log", "linear", "auto", or the two ends of a share, such as (0, 1); '
        f"got {scale!r}."
    )

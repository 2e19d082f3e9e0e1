"""The priors, and their defaults."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions import CategoricalProbs, Distribution, LogNormal, MixtureSameFamily, Normal

from bayes_mfgp.errors import InputError

SIGNED = frozenset({"rho", "front", "shift", "gate", "noise_slope", "position"})


@dataclass(frozen=True, kw_only=True, repr=False)
class Priors:
    """Replacements for the default priors, each a scalar NumPyro distribution. `None` keeps the default.

    `rho` and `noise` are in the user's units, as the posterior reports them. The others are in scaled units: inputs
    span [−1, 1] and each level's output has unit spread. docs/model.md gives the defaults and the reasons for them.

    Attributes:
        rho: The factor from each level to the next.
        noise: The standard deviation of each level's noise.
        amplitude: The kernel's standard deviation at the cheapest level.
        discrepancy: The same at the other levels, where the kernel describes what ρ leaves unexplained.
        length_scale: The kernel's length scale along each input or learned feature.
        discrepancy_length_scale: The same above the cheapest level. By default it follows a `length_scale` of yours.
        roughness: The Matérn 3/2 part of the "blend" kernel over its smooth part.
        slope: The standard deviation of the linear trend's coefficients over the kernel's. They share the amplitude.
        jump_size: The standard deviation of a jump's height.
        jump_length_scale: How alike the two sides of a jump are; long means that they differ by a constant.
        link_length_scale: The length scale along the level below, where the levels are related non-linearly.
        front: Each coefficient of a sharp jump's front, in units of its own scale.
        shift: How far a front moves between levels, before a stretch that gives it heavy tails.
        gate: Each weight of a steep but continuous change, in units of its own scale.
        curve: The standard deviation of a curved function of the level below, where one is added.
        noise_slope: The slope of the noise's logarithm along each input, less that of the level below.
        unseen: The size of the interactions and curvatures that a level's design cannot show.
        position: Each coordinate of a label's place among the others of its category.
        distinctness: How far each label lies from all the others, whatever its position.

    Example:
        >>> from numpyro.distributions import Normal
        >>> mf.DeepMFGP(priors=mf.Priors(rho=Normal(2.0, 0.5)))
        DeepMFGP(priors=Priors(rho=Normal))
    """

    rho: Distribution | None = None
    noise: Distribution | None = None
    amplitude: Distribution | None = None
    discrepancy: Distribution | None = None
    length_scale: Distribution | None = None
    discrepancy_length_scale: Distribution | None = None
    roughness: Distribution | None = None
    slope: Distribution | None = None
    jump_size: Distribution | None = None
    jump_length_scale: Distribution | None = None
    link_length_scale: Distribution | None = None
    front: Distribution | None = None
    shift: Distribution | None = None
    gate: Distribution | None = None
    curve: Distribution | None = None
    noise_slope: Distribution | None = None
    unseen: Distribution | None = None
    position: Distribution | None = None
    distinctness: Distribution | None = None

    def __post_init__(self) -> None:
        for name, prior in replaced(self).items():
            check_scalar(prior, f"The prior on {name}")
            if name not in SIGNED and np.any(prior.support(-np.logspace(-12, 12, 49))):
                raise InputError(
                    f"The prior on {name} allows negative values. Use one such as LogNormal or HalfNormal."
                )

    def __repr__(self) -> str:
        return f"Priors({', '.join(f'{name}={type(prior).__name__}' for name, prior in replaced(self).items())})"


def check_scalar(prior: object, what: str) -> None:
    if not isinstance(prior, Distribution) or prior.shape() != () or prior.is_discrete:
        raise InputError(f"{what} must be a scalar, continuous NumPyro distribution; got {prior!r}.")


def replaced(priors: Priors) -> dict[str, Distribution]:
    return {field.name: prior for field in fields(priors) if (prior := getattr(priors, field.name)) is not None}


class _Normal(NamedTuple):
    mean: Any
    sd: Any


class _LogNormal(NamedTuple):
    mean: Any
    sd: Any


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ResolvedPriors:
    """Every prior by name. Their parameters are arrays, so one compiled program serves every prior of a family.

    The defaults become distributions only when asked for. NumPyro orders a distribution's arrays differently in each
    process, and a program that took them as arguments would miss the cache on disk.
    """

    entries: dict[str, _Normal | _LogNormal | Distribution]

    def __getitem__(self, name: str) -> Distribution:
        entry = self.entries[name]
        if isinstance(entry, _Normal | _LogNormal):
            return (Normal if isinstance(entry, _Normal) else LogNormal)(*entry, validate_args=False)
        return entry


def typical_log_length(inputs: int) -> float:
    """More inputs put the rows further apart, so each input must be smoother for anything to be learned."""
    return 0.75 + 0.5 * float(np.log(inputs))


def resolve(priors: Priors, inputs: int, vague: bool, thin: bool = False) -> ResolvedPriors:
    """The defaults, under the user's `priors`. With `vague` ones, MAP lands near maximum likelihood.

    `thin` says that an expensive level has too few rows to show its discrepancy, which is then taken as large.
    """
    chosen = {
        "rho": _Normal(0.0, 1.2),
        "noise": _LogNormal(-5.0, 2.5),
        "amplitude": _LogNormal(0.0, 2.0),
        "discrepancy": _LogNormal(0.5, 1.0) if thin else _LogNormal(-2.0, 3.0),
        "length_scale": _LogNormal(typical_log_length(inputs), 1.75),
        "roughness": _LogNormal(-3.0, 3.0),
        "slope": _LogNormal(0.0, 3.0),
        "jump_size": _LogNormal(-0.5, 1.5),
        "jump_length_scale": _LogNormal(2.0, 2.5),
        "link_length_scale": _LogNormal(0.5, 1.0),
        "front": _Normal(0.0, 1.0),
        "shift": _Normal(0.0, 1.0),
        "gate": _Normal(0.0, 1.0),
        "curve": _LogNormal(-1.0, 1.5),
        "noise_slope": _Normal(0.0, 0.8),
        "unseen": _LogNormal(-1.3, 0.75),
        "position": _Normal(0.0, 1.0),
        "distinctness": _LogNormal(-0.7, 1.5),
    }
    if vague:
        chosen |= {
            "rho": _Normal(0.0, 2.0),
            "amplitude": _LogNormal(0.0, 2.0),
            "discrepancy": _LogNormal(0.0, 2.0),
            "length_scale": _LogNormal(0.0, 2.0),
        }
    # A rough discrepancy fits a handful of rows whatever ρ is. With no trend to prefer, it would hide the relation.
    usual = _LogNormal(1.5, 1.5) if vague else chosen["length_scale"]
    chosen |= {"discrepancy_length_scale": priors.length_scale or usual} | replaced(priors)
    return ResolvedPriors(jax.tree.map(lambda leaf: np.asarray(leaf, float), chosen))


def hinted(usual: LogNormal, log_centre: Any, width: Any, share: Any) -> Distribution:
    """The `usual` prior of a scale, with a `share` of it moved to near a value. `log_centre` gives the shape."""

    def pair(hint: Any, own: Any) -> Any:
        return jnp.stack(jnp.broadcast_arrays(hint, own, log_centre)[:2], axis=-1)

    parts = LogNormal(pair(log_centre, usual.loc), pair(width, usual.scale), validate_args=False)
    return MixtureSameFamily(CategoricalProbs(pair(share, 1 - share), validate_args=False), parts)

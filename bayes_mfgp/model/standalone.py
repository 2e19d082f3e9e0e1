"""The program closed over its data, for the user's own NumPyro tools."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpyro
from jax import Array
from numpyro.distributions import Logistic, Normal

from bayes_mfgp.data.coding import encode
from bayes_mfgp.data.observations import Observations
from bayes_mfgp.data.scaling import Scaling
from bayes_mfgp.errors import warn
from bayes_mfgp.gp import cokriging
from bayes_mfgp.model.data import ModelData
from bayes_mfgp.model.evaluation import run_at
from bayes_mfgp.model.fronts import front_logits
from bayes_mfgp.model.program import Conditioned, program
from bayes_mfgp.model.sites import sample_features
from bayes_mfgp.model.specification import Specification


@dataclass(frozen=True, eq=False, repr=False)
class Program:
    spec: Specification
    scaled: ModelData
    data: Observations
    scaling: Scaling

    def __call__(self, x: Any = None) -> None:
        if jnp.zeros(()).dtype != jnp.float64:
            warn(
                "JAX is in 32-bit mode, where this program needs about 1% of extra noise to stay stable. "
                "Call numpyro.enable_x64() first for the exact model."
            )
        if x is None:
            program(self.spec, self.scaled)
        else:
            points: Any = (
                x if isinstance(x, Array) and x.ndim == 2 and not any(self.spec.labels) else encode(self.data, x)
            )
            self._with_draws_at(jnp.asarray(self.scaling.x(points)))

    def _with_draws_at(self, x: Array) -> None:
        with numpyro.handlers.trace() as sites:
            conditioned = program(self.spec, self.scaled, Conditioned())
        values = {name: site["value"] for name, site in sites.items()}
        sides = jnp.zeros((len(x), 0))
        if logits := front_logits(self.spec, values, self.scaled.front_scales, x, len(conditioned.levels) - 1):
            sides = jnp.stack(logits, axis=1) > numpyro.sample("front_threshold", Logistic().expand([len(logits)]))
        features = run_at(values, sample_features, self.spec, self.scaled.priors, x, sides)
        points = cokriging.project(
            self.spec.kernel, cokriging.start(features, sources=self.spec.sources), conditioned.levels
        )
        centre, scale = self.scaling.y_centre[-1], self.scaling.y_scale[-1]
        spread = jnp.sqrt(cokriging.variance(self.spec.kernel, points))
        transformed, transform = Normal(centre + scale * points.mean, scale * spread), self.scaling.y_transforms[-1]
        if transform.is_linear:
            numpyro.sample("f", transformed)
        else:
            numpyro.deterministic("f", transform.inverse(numpyro.sample("transformed_f", transformed)))

    def __repr__(self) -> str:
        return f"<NumPyro program for {self.data!r}>"

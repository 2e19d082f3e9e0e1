"""Posteriors with made-up draws: every part of the model at once, and no fitting."""

from dataclasses import replace
from functools import cache

import jax
import numpy as np
from numpyro import handlers
from numpyro.distributions import Normal

import bayes_mfgp as mf
from bayes_mfgp.data.scaling import row_order, scaling_of
from bayes_mfgp.gp.polynomials import exponents
from bayes_mfgp.inference.chain import STATISTICS
from bayes_mfgp.inference.density import Density
from bayes_mfgp.model.data import inputs_of
from bayes_mfgp.model.program import program
from bayes_mfgp.model.settings import Break, Form, Structure
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.runtime.precision import in_double

CASES = ("ar1", "paper", "default")
SIGNED = ("raw_rho", "front", "gate", "network", "map", "own")


def dataset(sizes=(20, 7), **names):
    """Two inputs in awkward units. A middle level has known noise. No size is one that escapes padding."""
    rng, levels = np.random.default_rng(1), []
    for level, size in enumerate(sizes):
        unit = rng.random((size, 2))
        y = 5 + 3**level * (np.sin(4 * unit[:, 0]) + unit[:, 1] + 0.1 * rng.standard_normal(size))
        known = rng.uniform(0.2, 0.5, size) if 0 < level < len(sizes) - 1 else None
        levels.append((points(unit), y, known))
    return mf.Dataset(levels, **names)


def points(unit):
    return np.asarray(unit) * [40.0, 0.01] + [300.0, -0.002]


@in_double
def arguments(posterior):
    """What the program takes."""
    structure = posterior.structure
    inputs = inputs_of(posterior.data, posterior.scaling, posterior.settings).shaped_by(structure).padded()
    return Form.of(posterior.settings, structure.breaks, structure.link), inputs


@in_double
def made_up(model, data=None, breaks=(), link=None, shape=(2, 2), unrelated=None):
    data, rng, settings = dataset() if data is None else data, np.random.default_rng(2), model._settings
    scaling, fronts = scaling_of(data, centred=settings.trend != "none"), sum(b.kind == "front" for b in breaks)
    sides = tuple(scaling.x(rows.x[row_order(data, t)])[:, :fronts] > 0.1 for t, rows in enumerate(data.levels))
    scales = rng.uniform(0.5, 2, (fronts, len(exponents(2)))) if fronts else np.zeros((0, 0))
    off = (False,) * len(sides)
    structure = Structure(breaks, link or off, unrelated or off, sides, scales, (None,) * len(sides))
    stats = {name: rng.random(shape) for name in STATISTICS}
    stats |= {"diverging": rng.random(shape) < 0.5, "n_steps": rng.integers(1, 99, shape)}
    empty, sites = Posterior(data, settings, scaling, structure, "nuts", 7, {}, stats), {}
    for name, own in Density(program, *arguments(empty)).potential.shapes:
        z = rng.standard_normal(shape + own)
        typical = 0.15 if name.startswith("raw_noise") else 0.8
        sites[name] = z * (0.1 if "gate" in name else 1) if name.startswith(SIGNED) else typical * np.exp(0.3 * z)
    return replace(empty, sites=sites)


@cache
def case(name):
    if name == "default":
        breaks = Break("front", 0), Break("gate", 1), Break("front", 1)
        return made_up(mf.DeepMFGP(), dataset((20, 12, 7)), breaks, (False, True, True))
    return made_up(mf.DeepMFGP.ar1() if name == "ar1" else mf.DeepMFGP.paper(features=mf.Network(prior=Normal(0, 2))))


def one_draw(posterior):
    sites = {name: values[:1, :1] for name, values in posterior.sites.items()}
    return replace(posterior, method="map", sites=sites, stats={})


def observed_terms(form, inputs, values):
    """The log probability of each observed site of the program."""
    trace = handlers.trace(handlers.substitute(program, values)).get_trace(form, inputs)
    observed = (site for site in trace.values() if site.get("is_observed"))
    return {site["name"]: site["fn"].log_prob(site["value"]) for site in observed}


compiled_terms = in_double(jax.jit(observed_terms, static_argnums=0))

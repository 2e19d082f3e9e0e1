"""Posteriors with made-up draws: every part of the model at once, and no fitting."""

from dataclasses import replace
from functools import cache

import jax
import numpy as np
import pandas as pd
from numpyro import handlers
from numpyro.distributions import Normal

import bayes_mfgp as mf
from bayes_mfgp.data.coding import coded
from bayes_mfgp.data.scaling import Scales, sorted_levels
from bayes_mfgp.gp.polynomials import exponents
from bayes_mfgp.inference.chain import STATISTICS
from bayes_mfgp.inference.density import Density
from bayes_mfgp.model.program import program
from bayes_mfgp.model.structure import Break, Status, Structure
from bayes_mfgp.posterior.posterior import Posterior
from bayes_mfgp.runtime.precision import in_double
from bayes_mfgp.search.pilot import scaling_for

CASES = ("ar1", "paper", "default", "messy")
SIGNED = ("raw_rho", "raw_source", "noise_slope", "presence", "front", "gate", "network", "map", "own", "positions")


def dataset(sizes=(20, 7), offset=5, **names):
    """Two inputs in awkward units. A middle level has known noise. No size is one that escapes padding."""
    rng, levels = np.random.default_rng(1), []
    for level, size in enumerate(sizes):
        unit = rng.random((size, 2))
        y = offset + 3**level * (np.sin(4 * unit[:, 0]) + unit[:, 1] + 0.1 * rng.standard_normal(size))
        known = rng.uniform(0.2, 0.5, size) if 0 < level < len(sizes) - 1 else None
        levels.append((points(unit), y, known))
    return mf.Dataset(levels, **names)


def points(unit):
    return np.asarray(unit) * [40.0, 0.01] + [300.0, -0.002]


def arguments(posterior):
    """What the program takes."""
    return posterior.spec, posterior.scaled


@in_double
def made_up(model, data=None, breaks=(), parts=(), shape=(2, 2), scales=None):
    """`parts` holds, for the first few levels, the fields of their `LevelStructure`."""
    data, rng, settings = dataset() if data is None else data, np.random.default_rng(2), model._settings
    structure, levels, fronts = Structure.plain(data), sorted_levels(data), sum(b.kind == "front" for b in breaks)
    front_scales = tuple(rng.uniform(0.5, 2, (fronts, len(exponents(2)))))
    structure = replace(structure, scales=scales or structure.scales, breaks=breaks, front_scales=front_scales)
    for level, own in enumerate(parts):
        structure = structure.with_level(level, **own)
    scaling = scaling_for(np.concatenate([rows.x for rows in levels]), levels, settings, structure)
    for level, rows in enumerate(levels):
        structure = structure.with_level(level, sides=scaling.x(rows.x)[:, :fronts] > 0.1)
    stats = {name: rng.random(shape) for name in STATISTICS} | {"n_steps": rng.integers(1, 99, shape)}
    diverging = rng.integers(2, size=shape)
    stats |= {
        "diverging": diverging > 0,
        "n_transitions": 1 + diverging,
        "n_diverging": diverging,
        "n_max_depth": 0 * diverging,
    }
    empty, sites = Posterior(data, settings, scaling, structure, "nuts", 7, {}, stats), {}
    for name, own in Density(program, *arguments(empty)).potential.shapes:
        z = rng.standard_normal(shape + own)
        typical = 0.15 if name.startswith("raw_noise") else 0.8
        sites[name] = z * (0.1 if "gate" in name else 1) if name.startswith(SIGNED) else typical * np.exp(0.3 * z)
    return replace(empty, sites=sites)


def set_aside(size, *rows):
    return np.isin(np.arange(size), rows) * np.int8(Status.OUTLIER)


def messy(output="linear", credence=None):
    """A logarithmic input, rows set aside, uneven noise, a curve, a source two levels down, and unseen terms."""
    unseen = np.random.default_rng(3).standard_normal((2, 3, 2))
    top = {
        "status": set_aside(7, 3),
        "credence": credence,
        "sources": (0,),
        "curve": True,
        "uneven_noise": True,
        "unseen": unseen,
    }
    parts = {"status": set_aside(20, 4, 19), "uneven_noise": True}, {"curve": True, "tied": True}, top
    scales = Scales(("log", "linear"), (output,) * 3)
    return made_up(mf.DeepMFGP(), dataset((20, 12, 7), offset=25), (Break("front", 0),), parts, scales=scales)


def labelled():
    """Three meshes. The coarsest lacks x1, the middle one places the labels, and the finest takes those positions."""
    frames = [
        (pd.DataFrame({"x1": x[:, 0], "kind": np.resize(list("abcde"), len(x))}), y, known)
        for x, y, known in dataset((20, 12, 7)).levels
    ]
    frames[0] = frames[0][0][["kind"]], *frames[0][1:]
    data = coded(mf.Dataset(frames, mesh=[0.4, 0.2, 0.1]))
    return made_up(mf.DeepMFGP(), data, (), ({}, {"placed": (1,)}, {"link": True, "sources": (0,)}))


@cache
def case(name):
    if name == "default":
        breaks = Break("front", 0), Break("gate", 1), Break("front", 1)
        return made_up(mf.DeepMFGP(), dataset((20, 12, 7)), breaks, ({}, {"link": True}, {"link": True}))
    if name == "messy":
        return messy()
    if name == "labelled":
        return labelled()
    return made_up(mf.DeepMFGP.ar1() if name == "ar1" else mf.DeepMFGP.paper(features=mf.Network(prior=Normal(0, 2))))


def one_draw(posterior):
    sites = {name: values[:1, :1] for name, values in posterior.sites.items()}
    return replace(posterior, method="map", sites=sites, stats={})


def observed_terms(spec, data, values):
    """The log probability of each observed site of the program."""
    trace = handlers.trace(handlers.substitute(program, values)).get_trace(spec, data)
    observed = (site for site in trace.values() if site.get("is_observed"))
    return {site["name"]: site["fn"].log_prob(site["value"]) for site in observed}


compiled_terms = in_double(jax.jit(observed_terms, static_argnums=0))

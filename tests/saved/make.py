"""Writes small fits and their predictions, which every later release must open and reproduce.

    PYTHONPATH=tests python tests/saved/make.py

It writes those that the current format lacks. Never delete one to mend a failing test on a released format: that
failure means that users' files have changed their answers.
"""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import handmade
import numpy as np
from numpyro.distributions import HalfNormal, Normal

import bayes_mfgp as mf
from bayes_mfgp.api.loading import fit_of
from bayes_mfgp.model.structure import Break
from bayes_mfgp.problems.paper import forrester_jump
from bayes_mfgp.storage.container import FORMAT_VERSION

PLACES = np.array([-0.1, 0.0, 0.13, 0.37, 0.49, 0.5, 0.51, 0.66, 0.9, 1.2])


def made_up_posteriors():
    """Their draws are random numbers, which reach the parts of the model that no one small fit has."""
    breaks = Break("front", 0), Break("gate", 1), Break("front", 1)
    every_part = handmade.made_up(
        mf.DeepMFGP(), handmade.dataset((20, 12, 7)), breaks, ({}, {"link": True}, {"unrelated": True})
    )
    exact = handmade.made_up(mf.DeepMFGP.ar1(kernel="matern32", inducing=10))
    sparse = replace(exact, held=(0,), structure=exact.structure.with_level(0, inducing=np.arange(0, 20, 2)))
    held = {name: values[:1, :1] + 0 * values for name, values in sparse.sites.items() if name.endswith("_0")}
    priors = mf.Priors(rho=Normal(2.0, 1.0), noise=HalfNormal(0.5))
    own = handmade.made_up(mf.DeepMFGP(features=mf.GaussianProcessMap(terms=12), kernel="matern52", priors=priors))
    posteriors = {"every-part": every_part, "sparse": replace(sparse, sites=sparse.sites | held), "own-settings": own}
    credence = 0.2 * (np.arange(7) == 3)
    posteriors |= {"log": handmade.messy("log", credence), "share": handmade.messy((0.0, 100.0))}
    posteriors["labels"] = handmade.labelled()
    return posteriors


def compound_data():
    cheap, expensive = np.linspace(0, 1, 24), np.linspace(0.03, 0.97, 6)
    grids = np.linspace(0, 1, 20), np.linspace(0, 1, 30)

    def outputs(x, gain):
        return gain * np.column_stack([np.sin(3 * x) - 2 * (x > 0.5), x**2 + 0.3 * (x > 0.5)])

    def curves(x, s, width):
        return (1 + x[:, None]) * (1 + np.tanh((s - 0.3 - 0.4 * x[:, None]) / width))

    wing = mf.Dataset([(cheap, outputs(cheap, 1.0)), (expensive, outputs(expensive, 1.2))], output=["lift", "drag"])
    shock = [(cheap, curves(cheap, grids[0], 0.06)), (expensive, curves(expensive, grids[1], 0.03))]
    return wing, mf.Dataset(shock, grids=grids)


def main():
    data, default, paper = forrester_jump(np.random.default_rng(0)).data, mf.DeepMFGP(), mf.DeepMFGP.paper()
    wing, shock = compound_data()
    makers = {name: partial(fit_of, posterior) for name, posterior in made_up_posteriors().items()} | {
        "map": partial(default.fit_map, data),
        "nuts": partial(default.fit_nuts, data, chains=2, warmup=100, draws=20),
        "few-draws": partial(default.fit_nuts, data, chains=2, warmup=100, draws=50),
        "paper": partial(paper.fit_map, data),
        "tempered": partial(paper.fit_nuts, data, chains=2, warmup=20, draws=10),
        "outputs": partial(default.fit_map, wing),
        "curves": partial(default.fit_map, shock),
    }
    for name, make in makers.items():
        if (path := Path(__file__).with_name(f"format{FORMAT_VERSION}-{name}.nc")).exists():
            continue
        (fit := make()).save(path)
        x = PLACES if len(fit.data.inputs) == 1 else handmade.points(np.c_[PLACES, np.roll(PLACES, 3)])
        calls = [{"level": level, "noise": False} for level in range(len(fit.data.levels))]
        calls.append({"level": -1, "noise": True})
        if name == "labels":
            x = np.array(list(zip(x[:, 0].tolist(), "abcdeedcba", strict=True)), object)
            calls.append({"mesh": 0.0})
        found = [fit.predict(x, **call) for call in calls]
        cases = [c | {"mean": p.mean.tolist(), "std": p.std.tolist()} for c, p in zip(calls, found, strict=True)]
        expected = {"method": fit.method, "x": x.tolist(), "predictions": cases}
        path.with_suffix(".json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()

"""Writes small fits and their predictions, which every later release must open and reproduce.

    PYTHONPATH=tests python tests/saved/make.py

Run it once for each new format version. Never run it to mend a failing test on a released format: that failure means
that users' files have changed their answers.
"""

import json
from dataclasses import replace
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


def made_up_fits():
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
    return {name: fit_of(posterior) for name, posterior in posteriors.items()}


def main():
    data = forrester_jump(np.random.default_rng(0)).data
    fits = made_up_fits() | {
        "map": mf.DeepMFGP().fit_map(data),
        "nuts": mf.DeepMFGP().fit_nuts(data, chains=2, warmup=100, draws=20),
        "paper": mf.DeepMFGP.paper().fit_map(data),
    }
    for name, fit in fits.items():
        path = fit.save(Path(__file__).with_name(f"format{FORMAT_VERSION}-{name}.nc"))
        x = PLACES if fit.data is data else handmade.points(np.c_[PLACES, np.roll(PLACES, 3)])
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

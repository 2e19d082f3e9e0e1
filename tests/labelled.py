"""A small study with a category, whose cheap level lacks an input."""

import numpy as np
import pandas as pd

import bayes_mfgp as mf

MODEL = mf.DeepMFGP(jumps=False, link=False, outliers=False, scales="linear")
OFFSETS = {"steel": 0.0, "CFRP": 1.0, "alloy": 0.4}


def truth(load, material, speed):
    return 2 * load + OFFSETS[material] + 0.2 * speed


def frames():
    rng, levels = np.random.default_rng(0), []
    for size, is_top in ((30, False), (15, True)):
        x = pd.DataFrame({"load": rng.random(size), "material": [*OFFSETS] * (size // 3), "speed": rng.random(size)})
        y = np.array([truth(load, material, speed * is_top) for load, material, speed in x.to_numpy()])
        levels.append((x if is_top else x.drop(columns="speed"), y + 0.003 * rng.standard_normal(size)))
    return levels

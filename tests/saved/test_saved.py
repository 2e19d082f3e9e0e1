import json
from pathlib import Path

import numpy as np
import pytest

import bayes_mfgp as mf
from bayes_mfgp.storage.container import FORMAT_VERSION

KINDS = ("map", "nuts", "paper", "every-part", "sparse", "own-settings")
ADDED = {2: ("log", "share", "labels", "few-draws", "tempered", "outputs", "curves")}
NAMES = [
    f"format{version}-{kind}" for version in range(1, FORMAT_VERSION + 1) for kind in KINDS + ADDED.get(version, ())
]


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_fit_gives_its_stored_predictions(name):
    fit = mf.load(Path(__file__).with_name(f"{name}.nc"))
    expected = json.loads(Path(__file__).with_name(f"{name}.json").read_text())
    assert fit.method == expected["method"]
    for case in expected["predictions"]:
        found = fit.predict(expected["x"], **{key: case[key] for key in ("level", "noise", "mesh") if key in case})
        # The rows are free of noise, so their covariance is ill-conditioned and rounding differs between machines.
        np.testing.assert_allclose(found.mean, case["mean"], rtol=1e-5, atol=1e-5)
        np.testing.assert_allclose(found.std, case["std"], rtol=1e-3, atol=1e-6)


def test_a_version_1_fit_keeps_its_scales_and_its_rows():
    def model(kind):
        return mf.load(Path(__file__).with_name(f"format1-{kind}.nc")).model

    assert model("map") == mf.DeepMFGP(scales="linear", outliers=False)
    assert model("paper") == mf.DeepMFGP.paper()
    assert model("sparse") == mf.DeepMFGP.ar1(kernel="matern32", inducing=10)

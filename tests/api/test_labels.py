import pickle

import handmade
import numpy as np
import pandas as pd
import pytest
from labelled import MODEL, frames

import bayes_mfgp as mf
from bayes_mfgp.api.loading import fit_of
from bayes_mfgp.data.coding import labels_of, mesh_of


def test_points_are_given_by_label(labelled_fit):
    x, y = frames()[-1]
    mean = labelled_fit.predict(x).mean
    assert np.abs(mean - y).max() < 0.1 * np.ptp(y)
    assert np.array_equal(labelled_fit.predict(labelled_fit.data.levels[-1].x).mean, mean)
    assert labelled_fit.score(x, y).rmse == pytest.approx(np.sqrt(np.mean((mean - y) ** 2)))
    with pytest.raises(mf.InputError, match=r"'oak' is not a known label. The labels are 'CFRP', 'alloy', 'steel'"):
        labelled_fit.predict(x.assign(material="oak"))


def test_a_cheap_level_is_predicted_without_the_input_that_it_lacks(labelled_fit):
    x, y = frames()[0]
    assert labelled_fit.score(x, y, level=0).rmse == labelled_fit.score(x.assign(speed=9), y, level=0).rmse


def test_labels_survive_saving_and_pickling(labelled_fit, tmp_path):
    x = frames()[-1][0]
    for copy in (mf.load(labelled_fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(labelled_fit))):
        assert labels_of(copy.data) == labels_of(labelled_fit.data) and mesh_of(copy.data) is None
        assert str(copy.data.levels[0].x) == str(labelled_fit.data.levels[0].x)
        assert np.array_equal(copy.predict(x).mean, labelled_fit.predict(x).mean)


def test_a_mesh_size_is_checked(labelled_fit):

    meshed, x = fit_of(handmade.made_up(MODEL, handmade.dataset(mesh=[0.2, 0.1]))), handmade.points([[0.5, 0.5]])
    for options, message in (
        ({"mesh": -1}, "0 or more"),
        ({"mesh": np.nan}, "finite"),
        ({"mesh": 0, "level": 0}, "both"),
    ):
        with pytest.raises(mf.InputError, match=message):
            meshed.predict(x, **options)
    with pytest.raises(mf.InputError, match="no mesh sizes"):
        labelled_fit.sample(frames()[-1][0], 1, mesh=0)


@pytest.mark.parametrize("kind", [object, "category"])
def test_the_regressor_takes_text_and_categoricals(kind):
    (low, y_low), (high, y_high) = frames()
    X = pd.concat([low.assign(speed=low["load"][::-1].to_numpy(), fidelity="low"), high.assign(fidelity="high")])
    X = X.astype({"material": kind})
    regressor = mf.MultiFidelityRegressor(MODEL).fit(X, np.r_[y_low, y_high])
    assert set(labels_of(regressor.fit_.data)[1]) == set(X["material"])
    assert regressor.score(X[30:], y_high) > 0.99

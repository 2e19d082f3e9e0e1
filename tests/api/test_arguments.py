import dataclasses
import pickle

import numpy as np
import pytest
from numpyro.distributions import Normal

import bayes_mfgp as mf


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda fit: mf.DeepMFGP(kernel="rbf"), "matern32"),
        (lambda fit: mf.DeepMFGP(features=(3, 2)), "feature map"),
        (lambda fit: mf.DeepMFGP(features=mf.Network), "feature map"),
        (lambda fit: mf.DeepMFGP(trend="cubic"), "linear"),
        (lambda fit: mf.DeepMFGP(jumps="no"), "True or False"),
        (lambda fit: mf.DeepMFGP(inducing=0), "inducing"),
        (lambda fit: mf.DeepMFGP(priors={"rho": 1}), "Priors"),
        (lambda fit: mf.Priors(noise=Normal(0, 1)), "negative"),
        (lambda fit: mf.Priors(rho=1.0), "NumPyro distribution"),
        (lambda fit: fit.model.fit_map([([0], [1])]), "Dataset"),
        (lambda fit: fit.model.fit_map(fit.data, seed=-1), "seed"),
        (lambda fit: fit.model.fit_nuts(fit.data, chains=0), "chains"),
        (lambda fit: fit.model.fit_nuts(fit.data, executor="dask"), "executor"),
        (lambda fit: fit.predict([[0.1, 0.2]]), "input"),
        (lambda fit: fit.predict([0.1], level=2), "no level"),
        (lambda fit: fit.predict([0.1]).quantile([1.0]), "between 0 and 1"),
        (lambda fit: fit.predict([0.1]).interval(95), "between 0 and 1"),
        (lambda fit: fit.predict([0.1]).log_prob([1, 2]), "one for each point"),
        (lambda fit: fit.sample([0.1], 0), "n must"),
        (lambda fit: fit.sample(np.zeros(9000), 1), "at most"),
        (lambda fit: mf.DeepMFGP(inducing=None).fit_map(mf.Dataset([(np.arange(2e4),) * 2, ([1], [1])])), "exact"),
    ],
)
def test_a_bad_argument_is_named(jump_map, call, cause):
    with pytest.raises(mf.InputError, match=cause):
        call(jump_map)


def test_models_fits_and_predictions_are_immutable(jump_map):
    with pytest.raises(dataclasses.FrozenInstanceError):
        jump_map.model.kernel = "matern32"
    with pytest.raises(dataclasses.FrozenInstanceError):
        jump_map.data = None
    with pytest.raises(ValueError, match="read-only"):
        jump_map.predict([0.1]).mean[0] = 0


def test_a_fit_can_be_sent_to_another_process(jump_map):
    copy = pickle.loads(pickle.dumps(jump_map))
    assert copy.model == mf.DeepMFGP()
    np.testing.assert_array_equal(copy.predict([0.3, 0.5]).mean, jump_map.predict([0.3, 0.5]).mean)

"""Posteriors whose function is known in closed form, so that a decision is judged apart from any fit."""

from types import SimpleNamespace

import numpy as np
import pytest

import bayes_mfgp as mf
from bayes_mfgp.data.coding import coded, decode, whole_codes
from bayes_mfgp.data.scaling import Scales, scaling_of
from bayes_mfgp.posterior.mixture import Mixture, Predictive


def linear_scaling(data):
    return scaling_of(data.levels[0].x, data.levels, Scales.linear(data), centred=True)


class KnownPosterior:
    """One level without fronts: f(x) plus a standard normal multiple of error(x)."""

    structure = SimpleNamespace(fronts=())

    def __init__(self, f, bounds, error=1e-3, inputs=None):
        corners = np.array(bounds, float).T
        self.f, self.error = f, error if callable(error) else lambda x: np.full(len(x), error)
        self.data = mf.Dataset([(corners, f(corners))], inputs=inputs)
        self.counted, self.scaling = self.data, linear_scaling(self.data)

    def branch(self, x, sides, level=-1, draws=None):
        return self.f(x)[None], self.error(x)[None] ** 2

    def branch_moments(self, x, sides, draws=None):
        mean, variance = self.branch(x, sides)
        return mean[0], np.sqrt(variance[0])

    def mixture(self, x, level=-1, draws=None):
        mean, variance = self.branch(x, None)
        return Mixture(np.ones((1, 1, len(x))), mean[None], variance[None])

    def distribution(self, x, level=-1, draws=None):
        return Predictive(self.mixture(x), self.scaling.y_transforms[0])

    def covariance(self, x, levels, draws=None):
        return np.outer(self.error(x), self.error(x))[None]

    def features(self, x, draws=None):
        return np.empty((1, len(x), 0))


class LabelledPosterior(KnownPosterior):
    """The same, for `f` of one row with labels. It refuses codes that are not whole."""

    def __init__(self, f, rows, inputs):
        self.data = self.counted = coded(mf.Dataset([(rows, [f(*row) for row in rows])], inputs=inputs))
        self.scaling, self.error, self.of_row = linear_scaling(self.data), lambda x: np.full(len(x), 1e-3), f

    def f(self, x):
        assert np.array_equal(x, whole_codes(self.data, x))
        return np.array([self.of_row(*row) for row in decode(self.data, x)])


@pytest.fixture(scope="session")
def labelled():
    return LabelledPosterior


@pytest.fixture(scope="session")
def known():
    return KnownPosterior


@pytest.fixture(scope="session")
def scaled_fit():
    """A power law: the output is 3 Re^-0.5 exp(a), with Re from 100 to a million."""
    unit = np.random.default_rng(0).random((30, 2))
    x = np.column_stack([10 ** (2 + 4 * unit[:, 0]), unit[:, 1]])
    data = mf.Dataset([(x, 3 * x[:, 0] ** -0.5 * np.exp(x[:, 1]))], inputs=["Re", "a"])
    return mf.DeepMFGP(jumps=False, outliers=False, scales={"Re": "log", "a": "linear", "y": "log"}).fit_map(data)

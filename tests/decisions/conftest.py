"""Posteriors whose function is known in closed form, so that a decision is judged apart from any fit."""

from types import SimpleNamespace

import numpy as np
import pytest

import bayes_mfgp as mf
from bayes_mfgp.data.coding import coded, decode, whole_codes
from bayes_mfgp.posterior.mixture import Mixture


class KnownPosterior:
    """One level without fronts: f(x) plus a standard normal multiple of error(x)."""

    structure = SimpleNamespace(fronts=())

    def __init__(self, f, bounds, error=1e-3, inputs=None):
        corners = np.array(bounds, float).T
        self.f, self.error = f, error if callable(error) else lambda x: np.full(len(x), error)
        self.data = mf.Dataset([(corners, f(corners))], inputs=inputs)
        self.counted, self.scaling = self.data, SimpleNamespace(x_transforms=())

    def branch(self, x, sides, level=-1, draws=None):
        return self.f(x)[None], self.error(x)[None] ** 2

    def mixture(self, x, level=-1, draws=None):
        mean, variance = self.branch(x, None)
        return Mixture(np.ones((1, 1, len(x))), mean[None], variance[None])

    def covariance(self, x, levels, draws=None):
        return np.outer(self.error(x), self.error(x))[None]

    def features(self, x, draws=None):
        return np.empty((1, len(x), 0))


class LabelledPosterior(KnownPosterior):
    """The same, for `f` of one row with labels. It refuses codes that are not whole."""

    def __init__(self, f, rows, inputs):
        self.data = self.counted = coded(mf.Dataset([(rows, [f(*row) for row in rows])], inputs=inputs))
        self.scaling, self.error, self.of_row = SimpleNamespace(x_transforms=()), lambda x: np.full(len(x), 1e-3), f

    def f(self, x):
        assert np.array_equal(x, whole_codes(self.data, x))
        return np.array([self.of_row(*row) for row in decode(self.data, x)])


@pytest.fixture(scope="session")
def labelled():
    return LabelledPosterior


@pytest.fixture(scope="session")
def known():
    return KnownPosterior

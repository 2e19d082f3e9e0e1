"""The rules that need no fit: placeholders, terms that a design cannot show, and the scales that a user names."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

import bayes_mfgp as mf
from bayes_mfgp.data.arrays import Level
from bayes_mfgp.search.placeholders import placeholder_rows
from bayes_mfgp.search.unseen import unseen_terms

X = qmc.Sobol(2, rng=0).random(64)
WARM = 350 + 20 * np.sin(4 * X[:, 0]) + 10 * X[:, 1]
# Sobol points that are close in the sequence are far apart.
CRASHED = np.arange(64) < 6


def found(*outputs):
    return [rows.tolist() for rows in placeholder_rows([Level(X[: len(y)], y) for y in outputs])]


@pytest.mark.parametrize("value", [0.0, -999.0, 9999.0, -999.25, 1e30, -1.0])
def test_a_far_value_at_scattered_inputs_is_a_placeholder_at_every_level(value):
    once = np.arange(8) == 7
    assert found(np.where(CRASHED, value, WARM), np.where(once, value, WARM[:8])) == [CRASHED.tolist(), once.tolist()]


def test_nines_are_placeholders_even_alone_or_over_a_region_and_hide_no_others():
    for crashed in (X[:, 0] > 0.8, np.arange(64) == 5):
        assert found(np.where(crashed, -999, WARM)) == [crashed.tolist()]
    assert found(np.where(CRASHED, 0, np.where(np.arange(64) == 9, -9999, WARM))) == [
        (CRASHED | (np.arange(64) == 9)).tolist()
    ]


@pytest.mark.parametrize(
    "y",
    [
        np.where(X[:, 0] < 0.3, 0, WARM),
        np.maximum(X[:, 0] - 0.33, 0),
        1.0 * (X[:, 1] > 0.5),
        np.round(3 * X[:, 0]),
        10 ** (22 * X[:, 0]),
        0 * WARM,
    ],
    ids=["plateau", "clipped", "step", "rounded", "decades", "constant"],
)
def test_what_fills_a_region_is_no_placeholder(y):
    assert not np.any(found(y))


def values(terms, x):
    return np.prod(np.c_[np.ones(len(x)), x] @ terms, axis=0)


@given(st.integers(0, 1000))
def test_one_at_a_time_hides_every_interaction_and_a_hypercube_none(seed):
    rng = np.random.default_rng(seed)
    base, other = rng.uniform(-0.3, 0.3, 3), rng.uniform(-1, 1, (1, 3))
    x = np.array([base, *(np.where(np.arange(3) == k, v, base) for k in range(3) for v in (-1, -0.5, 0.5, 1))])
    terms, (a, b, c) = unseen_terms(x, np.ones(3, bool)), (other - base)[0]
    np.testing.assert_allclose(values(terms, x), 0, atol=1e-12)
    np.testing.assert_allclose(values(terms, other)[0], [a * b, a * c, b * c], atol=1e-12)
    assert unseen_terms(2 * qmc.LatinHypercube(3, rng=seed).random(8) - 1, np.ones(3, bool)) is None


def test_two_sweeps_hide_the_curve_between_them_unless_they_are_a_flag():
    x = np.array([(at, along) for at in (-1, 0.6) for along in np.linspace(-1, 1, 6)])
    assert values(unseen_terms(x, np.ones(2, bool)), np.zeros((1, 2))).tolist() == [[pytest.approx(-0.6)]]
    assert unseen_terms(x, np.array([False, True])) is None


@pytest.mark.parametrize(
    ("scales", "words"),
    [
        ("log", "scales must be"),
        (3, "scales must be"),
        ({"y": "sqrt"}, "The scale of 'y'"),
        ({"y": (1, 0)}, "two ends"),
        ({"y": (0, np.inf)}, "finite"),
        ({"mach": "log"}, "'mach', which is no column"),
        ({"y": "log"}, r"Level 1, row 1: 'y' is -2, but a log"),
        ({"x": (0, 1)}, "Level 0, row 2: 'x' is 2, but its scale runs from 0 to 1"),
    ],
)
def test_a_scale_that_cannot_be_is_refused_by_name(scales, words):
    with pytest.raises(mf.InputError, match=words):
        mf.DeepMFGP(scales=scales).fit_map(mf.Dataset([([0, 1, 2], [1, 2, 3]), ([0, 1], [1, -2])]))

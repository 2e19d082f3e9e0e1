import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import bayes_mfgp as mf
from bayes_mfgp.decisions.sensitivity import sensitivity


def test_ishigami_matches_its_closed_form(known):
    def ishigami(x):
        return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2

    indices = sensitivity(known(ishigami, [(-np.pi, np.pi)] * 3))
    assert indices.first_order == pytest.approx([0.3139, 0.4424, 0], abs=0.01)
    assert indices.total == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.01)


@settings(max_examples=4)
@given(slopes=st.lists(st.integers(1, 9), min_size=2, max_size=14), unit=st.sampled_from([1e-12, 1e12]))
def test_a_linear_function_shares_its_variance_by_squared_slope(known, slopes, unit):
    indices = sensitivity(known(lambda x: unit * (1e6 + x @ slopes), [(0, 1)] * len(slopes), unit / 1e3))
    shares = np.square(slopes) / np.square(slopes).sum()
    assert indices.first_order == pytest.approx(shares, abs=0.02)
    assert indices.total == pytest.approx(shares, abs=0.02)


def test_intervals_carry_the_uncertainty_of_the_function(known):
    # The function is x1 + (1 + 0.2 z) x2 for a standard normal z.
    indices = sensitivity(known(lambda x: x.sum(axis=1), [(0, 1)] * 2, error=lambda x: 0.2 * x[:, 1]))
    slope = 1 + 0.2 * norm.ppf([0.025, 0.975])
    assert indices.total_interval[:, 1] == pytest.approx(slope**2 / (1 + slope**2), abs=0.04)


@pytest.mark.parametrize("name", ["smooth_map", "smooth_nuts"])
def test_a_fit_gives_the_indices_of_the_true_function(name, request):
    grid = np.linspace(0, 1, 10001)
    parts = np.array([np.var(2 * np.sin(3 * grid) + grid), np.var(2 * grid**2)])
    indices = mf.sensitivity(request.getfixturevalue(name), bounds=[(0, 1)] * 2)
    assert indices.first_order == pytest.approx(parts / parts.sum(), abs=0.03)
    lower, upper = indices.total_interval
    assert np.all((lower < parts / parts.sum()) & (parts / parts.sum() < upper) & (upper - lower < 0.15))
    assert json.loads(json.dumps(indices.to_dict(), allow_nan=False))["total"] == indices.total.tolist()


def test_a_fixed_input_has_no_share(smooth_map):
    assert mf.sensitivity(smooth_map, fixed={"x1": 0.3}).total.tolist() == [0, 1]


def test_a_flat_mean_leaves_the_shares_to_the_uncertain_part(known):
    indices = sensitivity(known(lambda x: np.ones(len(x)), [(0, 1)] * 2, error=lambda x: x[:, 0]))
    assert indices.total == pytest.approx([1, 0], abs=0.05)

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

import bayes_mfgp as mf
from bayes_mfgp.decisions.design import _counts


def by_level(runs):
    return [np.array([run.x for run in runs if run.level == level]) for level in range(runs[-1].level + 1)]


@given(st.lists(st.floats(0.01, 1000), min_size=1, max_size=5), st.floats(2, 100))
def test_the_counts_are_nested_and_spend_the_budget(costs, multiple):
    prices = np.sort(costs)
    counts = _counts(prices, budget := multiple * prices.sum(), 10**9)
    assert counts == sorted(counts, reverse=True) and counts[-1] >= 2
    assert budget - prices[0] * 1.001 <= prices @ counts <= budget * (1 + 1e-8)


def test_each_level_is_nested_and_more_even_than_a_typical_latin_hypercube():
    runs = mf.design(dict.fromkeys("abc", (0, 1)), [1, 10, 100], 1500)
    levels = by_level(runs)
    assert {*map(tuple, levels[2])} < {*map(tuple, levels[1])} < {*map(tuple, levels[0])}
    for x in levels:
        rivals = [qmc.discrepancy(qmc.LatinHypercube(3, rng=seed).random(len(x))) for seed in range(20)]
        assert qmc.discrepancy(x) < np.median(rivals)
    assert len(runs.plot().axes) == 3


def test_shares_labels_and_a_log_scale():
    bounds = {"Re": (1e2, 1e6), "wing": ["A", "B", "C"], **dict.fromkeys("abc", (0, 1))}
    (x,) = by_level(mf.design(bounds, [1], 60, scales={"Re": "log"}, constraints="a + b + c = 1"))
    assert x[:, 2:].sum(axis=1).astype(float) == pytest.approx(1, abs=1e-8)
    assert x[:, 2:].mean(axis=0).astype(float) == pytest.approx(1 / 3, abs=0.04)
    assert np.mean(x[:, 0] < 1e4) == pytest.approx(0.5, abs=0.1) and min(Counter(x[:, 1]).values()) >= 17


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": 21}, "at least 22"),
        ({"costs": [10, 1]}, "cheapest first"),
        ({"bounds": {"a": (1, 0)}}, "empty"),
        ({"bounds": {"a": (0, 1, 2)}}, "labels as text"),
        ({"scales": {"a": "log"}}, "do not fit on the scale"),
        ({"constraints": "a >= 2"}, "No input was found"),
    ],
)
def test_bad_requests(changes, message):
    with pytest.raises(mf.InputError, match=message):
        mf.design(**{"bounds": {"a": (0, 1)}, "costs": [1, 10], "budget": 100} | changes)

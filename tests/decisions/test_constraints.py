import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import bayes_mfgp as mf
from bayes_mfgp.decisions.invert import invert
from bayes_mfgp.decisions.linear_text import parse_constraint
from bayes_mfgp.decisions.optimize import optimize
from bayes_mfgp.decisions.row_rules import row_rules

NAMES = ["a", "a b", "T/K", "e"]


@pytest.fixture
def blend(known):
    posterior = known(lambda x: x @ [1, 2, 4] + x[:, 0] ** 2, [(0, 1)] * 3, inputs=["a", "b", "c"])
    x = np.vstack([np.eye(3), np.random.default_rng(0).dirichlet([1, 1, 1], 20)])
    posterior.data = posterior.counted = mf.Dataset([(x, posterior.f(x))], inputs=["a", "b", "c"])
    return posterior


@given(st.lists(st.floats(-1e9, 1e9), min_size=5, max_size=5).filter(lambda v: any(v[:4])), st.sampled_from(["*", " "]))
def test_written_coefficients_are_read_back(values, times):
    text = " ".join(f"{value:+}{times}{name}" for value, name in zip(values, NAMES, strict=False))
    found = parse_constraint(f"{text} <= {values[4]}", NAMES)
    assert (found.A.tolist(), found.lb[0], found.ub[0]) == ([values[:4]], -np.inf, values[4])


@given(st.text("ae 019.+-*/<>=()_", max_size=12))
def test_any_text_is_a_finite_constraint_or_an_input_error(text):
    try:
        found = parse_constraint(text, NAMES)
    except mf.InputError as error:
        assert "Can't read" in str(error)
    else:
        assert np.isfinite(found.A).all() and found.A.any()


def test_a_chain_with_inputs_on_both_sides():
    found = parse_constraint("1 <= a/2 + 3 < 2e - T/K", NAMES)
    assert (found.A.tolist(), found.ub.tolist()) == ([[-0.5, 0, 0, 0], [0.5, 0, 1, -2]], [2, -3])


@pytest.mark.parametrize("text", ["a*e = 1", "a", "a =", "1 = 1", "a/0 = 1", "print(a) = 1", "ab = 1", "a**2 < 1"])
def test_what_is_not_linear_is_refused(text):
    with pytest.raises(mf.InputError, match="Can't read"):
        parse_constraint(text, NAMES)


@pytest.mark.parametrize("digits", [2, 15])
def test_the_rule_of_rounded_shares_is_found(digits):
    rng = np.random.default_rng(1)
    x = np.c_[rng.uniform(300, 400, 30), rng.dirichlet([1, 1, 1], 30).round(digits)]
    assert [rule.text for rule in row_rules(mf.Dataset([(x, x[:, 0])]))] == ["x2 + x3 + x4 = 1"]


def test_independent_inputs_have_no_rule_even_with_one_far_row():
    x = np.random.default_rng(1).random((30, 3))
    assert not row_rules(mf.Dataset([(x, x[:, 0])]))
    assert not row_rules(mf.Dataset([(np.vstack([x, [1e4, 1e4, 0]]), np.arange(31))]))


def test_invert_keeps_to_the_rule_of_the_rows_unless_told_not_to(blend):
    found = invert(blend, 2.5)
    x = np.array([solution.x for solution in found])
    assert x.sum(axis=1) == pytest.approx(1, abs=1e-8) and blend.f(x) == pytest.approx(2.5, abs=3e-3)
    assert "a + b + c = 1" in found.notes[0] and len(found) > 2
    assert not invert(blend, 5)[0].reached and invert(blend, 5, constraints=[])[0].reached
    ruled_out = invert(blend, 4, fixed={"a": 0.7, "b": 0.7})
    assert ruled_out[0].reached and "rule out" in ruled_out.notes[0]
    assert optimize(blend, "maximize").x == pytest.approx([0, 0, 1], abs=1e-6)
    assert optimize(blend, fixed={"a": 0.5, "b": 0.2}).x[2] == pytest.approx(0.3)


def test_invert_finds_the_one_point_of_a_circle(known):
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1)
    (found,) = invert(known(lambda x: x[:, 0], [(0, 1)] * 2), 0.6, constraints=circle)
    assert found.x == pytest.approx([0.6, 0.8], abs=1e-4)


@pytest.mark.parametrize("goal", ["accuracy", "minimize"])
def test_suggested_runs_obey(smooth_map, goal):
    x = np.array([run.x for run in mf.suggest(smooth_map, [1, 3], 4, goal=goal, constraints="x1 + x2 = 1")])
    assert x.sum(axis=1) == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (["a + b >= 3"], "No input was found"),
        (["a - b >= 0.1", "a <= b"], "No input was found"),
        ([LinearConstraint([1, 1], 0, 1)], "one coefficient for each"),
        ([LinearConstraint([1, 1, 1], 2, 1)], "Nothing satisfies"),
        ([NonlinearConstraint(lambda x: np.nan, 0, 1)], "not a finite number"),
        ([{"type": "eq"}], "must be SciPy's"),
    ],
)
def test_bad_constraints(blend, constraints, message):
    with pytest.raises(mf.InputError, match=message):
        invert(blend, 2, constraints=constraints)

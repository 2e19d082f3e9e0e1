import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.decisions.invert import invert

UNIT, SQUARE = [(0, 1)], [(0, 1), (0, 1)]


@pytest.mark.parametrize("name", ["jump_map", "jump_nuts"])
def test_finds_both_inputs_that_give_8_and_refuses_a_value_inside_the_jump(name, jump_case, request):
    fit = request.getfixturevalue(name)
    roots = [brentq(lambda x: jump_case.high(np.array(x)) - 8, *ends) for ends in ((0.51, 0.75), (0.76, 1))]
    solutions = mf.invert(fit, 8.0)
    assert [solution.reached for solution in solutions] == [True, True]
    assert sorted(solution.x[0] for solution in solutions) == pytest.approx(roots, abs=0.01)
    prediction = fit.predict([solution.x for solution in solutions])
    # A solution is on one side of the jump, whose size is about 10. A prediction also allows for the other side.
    far = posterior_of(fit).side_probability(np.array([solution.x for solution in solutions])).mean(0)[0]
    other, own = np.minimum(far, 1 - far), np.array([solution.std for solution in solutions])
    assert (np.abs(prediction.mean - 8) < 1e-3 + 15 * other).all()
    assert (0.95 * own < prediction.std).all() and (prediction.std < 1.05 * np.hypot(own, 15 * np.sqrt(other))).all()

    (closest,) = mf.invert(fit, 3.5)
    assert not closest.reached
    assert "inside a jump" in closest.reason
    assert float(closest.reason.split("x = ")[1].split(",")[0]) == pytest.approx(0.5, abs=0.02)


def test_bounds_leave_one_solution(jump_map):
    (solution,) = mf.invert(jump_map, 8.0, bounds=(0.7, 0.95))
    assert solution.x[0] == pytest.approx(0.8387, abs=0.01)


def test_a_cliff_of_a_learned_map_counts_as_a_jump_unless_a_row_lies_on_it(known):
    def cliff(rows):
        posterior = known(lambda x: np.tanh(400 * (x[:, 0] - 0.5)), UNIT)
        posterior.data = posterior.counted = mf.Dataset([(rows, posterior.f(np.c_[rows]))])
        posterior.features = lambda x, draws: x[None]
        posterior.mean = lambda x, draws: posterior.f(x)
        posterior.gradient = lambda x, draws: 400 * (1 - posterior.f(x)[:, None] ** 2)
        return invert(posterior, 0.1)[0]

    assert not cliff([0, 0.48, 0.52, 1]).reached
    assert "almost vertical" in cliff([0, 0.48, 0.52, 1]).reason
    assert cliff([0, 0.48, 0.5, 0.52, 1]).reached


@settings(max_examples=15)
@given(
    waves=st.integers(1, 8),
    target=st.floats(0.05, 0.95),
    offset=st.sampled_from([0, 1e9]),
    unit=st.sampled_from([1e-12, 1, 1e12]),
)
def test_finds_every_root_of_a_sine_in_any_units(known, waves, target, offset, unit):
    posterior = known(
        lambda x: unit * np.sin((x[:, 0] - offset) / 100), [(offset, offset + 200 * np.pi * waves)], unit / 1e3
    )
    first = np.arcsin(target)
    roots = np.add.outer(2 * np.pi * np.arange(waves), [first, np.pi - first]).ravel()
    found = sorted(solution.x[0] for solution in invert(posterior, unit * target))
    assert (np.array(found) - offset) / 100 == pytest.approx(roots, abs=1e-4)


def test_the_uncertainty_of_x_is_that_of_the_output_over_the_slope(known):
    (solution,) = invert(known(lambda x: 4 * x[:, 0], [(0, 10)], error=0.2), 12)
    assert solution.x == pytest.approx([3], abs=1e-4)
    assert solution.x_std == pytest.approx([0.05], rel=0.01)


def test_a_plateau_is_one_solution(known):
    (solution,) = invert(known(lambda x: np.maximum(x[:, 0], 0.5), UNIT), 0.5)
    assert solution.reached
    assert solution.x[0] <= 0.505
    assert solution.x_std[0] > 0.1


@pytest.mark.parametrize(("target", "x", "words"), [(2, 1, "above the highest"), (-0.001, 0, "below the lowest")])
def test_a_target_out_of_range_gives_the_closest_approach(known, target, x, words):
    (closest,) = invert(known(lambda x: x[:, 0], UNIT, error=1e-5), target)
    assert not closest.reached
    assert closest.x == pytest.approx([x], abs=1e-6)
    assert words in closest.reason


def test_two_fits_meet_where_a_line_cuts_a_circle_whatever_their_order_of_inputs(known):
    circle = known(lambda x: ((x - 0.5) ** 2).sum(axis=1), SQUARE, inputs=["a", "b"])
    line = known(lambda x: x[:, 0], SQUARE, inputs=["b", "a"])
    solutions = invert([circle, line], [0.25, 0.8])
    assert np.array(sorted(each.x.tolist() for each in solutions)) == pytest.approx(
        np.array([[0.1, 0.8], [0.9, 0.8]]), abs=1e-4
    )
    assert solutions[0].mean == pytest.approx([0.25, 0.8], abs=1e-5)
    assert "reaches them together" in invert([circle, line], [0.01, 0.8])[0].reason


def test_more_targets_than_inputs_are_weighed_by_their_uncertainty(known):
    sure, unsure = (known(lambda x: x[:, 0], UNIT, error) for error in (0.01, 0.03))
    (solution,) = invert([sure, unsure], [0.5, 0.55])
    assert solution.reached
    assert solution.x == pytest.approx([0.505], abs=1e-4)
    assert not invert([sure, unsure], [0.5, 0.7])[0].reached


def test_a_curve_of_solutions_is_spread_out_and_fixing_an_input_picks_from_it(smooth_map):
    solutions = mf.invert(smooth_map, 2.5, n=4)
    x = np.array([solution.x for solution in solutions])
    assert len(x) == 4
    assert 2 * (np.sin(3 * x[:, 0]) + x[:, 1] ** 2) + x[:, 0] == pytest.approx(2.5, abs=0.1)
    assert min(np.linalg.norm(a - b) for i, a in enumerate(x) for b in x[:i]) > 0.05

    (held,) = mf.invert(smooth_map, 2.5, fixed={"x1": 0.25})
    assert held.x == pytest.approx([0.25, np.sqrt(1.125 - np.sin(0.75))], abs=0.03)
    assert held.x_std[0] == 0


def test_the_result_is_immutable_and_fit_for_json(jump_map):
    solutions = mf.invert(jump_map, 8.0)
    assert json.loads(json.dumps(solutions.to_dict(), allow_nan=False))["solutions"][1]["x"] == solutions[1].x.tolist()
    with pytest.raises(ValueError, match="read-only"):
        solutions[0].x[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        solutions[0].reached = False


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"target": np.nan}, "finite"),
        ({"target": "high"}, "finite"),
        ({"target": [1, 2]}, "one target for each fit"),
        ({"bounds": [(0.6, 0.4)]}, "empty"),
        ({"bounds": [(0.5, 0.5)]}, "empty"),
        ({"bounds": []}, "pair for each input"),
        ({"bounds": SQUARE}, "pair for each input"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"bounds": {"mach": (0, 1)}}, "not an input"),
        ({"fixed": {"x": 0.5}}, "No input is free"),
        ({"fixed": {"x": 2}, "bounds": UNIT}, "outside its bounds"),
        ({"fixed": [0.5]}, "must map names"),
        ({"n": 0}, "whole number"),
    ],
)
def test_impossible_requests(jump_map, arguments, words):
    with pytest.raises(mf.InputError, match=words):
        mf.invert(jump_map, **{"target": 8.0} | arguments)


def test_fits_that_cannot_be_joined(jump_map, smooth_map, known):
    with pytest.raises(mf.InputError, match="same inputs"):
        mf.invert([jump_map, smooth_map], [1, 2])
    with pytest.raises(mf.InputError, match="at least one fit"):
        mf.invert([], [])
    with pytest.raises(mf.InputError, match="in common"):
        invert([known(lambda x: x[:, 0], bounds) for bounds in (UNIT, [(2, 3)])], [1, 2])
    with pytest.raises(mf.InputError):
        mf.invert("fit.nc", 1)

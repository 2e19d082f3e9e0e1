import json

import numpy as np
import pytest

import bayes_mfgp as mf
from bayes_mfgp.decisions.optimize import optimize

SQUARE = [(0, 1)] * 2


def test_a_limit_is_kept_with_the_confidence_asked_for(known):
    cost, lift = known(lambda x: (x**2).sum(axis=1), SQUARE), known(lambda x: x @ [1, 2], SQUARE, error=0.01)
    for confidence, edge in ((0.95, 1.01645), (0.5, 1.0)):
        best = optimize(cost, limits=[(lift, 1, None), (lift, None, 2)], confidence=confidence)
        assert best.x == pytest.approx(np.array([1, 2]) * edge / 5, abs=1e-3)
        assert best.feasible == pytest.approx(confidence, abs=0.01)
    assert json.loads(json.dumps(best.to_dict()))["x"] == best.x.tolist()
    assert len(best.plot().axes) == 2


def test_a_limit_out_of_reach_gives_the_closest_approach_and_a_warning(known):
    plane = known(lambda x: x.sum(axis=1), SQUARE)
    with pytest.warns(mf.DataWarning, match="closest approach"):
        best = optimize(plane, limits=[(plane, 3, None)])
    assert best.feasible < 1e-6 and best.x.sum() > 1.9


def test_the_deepest_of_many_dips_under_repeated_equalities(known):
    def wavy(x):
        return np.sin(25 * x[:, 0]) + x[:, 1] ** 2 + 0.3 * x[:, 0]

    line = np.linspace([0, 1], [1, 0], 100_001)
    best = optimize(known(wavy, SQUARE), constraints=["x1 + x2 = 1", "2 x1 + 2 x2 = 2"])
    assert best.x == pytest.approx(line[wavy(line).argmin()], abs=1e-3)


@pytest.mark.parametrize("name", ["jump_map", "jump_nuts"])
def test_an_optimum_at_a_jump_stays_on_the_safe_side(name, request):
    fit = request.getfixturevalue(name)
    low = mf.optimize(fit, "maximize", bounds={"x": (0.3, 0.6)}, limits=[(fit, None, 5)])
    assert 0.33 < low.x[0] < 0.5 and low.feasible > 0.94 and "edge of a jump" in low.notes[0]


def test_bounds_that_leave_no_safe_side_draw_a_warning(jump_map):
    grid = np.linspace(0.45, 0.55, 2001)
    doubt = grid[jump_map.predict(grid).std.argmax()]
    with pytest.warns(mf.DataWarning, match="may lie across a jump"):
        best = mf.optimize(jump_map, bounds={"x": (doubt - 2e-4, doubt - 1e-4)})
    assert not any("safe side" in note for note in best.notes)


def test_labels_and_scales(labelled_fit, scaled_fit):
    best = mf.optimize(labelled_fit, "maximize", constraints="load + speed <= 1")
    assert best.x[1] == "CFRP" and best.x[0] + best.x[2] == pytest.approx(1)
    best = mf.optimize(scaled_fit, constraints="Re <= 10000", fixed={"a": 0.5})
    assert (best.x[0], best.mean) == pytest.approx((1e4, 0.03 * np.exp(0.5)), rel=0.01)


@pytest.mark.parametrize(
    ("ends", "message"), [((None, None), "needs a number"), ((2, 1), "is empty"), ((1,), "list of \\(fit")]
)
def test_bad_limits(jump_map, ends, message):
    with pytest.raises(mf.InputError, match=message):
        mf.optimize(jump_map, limits=[(jump_map, *ends)])

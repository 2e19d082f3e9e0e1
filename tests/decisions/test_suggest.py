import json

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.decisions.belief import Belief
from bayes_mfgp.decisions.fronts import CrispFronts
from bayes_mfgp.decisions.improvement import log_expected_improvement


def gap_around_jump(fit, level):
    x = fit.data.levels[level].x[:, 0]
    return x[x <= 0.5].max(), x[x > 0.5].min()


def test_assumed_runs_equal_gaussian_conditioning():
    root = np.random.default_rng(0).standard_normal((6, 6))
    prior, noise, runs = root @ root.T, np.linspace(0.1, 0.6, 6), [4, 1, 2]
    belief = Belief(prior.copy(), noise)
    for run in runs:
        belief.assume_run(run)
    gram = (prior + np.diag(noise))[np.ix_(runs, runs)]
    assert belief.covariance == pytest.approx(prior - prior[:, runs] @ np.linalg.solve(gram, prior[runs]), abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_expected_improvement_equals_an_average_over_samples(smooth_map, sign):
    x = np.array([[0.9, 0.95]])
    samples = sign * smooth_map.sample(x, 20000)
    best = np.quantile(samples, 0.6)
    found = np.exp(log_expected_improvement(posterior_of(smooth_map), x, best, sign))
    assert found == pytest.approx(np.maximum(samples - best, 0).mean(), rel=0.05)


@pytest.mark.parametrize("name", ["jump_map", "jump_nuts"])
def test_crisp_fronts_fill_the_gap_between_the_rows_and_no_more(name, request):
    fit = request.getfixturevalue(name)
    left, right = gap_around_jump(fit, 0)
    x = left + (right - left) * np.array([[-0.2], [0.5], [1.2]])
    chances = CrispFronts(posterior_of(fit), 0, np.random.default_rng(0)).sides(x, 0).mean(axis=0)
    assert np.sort(chances) == pytest.approx([0, 0.5, 1], abs=0.15)
    assert np.ptp(chances) > 0.97


# No dear row lies past 0.6. Under NUTS a run out there gains about as much as one at the jump, and chance would pick.
@pytest.mark.parametrize(("name", "bounds"), [("jump_map", None), ("jump_nuts", [(0, 0.6)])], ids=["map", "nuts"])
def test_accuracy_goes_for_the_jump(name, bounds, request):
    fit = request.getfixturevalue(name)
    (run,) = mf.suggest(fit, costs=[1, 1], bounds=bounds)
    left, right = gap_around_jump(fit, 1)
    assert run.level == 1
    assert left < run.x[0] < right
    # Over seeds, x is 0.48 with a standard deviation of 0.007. The middle of the gap is 0.39.
    assert run.x[0] == pytest.approx(0.48, abs=0.04)


@pytest.mark.parametrize(("costs", "level"), [([1, 1e6], 0), ([1e6, 1], 1)])
def test_costs_choose_the_level(smooth_map, costs, level):
    assert {run.level for run in mf.suggest(smooth_map, costs, n=3)} == {level}


@pytest.mark.parametrize("goal", ["accuracy", "minimize", "maximize"])
def test_a_batch_keeps_within_bounds_and_never_repeats(smooth_map, goal):
    runs = mf.suggest(smooth_map, [1, 3], n=12, goal=goal, bounds={"x2": (0.2, 0.6)})
    assert len(runs) == 12
    assert all(0.2 <= run.x[1] <= 0.6 and run.gain > 0 for run in runs)
    assert pdist([[*run.x, run.level] for run in runs]).min() > 5e-4
    assert {run.x[0] for run in mf.suggest(smooth_map, [1, 3], n=2, goal=goal, fixed={"x1": 0.4})} == {0.4}


def test_a_batch_for_accuracy_spreads_out(smooth_map):
    assert pdist([run.x for run in mf.suggest(smooth_map, [1e6, 1], n=3)]).min() > 0.1


@pytest.mark.parametrize(("goal", "optimum"), [("minimize", [0, 0]), ("maximize", [np.arccos(-1 / 6) / 3, 1])])
def test_the_search_for_an_optimum_goes_there(smooth_map, goal, optimum):
    (run,) = mf.suggest(smooth_map, [1, 1], goal=goal, bounds=[(0, 1)] * 2)
    assert run.x == pytest.approx(optimum, abs=0.1)


def test_the_same_seed_gives_the_same_runs_and_they_suit_json(jump_map):
    first, second = (json.dumps(mf.suggest(jump_map, [1, 10], n=3).to_dict(), allow_nan=False) for _ in range(2))
    assert first == second


def test_the_largest_batch_in_one_input_has_no_twins(jump_map):
    runs = mf.suggest(jump_map, [1e9, 1], n=128, goal="minimize")
    assert len({(run.x[0], run.level) for run in runs}) == 128


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"costs": [1]}, "one cost for each level"),
        ({"costs": [1, 2, 3]}, "one cost for each level"),
        ({"costs": [0, 1]}, "above zero"),
        ({"costs": [1, np.nan]}, "finite"),
        ({"n": 0}, "whole number"),
        ({"n": 2.5}, "whole number"),
        ({"goal": "fastest"}, "goal must be"),
        ({"bounds": [(1, 0)]}, "empty"),
    ],
)
def test_impossible_requests(jump_map, arguments, words):
    with pytest.raises(mf.InputError, match=words):
        mf.suggest(jump_map, **{"costs": [1, 10]} | arguments)

import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from labelled import OFFSETS, truth

import bayes_mfgp as mf
from bayes_mfgp.decisions.box import choose_box
from bayes_mfgp.decisions.invert import invert
from bayes_mfgp.decisions.sensitivity import sensitivity

INPUTS = ["load", "material"]
ROWS = [list(row) for row in product([0.0, 1.0], OFFSETS)]


@pytest.fixture
def beam(labelled):
    return labelled(lambda load, material: truth(load, material, 0), ROWS, INPUTS)


@given(st.sets(st.sampled_from("abcde"), min_size=2))
def test_each_allowed_label_has_an_equal_share_of_the_cube(allowed):
    box = choose_box(("m",), np.array([[0, 4]]), {"m": allowed}, labels=(tuple("abcde"),))
    x = box.points((np.arange(60)[:, None] + 0.5) / 60)
    labels, counts = np.unique(box.shown(x), return_counts=True)
    assert set(labels) == allowed and np.ptp(counts) == 0
    assert np.array_equal(box.points(box.unit(x)), x) and box.holds(box.points(np.array([[0.0], [1.0]]))).all()


def test_invert_solves_each_label(beam):
    found = invert(beam, 1.5)
    assert {s.x[1]: s.x[0] for s in found} == pytest.approx({"steel": 0.75, "alloy": 0.55, "CFRP": 0.25}, abs=1e-4)
    assert len(found) == 3 and all(s.x_std[0] > 0 == s.x_std[1] for s in found)
    assert "'alloy'" in repr(found) and '"alloy"' in json.dumps(found.to_dict())
    assert {s.x[1] for s in invert(beam, 1.5, bounds={"material": ["steel", "CFRP"]})} == {"steel", "CFRP"}
    assert [s.x[1] for s in invert(beam, 1.5, fixed={"material": "alloy"})] == ["alloy"]
    assert len(invert(beam, 1.5, bounds=[[0, 0.6], [np.nan, np.nan]])) == 2


def test_a_target_between_labels_is_no_jump(beam):
    assert invert(beam, 0.4, fixed={"load": 0})[0].x.tolist() == [0, "alloy"]
    for region in ({"fixed": {"load": 0}}, {"bounds": {"load": (0, 0.05)}}):
        (miss,) = invert(beam, 0.8, **region)
        assert not miss.reached and "between the labels" in miss.reason and "material = CFRP" in miss.reason


def test_fits_that_code_their_labels_differently_are_inverted_together(beam, labelled):
    prices = {"steel": 3.0, "alloy": 1.0, "oak": 2.0}
    cost = labelled(lambda m, load: prices[m] + load, [list(r) for r in product(prices, [0.0, 1.0])], INPUTS[::-1])
    (found,) = invert([beam, cost], [1.4, 1.5])
    assert found.reached and found.x.tolist() == [pytest.approx(0.5, abs=1e-3), "alloy"]
    with pytest.raises(mf.InputError, match="'CFRP' is not a known label"):
        invert([beam, cost], [1, 1], fixed={"material": "CFRP"})


def test_sensitivity_takes_the_labels_as_equally_likely(beam):
    between = np.var(list(OFFSETS.values()))
    assert sensitivity(beam).total[1] == pytest.approx(between / (between + 4 / 12), abs=0.01)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ({"fixed": {"material": "oak"}}, "The labels are 'CFRP', 'alloy', 'steel'"),
        ({"bounds": {"material": (0, 1)}}, "'0' is not a known label"),
        ({"bounds": {"material": []}}, "empty"),
        ({"bounds": [[0, 1], [0, 2]]}, "has no ends"),
        ({"bounds": {"material": ["steel"]}, "fixed": {"material": "CFRP"}}, "not among"),
    ],
)
def test_bad_regions(beam, region, message):
    with pytest.raises(mf.InputError, match=message):
        invert(beam, 1, **region)


def test_suggested_runs_have_labels_and_extend_the_data(labelled_fit):
    (best,) = mf.suggest(labelled_fit, [1e9, 1], goal="maximize")
    assert best.x[1] == "CFRP"
    runs = mf.suggest(labelled_fit, [1, 1], n=7, fixed={"load": 0.5, "speed": 0.5})
    assert len({(run.level, run.x[1]) for run in runs[:6]}) == 6
    assert {tick.get_text() for tick in runs.plot().axes[0].get_xticklabels()} == set(OFFSETS)
    new = [[run.x for run in runs[:6] if run.level == level] for level in (0, 1)]
    assert labelled_fit.data.extend([(x, [0, 1, 2]) for x in new]).sizes == (33, 18)

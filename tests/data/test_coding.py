import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_mfgp import Dataset, InputError
from bayes_mfgp.data.coding import coded, coded_rows, decode, decoded, encode, labels_of, mesh_of, missing_inputs
from bayes_mfgp.data.observations import from_metadata, to_metadata

NAMES = ("steel", "CFRP", "none")


def frames(names=NAMES, seed=0, sizes=(18, 9, 6)):
    """The output rises with the label's position. The cheapest level lacks `Re`, and the middle one `load`."""
    rng, levels = np.random.default_rng(seed), []
    for size, lacks in zip(sizes, (["Re"], ["load"], []), strict=True):
        kind = np.arange(size) % 3
        x = pd.DataFrame({"load": rng.random(size), "material": np.array(names)[kind], "Re": 1 + rng.random(size)})
        levels.append((x.drop(columns=lacks), kind + rng.random(size)))
    return levels


def same(one, other):
    assert (labels_of(one), mesh_of(one), one.notes) == (labels_of(other), mesh_of(other), other.notes)
    for form in (lambda data: data, coded):
        for a, b in zip(form(one).levels, form(other).levels, strict=True):
            assert a.x.dtype == b.x.dtype and str(a.x.tolist()) == str(b.x.tolist()) and not b.x.flags.writeable


def test_the_two_forms():
    levels = frames()
    data = Dataset(levels, mesh=[4, 2, 1])
    inner = coded(data)
    assert (data.inputs, labels_of(data), mesh_of(inner)) == (
        ("load", "material", "Re"),
        (None, NAMES, None),
        (4, 2, 1),
    )
    assert missing_inputs(inner).tolist() == [[False, False, True], [True, False, False], [False] * 3]
    assert data.levels[2].x.tolist() == levels[2][0].to_numpy().tolist() == data.points(levels[2][0]).tolist()
    assert np.isnan(data.levels[0].x[:, 2].astype(float)).all() and np.isnan(data.bounds[1]).all()
    assert "Level '0' lacks the input 'Re'" in data.notes[0]
    assert inner.bounds[1].tolist() == [0, 2] and inner.points([[0.5, 2, 1]]).dtype == float
    assert np.array_equal(encode(inner, data.levels[2].x), inner.levels[2].x)
    assert decode(inner, inner.levels[2].x).tolist() == data.levels[2].x.tolist()
    assert labels_of(coded_rows(data, [np.arange(2)] * 3)) == labels_of(data)
    same(data, decoded(inner))
    same(data, Dataset(data.levels, inputs=data.inputs, mesh=[4, 2, 1]))
    for form in (data, inner):
        same(form, pickle.loads(pickle.dumps(form)))


def test_numbers_alone_are_their_own_coded_form():
    data = Dataset([([0, 1], [1, 2]), (["0.5"], [1])], mesh=[2, 1])
    assert coded(data) is data is decoded(data)


def test_missing_inputs_are_filled_from_the_levels_that_have_them():
    levels = frames()
    low, middle, _ = coded(data := Dataset(levels)).levels
    others = np.r_[levels[1][0]["Re"], levels[2][0]["Re"]]
    assert np.isin(low.x[:, 2], others).all() and len(set(low.x[:, 2])) > 10
    assert set(middle.x[:, 0]) == {np.median(np.r_[levels[0][0]["load"], levels[2][0]["load"]])}
    for points in (levels[1][0], data.levels[1].x):
        assert np.array_equal(encode(data, points, 1), middle.x)
        with pytest.raises(InputError, match="load"):
            encode(data, points)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.permutations(["a", "b", "c"]), st.integers(0, 999))
def test_codes_depend_on_neither_names_nor_the_order_of_rows(names, seed):
    orders = [np.random.default_rng(seed).permutation(size) for size in (18, 9, 6)]
    shuffled = [(x.iloc[rows], y[rows]) for (x, y), rows in zip(frames(names, seed), orders, strict=True)]
    one, other = coded(Dataset(frames(seed=seed))), coded(Dataset(shuffled))
    assert all(np.array_equal(a.x[rows], b.x) for a, b, rows in zip(one.levels, other.levels, orders, strict=True))


@pytest.mark.parametrize(
    "column", [["0.1", "0.2", "o.3", "0.4"], [1, 1, 1, "l"], ["0,5", "0,7"] * 2, ["5 mm", "7 mm"] * 2, [1, 2, "n/a", 3]]
)
def test_numbers_gone_wrong_are_no_category(column):
    with pytest.raises(InputError, match=r"is not a number\..*categorical=\['a'\]"):
        Dataset([({"a": column}, range(4))])


def test_labels_of_every_kind():
    x = {"alloy": ["7075", "steel", "steel", "316L"], "variant": [3.0, 1, 1, 3], "coated": [True, False] * 2}
    data = Dataset([(x, range(4))], categorical=["variant", "coated"])
    assert data.levels[0].x[0].tolist() == ["7075", 3, True]
    assert repr(data.points([[7075, "3", "true"], [" STEEL", 1.0, 0]]).tolist()) == repr(
        [["7075", 3, True], ["steel", 1, False]]
    )
    with pytest.raises(InputError, match=r"'variant', row 0: '2' is not a known label. The labels are '1', '3'"):
        data.points([["steel", 2, True]])
    assert "look alike" in Dataset([(["Co", "CO"], [1, 2])]).notes[0]


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        ([([f"run {i}" for i in range(30)], range(30))], {}, "nearly every row"),
        ([([f"m{i % 65}" for i in range(300)], range(300))], {}, "65 labels, and the limit is 64"),
        ([(["a", None, "b"], range(3))], {}, "row 1: 'None' is not a label"),
        ([({"a": [1], "b": [2]}, [1]), ({"a": [1]}, [1])], {}, "no column named 'b'"),
        ([({"c": [1]}, [1]), ({"a": [1], "b": [2]}, [1])], {}, "Only some levels have 'c'"),
        (frames(), {"categorical": ["metal"]}, "not an input"),
        (frames(), {"mesh": [2, 1]}, "one size for each level"),
        (frames(), {"mesh": [10, 20, 40]}, "fall from each level"),
        (frames(), {"mesh": [2, 1, 0]}, "above zero"),
        ([([1], [1])], {"mesh": [1]}, "one level"),
    ],
)
def test_refusals(levels, options, message):
    with pytest.raises(InputError, match=message):
        Dataset(levels, **options)


def test_extending_is_like_starting_with_all_the_rows():
    old, new = frames(), frames(("wood", "steel", "CFRP"), seed=1)
    whole = Dataset([(pd.concat([a[0], b[0]]), np.r_[a[1], b[1]]) for a, b in zip(old, new, strict=True)])
    same(whole, Dataset(old).extend(new))
    same(whole, Dataset(old).extend(Dataset(new)))
    with pytest.raises(InputError, match="mesh sizes"):
        Dataset(old, mesh=[4, 2, 1]).extend(Dataset(new, mesh=[3, 2, 1]))


@pytest.mark.parametrize(
    "damage",
    [
        {"labels": [None, ["a", "b"], None]},
        {"labels": [None, ["a", "a", "b"], None]},
        {"labels": [None, "abc", None]},
        {"labels": [None, [["a"], None, {}], None]},
        {"labels": [None]},
        {"lacking": [[3], [], []]},
        {"lacking": [[], [], [0]]},
        {"lacking": 3},
        {"mesh": [1, 2, 3]},
    ],
)
def test_a_damaged_codebook_is_refused(damage):
    data = coded(Dataset(frames()))
    metadata = json.loads(json.dumps(to_metadata(data)))
    same(data, from_metadata(data.levels, metadata, Dataset))
    with pytest.raises(InputError):
        from_metadata(data.levels, metadata | {"codebook": metadata["codebook"] | damage}, Dataset)

"""Failed runs, and the place of each row."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayes_mfgp as mf
from bayes_mfgp.data.codebook import Codebook
from bayes_mfgp.data.observations import failed_runs, from_metadata, place_of, to_metadata
from bayes_mfgp.data.provenance import Provenance, Stretch, checked_levels, described

pytestmark = pytest.mark.filterwarnings("ignore:.*skipped:bayes_mfgp.errors.DataWarning")

RUNS = """fidelity;a;b;y;sd
low;0,1;1;5;
high;0,2;2;6;0,1
LOW;9;3;-999,0;
low;0,4;4;7;
high;8;5;;
high;;6;8;0,1
;0,7;7;9;
high;7;8;1e308;
low;soon;0;NaN;
"""


@pytest.fixture
def read(tmp_path):
    def read(text=RUNS, name="runs.csv", **options):
        (tmp_path / name).write_text(text)
        return mf.Dataset.read(tmp_path / name, **options)

    return read


@pytest.fixture
def data(read):
    return read(failed=[-999, 1e308], skip_missing=True, noise_column="sd")


def failures(data):
    return [x.tolist() for x in failed_runs(data)]


def places(data):
    return [[place_of(data, level, row) for row in range(size)] for level, size in enumerate(data.sizes)]


def test_failed_runs_are_kept_apart_and_named(data):
    for copy in (data, pickle.loads(pickle.dumps(data))):
        assert (copy.sizes, copy.bounds.tolist()) == ((2, 1), [[0.1, 0.4], [1, 4]])
        assert failures(copy) == [[[9, 3]], [[7, 8], [8, 5]]]
        assert places(copy) == [["runs.csv, line 2", "runs.csv, line 5"], ["runs.csv, line 3"]]
        assert copy.notes == ("runs.csv, lines 4, 6, 9: these 3 runs failed, and are kept apart from the data.",)


def test_extend_keeps_both_sides_and_matches_by_name(data, read):
    more = read("fidelity,b,a,y\nlow,1,2,3\nlow,4,5,0\n", "more.csv", failed=0)
    grown = data.extend([([[0, 0]], [1]), None]).extend(more)
    assert failures(grown) == [[[9, 3], [5, 4]], [[7, 8], [8, 5]]]
    assert places(grown)[0][1:] == ["runs.csv, line 5", None, "more.csv, line 2"]
    assert grown.notes[1].startswith("more.csv, line 3: this run failed")


def test_a_saved_fit_keeps_them(read, tmp_path):
    from bayes_mfgp.storage.saving import save

    old = mf.load(Path(__file__).parents[1] / "saved" / "format1-map.nc")
    assert (place_of(old.data, 0, 0), failed_runs(old.data)[0].shape) == (None, (0, len(old.data.inputs)))
    rows = [[i, *x, y] for i, level in enumerate(old.data.levels) for x, y in zip(level.x, level.y, strict=True)]
    lines = [["fidelity", *old.data.inputs, "y"], [*rows[0][:-1], -999], *rows]
    data = read("".join(",".join(map(str, line)) + "\n" for line in lines), failed=-999)
    save(replace(old._posterior, data=data), tmp_path / "fit.nc")
    back = mf.load(tmp_path / "fit.nc").data
    assert (failures(back)[0], place_of(back, 0, 0)) == ([rows[0][1:-1]], "runs.csv, line 3")


def test_refusals(read):
    with pytest.raises(mf.InputError, match="every run of level 'high' failed"):
        read("fidelity,x,y\nlow,1,2\nhigh,2,-999\n", failed=[-999])
    for wrong in ("crashed", [np.nan], True):
        with pytest.raises(mf.InputError, match="failed must hold finite numbers"):
            read(failed=wrong)


def test_a_damaged_record_is_refused(data):
    metadata = json.loads(json.dumps(to_metadata(data)))
    low, high = metadata["provenance"]
    source, _, steps = low["places"][0]
    changes = [{"places": high["places"]}, {"failed": high["failed"]}, {"failed": "AAAA"}, {"failed": 3}]
    changes += [{"places": [[1, 2, steps]]}, {"failed_places": [[source, 10**12, steps]]}, {"places": [[source]]}]
    changes += [{"failed": described(Provenance((), np.full((1, 2), np.nan)))["failed"]}]
    for damaged in (None, [low], [low, {}], *([low | change, high] for change in changes)):
        with pytest.raises(mf.InputError, match="damaged"):
            from_metadata(data.levels, metadata | {"provenance": damaged}, mf.Dataset)


@given(st.lists(st.integers(1, 2_000_000), min_size=1, max_size=20))
def test_any_lines_come_back(lines):
    level, book = mf.Dataset([(lines, lines)]).levels[0], Codebook((None,), ((),))
    (back,) = checked_levels([described(Provenance((Stretch("a", np.array(lines)),), level.x[:0]))], [level], book)
    assert back.places[0].lines.tolist() == lines


def test_the_record_of_a_large_level_is_small():
    interleaved = Provenance((Stretch("runs.csv, line", np.arange(2, 400_002, 2)),), np.zeros((0, 1)))
    assert len(json.dumps(described(interleaved))) < 2000

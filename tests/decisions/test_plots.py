import numpy as np
import pytest
from matplotlib import rc_context

import bayes_mfgp as mf
from bayes_mfgp.decisions.invert import invert
from bayes_mfgp.decisions.sensitivity import sensitivity

NAMES = ["a$b$", r"$\oops$", "<script>"]


@pytest.mark.parametrize("width", [1, 2, 3])
def test_column_names_stay_text(known, width, tmp_path):
    posterior = known(lambda x: x.sum(axis=1), [(0, 1)] * width, inputs=NAMES[:width])
    for result in (invert(posterior, 0.7), sensitivity(posterior)):
        with rc_context({"svg.fonttype": "none"}):
            result.plot(tmp_path / "figure.svg")
        drawn = (tmp_path / "figure.svg").read_text(encoding="utf-8")
        assert all(f">{name}</text>" in drawn for name in NAMES[: min(width, 2)])
        assert "<script>" not in drawn


@pytest.mark.parametrize("name", ["jump_map", "smooth_map"])
def test_each_new_run_is_drawn_at_its_input(name, request):
    runs = mf.suggest(request.getfixturevalue(name), [1, 3], n=4)
    lines = [line for line in runs.plot().axes[0].lines if line.get_label().startswith("new")]
    assert sorted(np.concatenate([line.get_xdata() for line in lines])) == sorted(run.x[0] for run in runs)


def test_the_curve_breaks_at_the_jump(jump_map):
    curves = [line for line in mf.invert(jump_map, 3.5).plot().axes[0].lines if "prediction" in line.get_label()]
    assert len(curves) == 2
    assert curves[0].get_xdata()[-1] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(("name", "words"), [("figure.docx", "format"), ("missing/figure.png", "no folder")])
def test_a_bad_path_is_refused(jump_map, tmp_path, name, words):
    with pytest.raises(mf.InputError, match=words):
        mf.sensitivity(jump_map).plot(tmp_path / name)

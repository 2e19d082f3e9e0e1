import numpy as np
import pytest
from scipy import stats

import bayes_mfgp as mf
from bayes_mfgp.decisions.propagate import propagate
from bayes_mfgp.decisions.sensitivity import sensitivity


@pytest.mark.parametrize("width", [1, 8])
def test_both_tails_of_a_sum_of_normals(known, width):
    posterior = known(lambda x: x.sum(axis=1) / np.sqrt(width), [(-7, 7)] * width)
    spread, edge = propagate(posterior, dict.fromkeys(posterior.data.inputs, stats.norm())), stats.norm.isf(1e-4)
    assert (spread.mean.value, spread.std.value) == pytest.approx((0, 1), abs=0.03)
    assert spread.probability(above=edge).value == pytest.approx(1e-4, rel=0.2)
    assert spread.probability(below=-edge).value == pytest.approx(1e-4, rel=0.2)
    assert spread.probability(above=-1, below=1).value == pytest.approx(0.6827, abs=0.03)
    assert spread.quantile(0.99).value == pytest.approx(2.326, abs=0.06)
    assert spread.probability(above=50).interval == (0, pytest.approx(1e-7))


def test_an_error_that_all_points_share_does_not_average_out(known):
    spread = propagate(known(lambda x: x[:, 0], [(0, 1)], error=0.1), {"x": stats.Uniform(a=0, b=1)})
    assert spread.mean.interval == pytest.approx((0.5 - 0.196, 0.5 + 0.196), abs=0.06)
    assert spread.std.interval == pytest.approx((12**-0.5,) * 2, abs=0.01)
    assert len(spread.plot().axes) == 2


def test_doubt_about_a_jump_reaches_the_probability(jump_nuts):
    chance = mf.propagate(jump_nuts, {"x": stats.uniform(0.4, 0.2)}).probability(above=5)
    assert 0.2 < chance.interval[0] < 0.5 < chance.interval[1] and chance.value == pytest.approx(0.5, abs=0.1)


def test_labels_and_scales(labelled_fit, scaled_fit):
    inputs = {"load": 0.5, "speed": stats.uniform(0.2, 0.6), "material": {"steel": 0.8, "CFRP": 0.2}}
    assert mf.propagate(labelled_fit, inputs).mean.value == pytest.approx(1 + 0.1 + 0.2, abs=0.02)
    spread = mf.propagate(scaled_fit, {"Re": stats.lognorm(1, scale=1e4), "a": 0.5})
    assert spread.mean.value == pytest.approx(stats.lognorm(0.5, scale=0.03 * np.exp(0.5)).mean(), rel=0.02)


def test_scatter_or_a_tail_beyond_the_data_is_warned_of(known):
    line = known(lambda x: x[:, 0], [(0, 1)])
    with pytest.warns(mf.DataWarning, match="of the scatter lies outside"):
        propagate(line, {"x": stats.norm(0.9, 0.2)})
    spread = propagate(line, {"x": stats.norm(0.5, 0.15)})
    with pytest.warns(mf.DataWarning, match="decide this probability"):
        spread.probability(above=1.1)


def test_sensitivity_takes_the_same_distributions(known):
    plane = known(lambda x: x.sum(axis=1), [(-3, 3)] * 4)
    shares = sensitivity(plane, {"x1": 2.0, "x2": stats.norm(0, 0.5), "x4": stats.norm(0, 1)})
    assert shares.total == pytest.approx(np.array([0, 0.25, 3, 1]) / 4.25, abs=0.01)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"x1": stats.norm()}, "none for 'x2'"),
        ({"x1": 0, "x2": 0}, "No input scatters"),
        ({"x1": 0, "z": 0}, "not an input"),
        ({"x1": 0, "x2": stats.norm(0, -1)}, "valid parameters"),
        ({"x1": 0, "x2": stats.norm}, "valid parameters"),
        ({"x1": 0, "x2": (0, 1)}, "one number or a distribution"),
        ({"x1": np.nan, "x2": stats.norm()}, "finite"),
    ],
)
def test_bad_inputs(known, inputs, message):
    with pytest.raises(mf.InputError, match=message):
        propagate(known(lambda x: x[:, 0], [(0, 1)] * 2), inputs)

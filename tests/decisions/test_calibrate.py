import numpy as np
import pytest
from labelled import truth
from scipy import stats

import bayes_mfgp as mf
from bayes_mfgp.decisions.calibrate import calibrate


def test_a_line_has_the_posterior_of_bayesian_regression(known):
    """The surrogate's error is shared by the measurements, so more of them do not shrink it."""
    line = known(lambda x: x[:, 1] + x[:, 2] * x[:, 0], [(-5, 5)] * 3, error=0.05, inputs=["t", "a", "b/c"])
    basis, y = np.c_[np.ones(4), [0, 1, 2, 3]], np.array([0.3, 0.8, 1.31, 1.79])
    found = calibrate(line, {"t": basis[:, 1]}, y, 0.02, {"a": stats.norm(), "b/c": stats.norm()})
    precision = np.linalg.inv(0.02**2 * np.eye(4) + 0.05**2)
    covariance = np.linalg.inv(np.eye(2) + basis.T @ precision @ basis)
    draws, std = np.array(list(found.draws.values())), np.sqrt(np.diag(covariance))
    assert (draws.mean(axis=1) - covariance @ basis.T @ precision @ y) / std == pytest.approx(0, abs=0.2)
    assert draws.std(axis=1) == pytest.approx(std, rel=0.15)
    assert np.array_equal(found.to_arviz().posterior["b.c"].values.ravel(), draws[1])
    assert found.explained and not found.notes and len(found.plot().axes) == 3


def test_each_sharp_mode_has_a_share_in_inverse_proportion_to_its_slope(known):
    vee = known(lambda x: np.maximum(-4 * x[:, 0], x[:, 0]), [(-1, 1)], error=1e-6)
    found = calibrate(vee, None, [0.5], 1e-4)
    assert np.mean(found.draws["x"] < 0) == pytest.approx(0.2, abs=0.06)
    assert "Separate ranges" in found.notes[0]


def test_a_thin_ring_is_covered_all_round(known):
    draws = calibrate(known(lambda x: np.hypot(*x.T), [(-1, 1)] * 2), None, [0.7], 0.003).draws
    shares = np.histogram(np.arctan2(*draws.values()), 4, (-np.pi, np.pi))[0] / 4000
    assert shares == pytest.approx(0.25, abs=0.08)


def test_modes_on_both_sides_of_a_jump_and_none_within_it(jump_map, jump_nuts):
    """The posterior of one measurement is the predictive density, which a fine grid gives."""
    grid = np.linspace(*jump_nuts.data.bounds[0], 2001)
    prediction = jump_map.predict(grid)
    density = stats.norm.pdf(2.5, prediction.mean, np.hypot(prediction.std, 1.0))
    draws = mf.calibrate(jump_nuts, y=[2.5], noise=1.0).draws["x"]
    assert np.mean(draws > 0.5) == pytest.approx(density[grid > 0.52].sum() / density.sum(), abs=0.1)
    assert 0.1 < np.mean(draws > 0.5) < 0.9
    with pytest.warns(mf.DataWarning, match="No value of 'x' explains"):
        assert not mf.calibrate(jump_map, y=[3.5], noise=0.01, priors={"x": stats.uniform(0.3, 0.35)}).explained


def test_labels_and_scales(labelled_fit, scaled_fit):
    load = [0.2, 0.5, 0.8]
    found = mf.calibrate(labelled_fit, {"load": load, "speed": 0.5}, [truth(v, "alloy", 0.5) for v in load], 0.01)
    assert set(found.draws["material"]) == {"alloy"}
    assert found.to_dict()["summary"]["material"]["chances"]["alloy"] == 1
    draws = mf.calibrate(scaled_fit, {"a": 0.5}, [0.03 * np.exp(0.5)], 5e-4).draws["Re"]
    assert np.median(draws) == pytest.approx(1e4, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"x1": 0, "x2": 0}, [1], 0.1), "none is left"),
        (({"x1": [0, 1]}, [1], 0.1), "one for each of the 1"),
        (({"z": 0}, [1], 0.1), "no input"),
        (([0.5], [1], 0.1), "must name"),
        (({"x1": 0}, [1], -1), "0 or more"),
        (({"x1": 0}, [np.nan], 1), "finite"),
        (({"x1": 0}, [1], 1, {"x1": stats.norm()}), "has a prior too"),
    ],
)
def test_bad_measurements(known, arguments, message):
    with pytest.raises(mf.InputError, match=message):
        calibrate(known(lambda x: x[:, 0], [(0, 1)] * 2), *arguments)

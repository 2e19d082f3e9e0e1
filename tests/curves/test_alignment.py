"""The maths of curves, against curves whose shocks are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_mfgp as mf
from bayes_mfgp.curves.flanks import find_flanks
from bayes_mfgp.curves.quick import QuickFit
from bayes_mfgp.curves.reduction import reduce
from bayes_mfgp.curves.runs import Runs, Trace, noise_of
from bayes_mfgp.curves.tracks import find_tracks
from bayes_mfgp.curves.warp import Warp, filled, warp_for
from bayes_mfgp.model.settings import Settings

Z = np.linspace(0, 1, 201)
X = np.linspace(0, 1, 12)


def step(place, height=1.0, width=0.005):
    return height * (1 + np.tanh((Z - place) / width)) / 2


@settings(max_examples=40)
@given(st.floats(0.1, 0.9), st.floats(0.2, 5), st.sampled_from([-1, 1]), st.floats(0.004, 0.03))
def test_a_flank_is_placed_well_within_a_cell(place, height, sign, width):
    flanks = find_flanks(Trace(Z, step(place, sign * height, width)), height, 0.0)
    assert flanks.place == pytest.approx([place], abs=0.001)
    assert flanks.height == pytest.approx([sign * height], rel=0.25)


@settings(max_examples=40)
@given(st.lists(st.floats(-0.3, 1.3), min_size=2, max_size=2), st.booleans(), st.sampled_from([(0, 1), (0.2, 0.8)]))
def test_a_warp_keeps_the_order_and_carries_landmarks_home(places, rigid, reach):
    warp, places = Warp(np.array([0.3, 0.6]), np.array([0.02, 0.02]), rigid, reach), np.array([places])
    assert all((np.diff(knots) > 0).all() for knots in warp.knots(places))
    if np.ptp(places) > 0.05:
        assert warp.to_aligned(places, np.sort(places[0]))[0] == pytest.approx(warp.home, abs=2e-3)


def test_a_wide_landmark_does_not_drag_along_what_lies_far_from_it():
    places = np.linspace(0.56, 0.64, 6)[:, None]
    warp, far = warp_for(places, np.full_like(places, 0.07), "near"), np.array([0.1, 0.3, 0.4, 0.8, 0.9])
    np.testing.assert_allclose(warp.to_aligned(places, far), np.tile(far, (6, 1)), atol=1e-9)


def test_shocks_are_followed_where_one_changes_sign_and_one_leaves_the_grid():
    first, second, heights = (
        0.2 + 0.2 * X,
        0.6 + 0.5 * X,
        np.r_[np.linspace(-0.6, -0.1, 5), 0, np.linspace(0.1, 0.6, 6)],
    )
    traces = [Trace(Z, step(a, h, 0.02) + step(b)) for a, b, h in zip(first, second, heights, strict=True)]
    (tracks,) = find_tracks([Runs(2 * X[:, None] - 1, traces)])
    expected = np.c_[np.where(heights == 0, np.nan, first), np.where(second > 1, np.nan, second)]
    np.testing.assert_allclose(tracks.place, expected, atol=0.002)


def test_gaps_are_filled_from_the_other_runs():
    curves = np.outer(1 + X, np.sin(3 * Z))
    gappy = curves.copy()
    gappy[3, 150:] = np.nan
    assert np.abs(filled(gappy) - curves).max() < np.abs(curves[3, 149] - curves[3, 150:]).max() / 10


def test_noise_is_measured_beside_a_shock():
    rng = np.random.default_rng(0)
    assert noise_of([Trace(Z, step(x) + 0.02 * rng.standard_normal(len(Z))) for x in X]) == pytest.approx(
        0.02, rel=0.15
    )


def test_a_quick_fit_follows_its_guide_between_its_rows():
    x, new = np.linspace(-1, 1, 5)[:, None], np.linspace(-1, 1, 40)[:, None]
    fit = QuickFit(x, np.sin(9 * x) + 0.3 * x, np.sin(9 * x))
    np.testing.assert_allclose(fit(new, np.sin(9 * new)), np.sin(9 * new) + 0.3 * new, atol=0.05)


def reduced(curves, grid=Z, x=X, **options):
    return reduce(Settings(**options), mf.Dataset([(x, curves)], grids=[grid]))


def test_only_curves_that_gain_are_lined_up():
    moving = np.array([step(0.3 + 0.4 * x) for x in X])
    assert reduced(moving).numbers[0][:, 0] == pytest.approx(0.3 + 0.4 * X, abs=1e-3)
    assert reduced(moving, jumps=False).description.landmarks == 0
    assert reduced(np.outer(1 + X, step(0.5)) + np.outer(X**2, Z)).description.landmarks == 0


def test_diverged_runs_are_set_aside_unless_all_are_to_be_kept():
    curves = np.outer(1 + X, np.sin(3 * Z))
    curves[4], curves[9, 100:] = -999, 40
    assert np.flatnonzero(np.isnan(reduced(curves).numbers[0][:, -1])).tolist() == [4, 9]
    assert np.isfinite(reduced(curves, outliers=False).numbers[0][:, -1]).all()


def test_decades_go_on_log_scales():
    x, grid = np.geomspace(1, 1e4, 12), np.geomspace(1, 1e3, 40)
    found = reduced(np.sqrt(x)[:, None] * grid ** (-0.1 * np.log(x)[:, None]), grid, x)
    assert (found.input_scales, found.description.transform.scale, found.description.axis.is_log) == (
        ["log"],
        "log",
        True,
    )


def test_a_shock_on_a_log_scale_has_its_height_in_the_users_units():
    x = np.linspace(0, 1, 9)
    curves = np.array([np.exp(2 * own * (1 - Z) + 0.3 * own**2) * (1 + step(0.3 + 0.4 * own, 0.6)) for own in x])
    found = reduced(curves, Z, x).description
    assert 4 < curves.max() / curves.min() < 20 and found.transform.scale == "log"
    assert found.heights == pytest.approx([0.6 * np.exp(0.5 + 0.075)], rel=0.3)

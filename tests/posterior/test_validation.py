import handmade
import naive
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

from bayes_mfgp.data.scaling import row_order
from bayes_mfgp.posterior.folds import folds_for, typical_points
from bayes_mfgp.posterior.validation import _without_folds

CHEAP = 2 * qmc.Sobol(2, rng=0).random(64) - 1


def folds_of(x):
    return folds_for(x, typical_points([CHEAP, x]))


def test_leaving_out_a_fold_is_deleting_its_rows():
    posterior, rows, folds = handmade.case("messy"), np.array([0, 5]), [np.array([0, 1, 4]), np.array([2, 5])]
    found = _without_folds(posterior, rows, folds).mixture
    for draw in range(4):
        model = naive.Naive(posterior, naive.values_of(posterior, draw))
        top, scale = np.flatnonzero(model.rows.level == 2)[row_order(posterior.data, 2)], posterior.scaling.y_scale[2]
        for i, (row, fold) in enumerate(zip(rows, folds, strict=True)):
            mean, variance = model.given(
                model.rows.take(top[[row]]), model.kept & ~np.isin(np.arange(len(model.y)), top[fold])
            )
            expected = (
                posterior.scaling.y_centre[2] + scale * mean[0],
                scale**2 * (variance[0, 0] + model.noise[top[row]]),
            )
            np.testing.assert_allclose([found.mean[draw, 0, i], found.variance[draw, 0, i]], expected, rtol=1e-6)


@given(st.integers(0, 1000))
def test_well_spread_rows_are_left_out_one_by_one(seed):
    assert folds_of(2 * qmc.Sobol(2, rng=seed).random(16) - 1).are_single


def test_a_sweep_is_left_out_whole():
    x = np.array([(at, along) for at in (-0.8, -0.2, 0.3, 0.9) for along in np.linspace(-1, 1, 8)])
    folds = folds_of(x)
    assert [fold.tolist() for fold in folds.together] == [np.flatnonzero(x[:, 0] == at).tolist() for at in x[:, 0]]
    assert folds.independent == 4


def test_near_twins_are_left_out_together():
    spread = 2 * qmc.Sobol(2, rng=1).random(16) - 1
    folds = folds_of(np.r_[spread, spread + 0.004])
    assert all((row + 16) % 32 in fold for row, fold in enumerate(folds.together))
    assert max(map(len, folds.together)) <= 16

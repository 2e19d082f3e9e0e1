"""The tempered sampler, on a posterior with a closed form and then on the paper's model."""

import pickle
from concurrent.futures import Executor, Future
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpyro.distributions import HalfNormal, Normal
from scipy import stats

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.inference.density import Density
from bayes_mfgp.inference.ladder import Ladder, Sweeps, respaced, run_sweeps
from bayes_mfgp.inference.nuts import NutsSettings
from bayes_mfgp.inference.rung import Proposals, Rung
from bayes_mfgp.inference.tempering import new_sweeps, sampling_floor
from bayes_mfgp.posterior.feature_draws import aligned
from bayes_mfgp.runtime.precision import in_double


class Floor(NamedTuple):
    floor: float

    def on_floor(self, floor):
        return Floor(np.float64(floor))


def two_wells(spec, data):
    """On a low floor, `place` is ±1 with odds of e to 1, and no trajectory or nudge crosses between the two."""
    place, other = numpyro.sample("place", Normal(0.5, 1.0)), numpyro.sample("other", Normal(0.0, 1.0))
    numpyro.sample("size", Normal(jnp.abs(place), data.floor), obs=1.0)
    numpyro.sample("seen", Normal(other, 0.5), obs=1.0)


OTHER = stats.norm(0.8, np.sqrt(0.2))
PROPOSALS = Proposals(np.zeros(2), np.array([1.0, 0.02]), ("other",))


def test_the_ladder_gives_each_well_its_share():
    floors = np.geomspace(0.02, 1.5, 5)
    ladder = Ladder(floors, np.tile([0.0, -1.0], (5, 1)), np.full(5, 0.5), np.c_[np.full(5, 0.5), floors])
    source = two_wells, None, Floor(np.float64(1)), {}
    other, place = run_sweeps(Sweeps(source, PROPOSALS, ladder, 3000, False, (0,))).positions[100:].T
    assert np.mean(place > 0) == pytest.approx(np.e / (1 + np.e), abs=0.12)
    assert np.std(np.abs(place)) == pytest.approx(0.02, rel=0.15)
    assert stats.kstest(other[::3], OTHER.cdf).pvalue > 1e-6

    alone = Ladder._make(part[:1] for part in ladder)
    assert (run_sweeps(Sweeps(source, PROPOSALS, alone, 200, False, (0,))).positions[:, 1] < 0).all()


@pytest.mark.parametrize("move", ["redrawn", "nudged"])
@in_double
def test_each_move_keeps_the_posterior(move):
    rng, density = np.random.default_rng(0), Density(two_wells, None, Floor(np.float64(0.02)))
    rung, before = Rung(density, PROPOSALS, np.ones(2), rng), np.c_[OTHER.rvs(3000, rng), np.ones(3000)]
    after = np.array([rung.redrawn(z) if move == "redrawn" else rung.nudged(z, density(z)[0])[0] for z in before])
    assert np.mean(after[:, 0] != before[:, 0]) > 0.5
    assert stats.kstest(after[:, 0], OTHER.cdf).pvalue > 1e-6


def test_rungs_gather_where_trades_are_rare():
    ladder = Ladder(np.geomspace(1e-3, 1, 4), np.zeros((4, 1)), np.ones(4), np.ones((4, 1)))
    np.testing.assert_allclose(respaced(ladder, np.full(3, 0.4)).floors, ladder.floors)
    floors = respaced(ladder, np.array([1.0, 0.0, 1.0])).floors
    assert floors[0] == 1e-3 and 0.01 < floors[1] < floors[2] < 0.1


def test_a_longer_run_has_the_sweeps_that_it_keeps():
    assert new_sweeps([NutsSettings(4, 160, 250, thinning=k) for k in (1, 2, 4)]) == [250, 375, 750]


@given(st.integers(0, 1000))
def test_maps_that_differ_by_a_rigid_motion_and_a_size_are_aligned(seed):
    rng = np.random.default_rng(seed)
    shape = rng.standard_normal((9, 3))
    found = aligned(np.array([k * shape @ stats.ortho_group.rvs(3, random_state=rng) + k for k in (1, 2, 30)]))
    np.testing.assert_allclose(found, found[[1, 2, 0]], atol=1e-9)
    centred = shape - shape.mean(0)
    np.testing.assert_allclose(found[0] @ found[0].T, centred @ centred.T / (centred**2).sum(1).mean(), atol=1e-9)


class Elsewhere(Executor):
    """Jobs and results cross a pickle, as they do on the way to another process."""

    def submit(self, function, job):
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(function(pickle.loads(pickle.dumps(job))))))
        return future


@pytest.fixture(scope="module")
def three_levels():
    """Two inputs, and a step along the first."""
    rng = np.random.default_rng(0)
    xs = [rng.random((n, 2)) for n in (20, 8, 4)]
    return mf.Dataset([(x, (1 + t) * (x[:, 0] > 0.5) + 0.3 * x[:, 1]) for t, x in enumerate(xs)])


def short_fit(data, **options):
    return mf.DeepMFGP.paper().fit_nuts(data, chains=2, warmup=40, draws=20, **options)


def test_the_papers_model_is_sampled_whole_saved_and_reported(three_levels, tmp_path):
    fit = short_fit(three_levels)
    posterior, loaded = posterior_of(fit), mf.load(fit.save(tmp_path / "fit.nc"))
    assert posterior.shape == (2, 20)
    assert all(np.ptp(values, axis=1).all() for values in posterior.sites.values())
    np.testing.assert_equal(posterior_of(short_fit(three_levels, executor=Elsewhere())).sites, posterior.sites)

    spreads = [np.sqrt(np.mean(level.y**2)) for level in three_levels.levels]
    assert (loaded.to_arviz().posterior["noise"].values >= 5e-3 * np.array(spreads)).all()
    np.testing.assert_array_equal(
        loaded.predict([[0.2, 0.4]], noise=True).std, fit.predict([[0.2, 0.4]], noise=True).std
    )
    severities = {finding.topic: finding.severity for finding in loaded.diagnose().findings}
    assert severities["ess"] == "problem" and "held" not in severities
    assert "turning each to match the others" in loaded.report(tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_noise_prior_of_the_users_keeps_the_lowest_floor(smooth_map):
    scaled, own = posterior_of(smooth_map).scaled, mf.Priors(noise=HalfNormal(1e-3))
    models = mf.DeepMFGP.paper(), mf.DeepMFGP.paper(priors=own), mf.DeepMFGP(features=mf.Network())
    assert [sampling_floor(model._settings, scaled) for model in models] == [5e-3, 1e-4, 1e-4]

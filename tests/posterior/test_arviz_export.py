import warnings
from dataclasses import replace

import arviz_stats
import handmade
import numpy as np
import numpyro
import pytest
from numpyro.distributions import Normal

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.diagnostics.checks import diagnose
from bayes_mfgp.diagnostics.tables import arviz_table
from bayes_mfgp.posterior.arviz_export import to_arviz, to_tree
from bayes_mfgp.posterior.loo import leave_one_out


@pytest.fixture(scope="module")
def az():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 announces its successor once a day.
        import arviz
    return arviz


def test_the_groups_hold_the_draws_and_the_top_rows(smooth_nuts, smooth_data):
    exported = smooth_nuts.to_arviz()
    assert exported.posterior["rho"].dims == ("chain", "draw", "upper_level")
    assert exported.posterior["noise"].dims == ("chain", "draw", "level")
    assert exported.log_likelihood["y"].dims == ("chain", "draw", "row")
    assert exported.sample_stats["diverging"].dtype == bool
    np.testing.assert_array_equal(exported.observed_data["y"], smooth_data.levels[-1].y)
    np.testing.assert_array_equal(exported.constant_data["x"], smooth_data.levels[-1].x)


def test_arviz_summarises_it_in_the_users_units(az, smooth_nuts):
    means = az.summary(smooth_nuts.to_arviz(), round_to="none")["mean"]
    assert means["rho[1]"] == pytest.approx(2, abs=0.15)
    assert means["noise[0]"] == pytest.approx(0.02, rel=0.5)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto")
def test_arviz_gets_the_same_leave_one_out(az, smooth_nuts):
    theirs, ours = az.loo(smooth_nuts.to_arviz(), pointwise=True), smooth_nuts.loo()
    assert theirs.n_data_points == 12
    # ArviZ 0.23 smooths a slightly different tail, which moves the sum by about 0.015 from seed to seed.
    assert ours.elpd == pytest.approx(theirs.elpd if hasattr(theirs, "elpd") else theirs.elpd_loo, abs=0.15)


# ArviZ 0.23 fits the Pareto tail to one draw more than arviz_stats does, so k is compared with the latter's.
@pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto")
@pytest.mark.parametrize(
    "kept", [np.s_[:, :], np.s_[:, np.arange(200) // 2], np.s_[:1, :40]], ids=["all", "sticky", "one short chain"]
)
def test_pareto_k_and_its_limit_are_those_of_arviz(smooth_nuts, kept):
    whole = posterior_of(smooth_nuts)
    sites, stats = ({name: values[kept] for name, values in part.items()} for part in (whole.sites, whole.stats))
    posterior = replace(whole, sites=sites, stats=stats)
    theirs, ours = arviz_stats.loo(to_tree(posterior), pointwise=True), leave_one_out(posterior)
    np.testing.assert_allclose(ours.pareto_k, theirs.pareto_k, atol=1e-6)
    assert ours.elpd == pytest.approx(theirs.elpd, abs=1e-6)

    notes = [finding.message for finding in diagnose(posterior).findings if finding.topic == "influence"]
    swaying = int((theirs.pareto_k > theirs.good_k).sum())
    assert len(notes) == (swaying > 0)
    assert all(f"for {swaying} of the 12" in note and f"above {theirs.good_k:.2f})" in note for note in notes)


def test_a_map_fit_is_one_draw(smooth_map):
    exported = smooth_map.to_arviz()
    assert exported.log_likelihood["y"].shape == (1, 1, 12)
    assert not hasattr(exported, "sample_stats")


def test_editing_the_export_leaves_the_fit_alone(smooth_nuts):
    smooth_nuts.to_arviz().sample_stats["energy"].values[...] = 0
    assert smooth_nuts.to_arviz().sample_stats["energy"].values.std() > 0


@pytest.mark.parametrize(
    ("inputs", "output"), [(["T/K", "<script>"], "mean"), (["a$b$", "mean"], "T/K"), (["row", "chain"], "draw")]
)
def test_column_names_stay_labels(smooth_map, inputs, output):
    data = mf.Dataset([level[:2] for level in smooth_map.data.levels], inputs=inputs, output=output)
    exported = to_arviz(replace(posterior_of(smooth_map), data=data))
    assert list(exported.posterior["input"].values) == inputs
    assert exported.observed_data["y"].attrs["long_name"] == output


def test_any_site_name_of_a_users_feature_map_is_exported():
    names = {"own/gain": "own.gain", "own/a": "own.a_", "own.a": "own.a", "level": "level_", "draw": "draw_"}
    names |= {"x": "x_", "row": "row_"}

    def warp(x):
        return x * sum(numpyro.sample(name, Normal(1.0, 1.0).expand([2])) for name in names)

    posterior = handmade.made_up(mf.DeepMFGP(features=warp), shape=(2, 8))
    exported = to_arviz(posterior).posterior
    for site, variable in names.items():
        np.testing.assert_array_equal(exported[variable], posterior.sites[site])
    in_the_report = arviz_table("", to_tree(posterior)["posterior"].to_dataset())
    assert "own.gain[1]" in [row[0] for row in in_the_report.rows]

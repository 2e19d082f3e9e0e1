"""Categories, sources in no order, and a level that lacks an input, from the table to the prediction."""

import numpy as np
import pandas as pd
import pytest
from labelled import MODEL, frames

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from benchmarks import messy, problems


@pytest.fixture(scope="module")
def materials():
    return messy.materials(np.random.default_rng(0))


@pytest.fixture(scope="module")
def materials_fit(materials):
    return mf.DeepMFGP().fit_map(mf.Dataset(materials.levels))


def said(fit, topic):
    return " ".join(finding.message for finding in fit.diagnose().findings if finding.topic == topic)


def test_labels_that_behave_alike_are_found(materials, materials_fit):
    assert materials_fit.score(materials.x_test, materials.y_test).rmse < 0.03 * materials.y_test.std()
    pairs = said(materials_fit, "categories").partition("alike: ")[2].partition(".")[0].split(" and ")
    assert sorted(sorted(pair.split(" with ")) for pair in pairs) == [["Al 7075", "Ti-6Al-4V"], ["cast iron", "steel"]]
    positions = materials_fit.to_arviz().posterior["positions_2_0"]
    assert set(positions["positions_2_0_label"].values) == set(materials.x_test["material"])


def test_the_names_of_the_labels_change_nothing(materials, materials_fit, tmp_path):
    def renamed(x):
        return x.assign(material=x["material"].str[::-1])

    fit = mf.DeepMFGP().fit_map(mf.Dataset([(renamed(x), y) for x, y in materials.levels]))
    found = mf.load(fit.save(tmp_path / "fit.nc")).predict(renamed(materials.x_test))
    np.testing.assert_allclose(found.mean, materials_fit.predict(materials.x_test).mean, atol=1e-6)


def test_labels_that_only_the_cheap_level_has_get_wider_bands_and_are_unchecked(materials):
    cheap, (x, y) = materials.levels
    is_seen = x["material"] == x["material"].mode()[0]
    more = materials.x_test["material"] == x["material"].mode()[0]
    top = pd.concat([x[is_seen], materials.x_test[more]])[:15], np.r_[y[is_seen], materials.y_test[more]][:15]
    fit = mf.DeepMFGP().fit_map(mf.Dataset([cheap, top]))
    std = fit.predict(materials.x_test).std
    assert std[~more].mean() > 2 * std[more].mean()
    assert "1 of the 5 labels of material" in said(fit, "blind") and "no row for" in said(fit, "categories")


def test_a_level_ignores_an_input_that_it_lacks(labelled_fit):
    x = np.array([[0.3, 1, 0.1], [0.3, 1, 0.9]])
    cheap, dear = (posterior_of(labelled_fit).mean(x, level) for level in (0, 1))
    assert cheap[0] == pytest.approx(cheap[1], abs=1e-12) and dear[1] - dear[0] == pytest.approx(0.16, abs=0.02)


def test_what_cannot_take_a_category_says_so():
    with pytest.raises(mf.InputError, match="A feature map takes numbers"):
        mf.DeepMFGP.paper().fit_map(mf.Dataset(frames()))
    with pytest.raises(mf.InputError, match="is a category and so has no scale"):
        mf.DeepMFGP(scales={"material": "log"}).fit_map(mf.Dataset(frames()))


def test_nuts_and_update_take_a_new_label():
    fit = MODEL.fit_nuts(mf.Dataset(frames()), chains=2, warmup=50, draws=30)
    x = pd.DataFrame({"load": [0.2, 0.5, 0.8], "material": "brass", "speed": 0.5})
    fit = fit.update([None, (x, 2 * x["load"] + 0.8)])
    assert fit.predict(x.assign(load=0.35)[:1]).mean[0] == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2)])
def test_each_source_is_used_and_valued_in_either_order(order):
    case = messy.two_sources(np.random.default_rng(0))
    fit = mf.DeepMFGP().fit_map(mf.Dataset([case.levels[level] for level in order]))
    assert fit.score(case.x_test, case.y_test).rmse < 0.05 * case.y_test.std()
    assert not [f for f in fit.diagnose().findings if (f.topic, f.severity) == ("levels", "warning")]
    lift = np.sin(7 * case.x_test[:, 0]) * (1 + case.x_test[:, 1])
    true_worth = np.cov(lift, case.y_test)[0, 1] / case.y_test.var()
    worth = said(fit, "levels").partition(f"level {order.index(0)}, about ")[2].partition("%")[0]
    assert int(worth) == pytest.approx(100 * true_worth, abs=10)


def test_levels_that_are_nearly_one_function_share_a_kernel():
    case = problems.hartmann3(np.random.default_rng(0))
    fit = mf.DeepMFGP().fit_map(mf.Dataset(case.levels))
    assert [level.tied for level in posterior_of(fit).structure.levels] == [False, True, True]
    assert fit.score(case.x_test, case.y_test).rmse < 0.045 * case.y_test.std()

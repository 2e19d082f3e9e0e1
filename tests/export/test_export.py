import json
import sys
from dataclasses import replace

import handmade
import jax.numpy as jnp
import numpy as np
import numpyro
import onnx
import onnxruntime
import pandas as pd
import pytest
from numpyro.distributions import LogNormal

import bayes_mfgp as mf
from bayes_mfgp.api.loading import fit_of
from bayes_mfgp.cli.app import run
from bayes_mfgp.data.coding import coded, decode
from bayes_mfgp.export import agreement, graph, operators
from bayes_mfgp.export.assembly import BLOCK
from bayes_mfgp.gp.polynomials import exponents
from bayes_mfgp.model.structure import Break

X = handmade.points(np.random.default_rng(3).uniform(-0.2, 1.2, (70, 2)))


def stretch(x):
    return jnp.arcsinh(numpyro.sample("own_strength", LogNormal(0, 1).expand([2])) * x)


def rational_quadratic(squared_distance):
    return (1 + squared_distance / 3) ** -1.5


def held_and_sparse():
    exact = handmade.made_up(mf.DeepMFGP.ar1(kernel="matern52", inducing=10))
    held = {name: values[:1, :1] + 0 * values for name, values in exact.sites.items() if name.endswith("_0")}
    structure = exact.structure.with_level(0, inducing=np.arange(0, 20, 2))
    return replace(exact, held=(0,), structure=structure, sites=exact.sites | held)


POSTERIORS = {
    "fronts, a gate and links": lambda: handmade.case("default"),
    "log output and a lone row": lambda: handmade.messy("log", 0.3 * (np.arange(7) == 3)),
    "a share by MAP": lambda: handmade.one_draw(handmade.messy((0.0, 100.0))),
    "a network": lambda: handmade.case("paper"),
    "held and sparse": held_and_sparse,
    "own kernel and map": lambda: handmade.made_up(mf.DeepMFGP.paper(features=stretch, kernel=rational_quadratic)),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "surrogate.onnx"


@pytest.fixture(scope="module")
def plain():
    return fit_of(handmade.case("ar1"))


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    """The second input is a category, and the cheap level lacks the third."""

    rng = np.random.default_rng(0)
    x = pd.DataFrame({"load": rng.random(21), "material": ["steel", "CFRP", "alloy"] * 7, "speed": rng.random(21)})
    data = mf.Dataset([(x.drop(columns="speed"), rng.random(21)), (x[:9], rng.random(9))])
    fit = fit_of(handmade.made_up(mf.DeepMFGP(), coded(data)))
    return fit, onnxruntime.InferenceSession(fit.export(tmp_path_factory.mktemp("onnx") / "labelled.onnx"))


def assert_agrees(session, fit, x, share=1e-9):
    expected = fit.predict(decode(fit.data, x))
    assert (
        np.abs(np.array(session.run(["mean", "std"], {"x": x})) - [expected.mean, expected.std]) < share * expected.std
    ).all()


@pytest.mark.parametrize("name", POSTERIORS)
def test_every_part_of_the_model_predicts_the_same(name, path, capfd):
    fit = fit_of(POSTERIORS[name]())
    onnx.checker.check_model(fit.export(path), full_check=True)
    assert_agrees(onnxruntime.InferenceSession(path), fit, np.r_[X, fit.data.levels[-1].x])
    assert not capfd.readouterr().err


def test_of_three_fronts_it_mixes_the_two_most_in_doubt(path, monkeypatch):
    monkeypatch.setattr(handmade, "exponents", lambda _: exponents(3))
    x = np.random.default_rng(0).random((60, 3))
    fit = fit_of(handmade.made_up(mf.DeepMFGP(), mf.Dataset([(x[:20], x[:20].sum(1))]), (Break("front", 0),) * 3))
    assert_agrees(onnxruntime.InferenceSession(fit.export(path)), fit, x)


def test_dense_noise_free_rows_keep_their_digits(path):
    x = np.random.default_rng(0).random((300, 2))
    posterior = handmade.one_draw(handmade.made_up(mf.DeepMFGP.ar1(), mf.Dataset([(x, np.sin(3 * x[:, 0]) + x[:, 1])])))
    smooth = {"amplitude_0": 15.0, "length_scale_0": 3.0, "raw_noise_0": 1e-6}
    fit = fit_of(replace(posterior, sites={name: smooth[name] + 0 * own for name, own in posterior.sites.items()}))
    assert_agrees(onnxruntime.InferenceSession(fit.export(path)), fit, x[:100], share=0.01)


def test_it_takes_any_number_of_points(plain, path):
    session = onnxruntime.InferenceSession(plain.export(path))
    for n in (1, BLOCK, BLOCK + 1):
        assert_agrees(session, plain, X[:n])
    assert [found.shape for found in session.run(None, {"x": X[:0]})] == [(0,), (0,)]


def test_a_category_goes_in_as_the_code_that_the_metadata_gives(labelled):
    fit, session = labelled
    described = {name: json.loads(text) for name, text in session.get_modelmeta().custom_metadata_map.items()}
    assert described["inputs"] == ["load", "material", "speed"]
    for label in ("steel", "CFRP", "alloy"):
        found = session.run(None, {"x": np.array([[0.3, described["labels"]["material"].index(label), 0.6]])})
        expected = fit.predict([[0.3, label, 0.6]])
        np.testing.assert_allclose(found, [expected.mean, expected.std], rtol=1e-9)


@pytest.mark.parametrize("point", [(np.nan, 0, 0), (0, 0, np.inf), (1e200, 0, 0), (0, 0.5, 0), (0, 3, 0), (0, -1, 0)])
def test_a_bad_point_is_an_error_of_the_runtime(labelled, point):
    with pytest.raises(Exception, match="x must be finite"):
        labelled[1].run(None, {"x": np.array([(0.5, 1, 0.5), point], float)})


def test_an_operation_without_a_translation_is_named(path):
    fit = fit_of(handmade.made_up(mf.DeepMFGP.paper(features=jnp.arctan)))
    with pytest.raises(mf.InputError, match="feature map uses JAX's 'atan'"):
        fit.export(path)


def test_a_file_that_disagrees_leaves_the_older_one(plain, path, monkeypatch):

    path.write_text("older")
    monkeypatch.setitem(operators.ELEMENTWISE, "exp", "Tanh")
    with pytest.raises(mf.FitError, match="differs from predict"):
        plain.export(path)
    assert [own.read_text() for own in path.parent.iterdir()] == ["older"]


def test_a_difference_that_is_only_rounding_gives_a_warning(plain, path, monkeypatch):
    monkeypatch.setattr(agreement, "TOLERANCE", 0.0)
    with pytest.warns(mf.DataWarning, match="rounding shows"):
        assert plain.export(path).exists()


def test_a_fit_too_large_for_the_format_is_refused(plain, path, monkeypatch):
    monkeypatch.setattr(graph, "MOST_BYTES", 1e4)
    with pytest.raises(mf.InputError, match="2 GB that an ONNX file can hold"):
        plain.export(path)


@pytest.mark.parametrize("package", ["onnx", "onnxruntime"])
def test_a_missing_package_names_the_extra(plain, path, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(mf.InputError, match=r"bayes-mfgp\[onnx\]"):
        plain.export(path)


def test_the_command_writes_the_file_and_gives_the_codes(labelled, path, capsys):
    saved = str(labelled[0].save(path.with_name("fit.nc")))
    assert run(["export", saved, "--out", saved]) == 2
    assert run(["export", saved, "--out", str(path)]) == 0
    assert "Give material as a code: 0 for " in capsys.readouterr().err
    assert_agrees(onnxruntime.InferenceSession(path), labelled[0], np.array([[0.2, 2, 0.9]]))

import errno
import gc
import json
import signal
import subprocess
import sys
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import h5netcdf
import handmade
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
import xarray as xr

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of
from bayes_mfgp.api.loading import fit_of
from bayes_mfgp.data.observations import layout_of
from bayes_mfgp.storage import container, saving
from bayes_mfgp.storage import settings as stored_settings
from bayes_mfgp.storage.container import Contents, Variable

X = handmade.points([[0.2, 0.3], [0.9, 0.6]])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.nc"


@pytest.fixture
def saved(path):
    return fit_of(handmade.case("default")).save(path)


def assert_same(a, b):
    assert type(a) is type(b)
    if is_dataclass(a):
        a, b = ({item.name: getattr(side, item.name) for item in fields(side)} for side in (a, b))
    if isinstance(a, dict):
        a, b = tuple(a.items()), tuple(b.items())
    if isinstance(a, tuple):
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(a, b, strict=True)


@pytest.mark.parametrize("name", ["default", "messy"])
def test_every_field_comes_back(name, path):
    whole = handmade.case(name) if name == "default" else handmade.messy((0.0, 100.0), 0.2 * (np.arange(7) == 3))
    structure = whole.structure.with_level(0, inducing=np.array([1, 5, 17]))
    settings = replace(whole.settings, inducing=3, scales={"x1": "log", "y": (0, 100)})
    whole = replace(
        whole, structure=structure, settings=settings, held=(0, 1), pooled=True, notes=("Δ ran again",), seed=2**70
    )
    assert_same(posterior_of(mf.load(fit_of(whole).save(path))), whole)


def test_a_real_fit_comes_back_with_the_same_predictions(jump_map, path):
    loaded, x = mf.load(jump_map.save(path)), [0.2, 0.5, 0.7]
    saved = posterior_of(jump_map)  # but for the hint, which is part of the prior only
    assert_same(posterior_of(loaded), replace(saved, structure=saved.structure.with_level(1, noise_hint=None)))
    np.testing.assert_array_equal(loaded.predict(x).interval(0.9), jump_map.predict(x).interval(0.9))


def test_xarray_opens_the_file(saved):
    with xr.open_dataset(saved, engine="h5netcdf") as file:
        np.testing.assert_array_equal(file["y_2"], handmade.case("default").data.levels[2].y)
        assert file["site_amplitude_0"].dims == ("chain", "draw")
        assert json.loads(file.attrs["metadata"])["method"] == "nuts"


@pytest.mark.parametrize("names", [("<script>", "a$b$", "T/K"), ("=1+1", "Δp (µm)", "mean"), ("draw", 'a"\\b', "x_0")])
def test_odd_names_survive(names, path):
    data = handmade.dataset(inputs=names[:2], output=names[2], level_names=names[1:])
    loaded = mf.load(fit_of(replace(handmade.case("ar1"), data=data)).save(path)).data
    assert (loaded.inputs, loaded.output, loaded.level_names) == (names[:2], names[2], names[1:])


def test_the_tables_layout_survives(tmp_path, path):
    (tmp_path / "runs.csv").write_text("a;b;level;y\n0,1;2;low;1\n0,4;1;low;3\n0,9;7;low;2\n0,3;4;high;5\n")
    data = mf.Dataset.read(tmp_path / "runs.csv")
    loaded = mf.load(fit_of(handmade.made_up(mf.DeepMFGP.ar1(), data)).save(path))
    assert layout_of(loaded.data) == layout_of(data)
    assert layout_of(loaded.data).decimal == ","


@pytest.mark.parametrize("features", [mf.Network((4, 1)), mf.GaussianProcessMap(2, 12, 0.3)], ids=repr)
def test_built_in_feature_maps_reload_whole(features, path):
    model = mf.DeepMFGP.paper(features=features, kernel="matern52")
    assert mf.load(fit_of(handmade.made_up(model)).save(path)).model == model


def test_every_listed_family_of_priors_reloads_whole():
    priors = [
        *(kind(0.7) for kind in (dist.Exponential, dist.HalfCauchy, dist.HalfNormal)),
        *(kind(0.3, 2) for kind in (dist.Beta, dist.Cauchy, dist.Gamma, dist.InverseGamma, dist.Laplace)),
        *(kind(0.3, 2) for kind in (dist.Logistic, dist.LogNormal, dist.LogUniform, dist.Uniform, dist.Weibull)),
        *(dist.TruncatedNormal(1, 2, **ends) for ends in ({"low": 0.1}, {"high": 3.0}, {"low": 0.1, "high": 3.0})),
        dist.Normal(np.float64(1), jnp.array(2.0)),
        dist.StudentT(4, 1, 2),
    ]
    assert {type(prior).__name__ for prior in priors} == set(stored_settings.FAMILIES)
    for prior in priors:
        settings = replace(handmade.case("ar1").settings, priors=mf.Priors(rho=prior), features=mf.Network(prior=prior))
        described = json.loads(json.dumps(stored_settings.describe(settings)))
        back = stored_settings.rebuild(described, dict.fromkeys(stored_settings.OWN_CODE))
        for rebuilt in (back.priors.rho, back.features.prior):
            assert type(rebuilt) is type(prior)
            np.testing.assert_allclose(*(np.hstack(jax.tree.leaves(one)) for one in (rebuilt, prior)), rtol=1e-6)


def test_an_uncommon_prior_must_be_passed_again(path):
    gumbel = dist.Gumbel(2.0, 1.0)
    model = mf.DeepMFGP.ar1(priors=mf.Priors(rho=gumbel, noise=dist.HalfNormal(0.3)))
    with pytest.warns(mf.DataWarning, match=r"load\(path, priors=\.\.\.\)"):
        fit_of(handmade.made_up(model)).save(path)
    wrong = {"priors=": None, "prior on rho": mf.Priors(), "noise.*differs": mf.Priors(rho=gumbel, noise=dist.Gamma(1))}
    for message, priors in wrong.items():
        with pytest.raises(mf.InputError, match=message):
            mf.load(path, priors=priors)
    priors = posterior_of(mf.load(path, priors=mf.Priors(rho=gumbel))).settings.priors
    assert (priors.rho, priors.noise.scale) == (gumbel, 0.3)


def rational(squared_distance):
    return 1 / (1 + squared_distance)


def warp(x):
    return jnp.tanh(x * numpyro.sample("own/gain", dist.Normal(1.0, 1.0).expand([2])))


def test_the_users_own_kernel_and_feature_map_must_be_the_same_again(path):
    fit = fit_of(handmade.made_up(mf.DeepMFGP(kernel=rational, features=warp)))
    with pytest.warns(mf.DataWarning, match=r"load\(path, kernel=\.\.\., features=\.\.\.\)"):
        fit.save(path)
    loaded = mf.load(path, kernel=rational, features=warp)
    np.testing.assert_array_equal(loaded.predict(X).mean, fit.predict(X).mean)
    for message, kernel, features in [
        (r"load\(path, features=\.\.\.\)", rational, None),
        ("kernel must be", 3, warp),
        ("predictions differ", lambda squared: rational(1.05 * squared), warp),
        ("predictions differ", rational, lambda x: warp(x + 0.05)),
        ("own/gain", rational, lambda x: x),
        ("does not run", lambda: 1, warp),
    ]:
        with pytest.raises(mf.InputError, match=message):
            mf.load(path, kernel=kernel, features=features)


def test_a_kernel_that_the_fit_did_not_have_is_refused(saved):
    with pytest.raises(mf.InputError, match="Leave it out"):
        mf.load(saved, kernel=rational)


def test_a_truncated_file_says_so(saved):
    whole = saved.read_bytes()
    for size in (3, 8, 40, 600, len(whole) // 2, len(whole) - 1):
        saved.write_bytes(whole[:size])
        with pytest.raises(mf.InputError, match="truncated"):
            mf.load(saved)


def test_a_damaged_root_is_refused_with_no_stray_traceback(saved, monkeypatch):
    monkeypatch.setattr(sys, "unraisablehook", (strays := []).append)
    saved.write_bytes(saved.read_bytes()[:64] + bytes(8) + saved.read_bytes()[72:])
    with pytest.raises(mf.InputError, match="NetCDF cannot read it"):
        mf.load(saved)
    gc.collect()
    assert not strays


def test_other_files_say_what_they_are(path):
    with pytest.raises(mf.InputError, match=r"fit\.nc.*No such file"):
        mf.load(path)
    for content, message in ((b"", "empty"), (b"level,x,y\n0,1,2\n", "nor any NetCDF")):
        path.write_bytes(content)
        with pytest.raises(mf.InputError, match=message):
            mf.load(path)
    for engine in ("scipy", "h5netcdf"):
        xr.Dataset({"depth": ("time", [1.0, 2.0])}).to_netcdf(path, engine=engine)
        with pytest.raises(mf.InputError, match="not a fit saved by bayes-mfgp"):
            mf.load(path)


def test_a_newer_format_asks_for_an_upgrade(saved):
    with h5netcdf.File(saved, "a") as file:
        file.attrs["format_version"] = container.FORMAT_VERSION + 1
    with pytest.raises(mf.InputError, match=r"newer format.*Upgrade"):
        mf.load(saved)


@pytest.mark.parametrize(("value", "message"), [(np.nan, "draws that are not finite"), (0.5, "changed since")])
def test_a_changed_draw_is_noticed(saved, value, message):
    with h5netcdf.File(saved, "a") as file:
        file["site_amplitude_1"][0, 1] = value
    with pytest.raises(mf.InputError, match=message):
        mf.load(saved)


@pytest.mark.parametrize("name", ["y_1", "sides_0", "x_scale", "site_raw_rho_1", "site_length_scale_0", "sampler_lp"])
def test_inconsistent_shapes_are_named(name, path):
    metadata, arrays, _ = saving.contents_of(handmade.case("default"))
    dimensions, values = arrays[name]
    arrays[name] = Variable((*dimensions[:-1], "shorter"), values[..., 1:])
    path.write_bytes(container.encode(Contents(metadata, arrays)))
    with pytest.raises(mf.InputError, match=f"{name.removeprefix('site_')}.*inconsistent"):
        mf.load(path)


@pytest.mark.parametrize("named", ["this.s", {"type": "this.s"}, {"type": "Distribution"}])
def test_a_file_cannot_name_code(named, path):
    text, arrays, _ = saving.contents_of(handmade.case("ar1"))
    metadata = json.loads(text)
    metadata["settings"]["features"] = named
    path.write_bytes(container.encode(Contents(json.dumps(metadata), arrays)))
    with pytest.raises(mf.InputError, match="settings are not valid"):
        mf.load(path)
    assert "this" not in sys.modules


@pytest.mark.parametrize(
    ("failure", "raised"), [(OSError(errno.ENOSPC, "full"), mf.InputError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_full_disk_or_ctrl_c_leaves_the_old_file(saved, monkeypatch, failure, raised):
    def write_half(path, content):
        with path.open("wb") as file:
            file.write(content[: len(content) // 2])
        raise failure

    before = saved.read_bytes()
    monkeypatch.setattr(Path, "write_bytes", write_half)
    with pytest.raises(raised):
        fit_of(handmade.case("ar1")).save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


KILLED_WHILE_SAVING = """
import resource, signal, sys
import bayes_mfgp as mf

fit = mf.load(sys.argv[1])
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
fit.save(sys.argv[1])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX resource limits")
def test_a_kill_in_the_middle_of_a_save_leaves_the_old_file(saved):
    """The operating system kills the process, with no clean-up, once it has written 5,000 bytes."""
    before = saved.read_bytes()
    process = subprocess.run([sys.executable, "-B", "-c", KILLED_WHILE_SAVING, saved], capture_output=True)
    assert process.returncode == -signal.SIGXFSZ, process.stderr
    assert [other.stat().st_size for other in saved.parent.iterdir() if other != saved] == [5000]
    assert saved.read_bytes() == before

import socket
import sys
from pathlib import Path

import numpy as np
import pytest

import bayes_mfgp as mf
from bayes_mfgp.cli import cluster

GRID = np.linspace(0, 1, 9)
TOO_SHORT = "--chains 1 --warmup 10 --draws 20"


def test_fit_says_what_it_used_and_equals_the_python_fit(cli, table, data, fit):
    table()
    status, out, _ = cli("fit runs.csv --out fit.nc --method map")
    assert status == 0
    assert f"Inputs: x\nOutput: y\nLevel 0 (low): {data.sizes[0]} rows\nLevel 1 (high): {data.sizes[1]} rows" in out
    assert fit.diagnose().verdict in out
    np.testing.assert_allclose(mf.load("fit.nc").predict(GRID).mean, fit.predict(GRID).mean, atol=1e-6)


def test_an_unhealthy_fit_is_saved_and_strict_makes_it_status_3(cli, table):
    table()
    status, _, err = cli(f"fit runs.csv --out fit.nc {TOO_SHORT}")
    assert (status, "warning: Do not rely" in err) == (0, True)
    outcome = cli(f"fit runs.csv --out strict.nc --strict --json {TOO_SHORT}")
    assert (outcome.status, outcome.json["ok"], outcome.json["files"]) == (3, False, {"fit": "strict.nc"})
    assert mf.load("strict.nc").method == "nuts"


def test_failed_inference_is_status_1(cli, table, monkeypatch):
    def fail(*arguments, **options):
        raise mf.FitError("Every start failed.")

    table()
    monkeypatch.setattr(mf.DeepMFGP, "fit_map", fail)
    status, _, err = cli("fit runs.csv --out fit.nc --method map")
    assert (status, err, Path("fit.nc").exists()) == (1, "error: Every start failed.\n", False)


@pytest.mark.parametrize("flags", ["--failed -999 --failed 0", "--failed -999,0"])
def test_failed_runs_are_named_before_the_fit(cli, monkeypatch, flags):
    def stop(*arguments, **options):
        raise mf.FitError("No fit is needed.")

    Path("runs.csv").write_text("x,y\n0.1,1\n0.2,-999\n0.3,0\n0.4,2\n")
    monkeypatch.setattr(mf.DeepMFGP, "fit_nuts", stop)
    _, out, err = cli(f"fit runs.csv --out fit.nc {flags}")
    assert "Level 0: 2 rows" in out
    assert "note: runs.csv, lines 3, 4: these 2 runs failed" in err


def test_a_failed_report_does_not_cost_the_fit(cli, table, monkeypatch):
    def fail(*arguments):
        raise mf.InputError("The disk is full.")

    table()
    monkeypatch.setattr(mf.Fit, "report", fail)
    assert cli("fit runs.csv --out fit.nc --method map --report report.html").status == 2
    assert mf.load("fit.nc").method == "map"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv --out fit.nc", "Cannot read absent.csv"),
        ("runs.csv --out runs.csv", "also uses that file"),
        ("runs.csv --out fit.nc --report ./fit.nc", "also uses that file"),
        ("runs.csv --out fit.nc --report nowhere/report.html", "no folder nowhere"),
        ("runs.csv --out .", "is a folder"),
        ("runs.csv --out fit.nc --output z", "no column 'z'"),
        ("runs.csv --out fit.nc --method map --chains 2", "NUTS only"),
        ("runs.csv --out fit.nc --inducing many", "--inducing takes"),
        ("runs.csv --out fit.nc --method mcmc", "mcmc"),
        ("runs.csv", "Missing option"),
    ],
)
def test_bad_input_is_refused_before_any_fit(cli, table, monkeypatch, arguments, message):
    before = table().read_bytes()
    monkeypatch.setattr(mf, "DeepMFGP", None)
    status, out, err = cli(f"fit {arguments}")
    assert (status, out, message in err, Path("runs.csv").read_bytes()) == (2, "", True, before)


def test_messages_are_plain_lines_that_name_flags(cli):
    Path("runs.csv").write_text("run,fidelity,x,y\n1,rans,0.1,1\n2,rans,0.2,2\n3,les,0.3,3\n")
    status, _, err = cli("fit runs.csv --out fit.nc")
    warning, error = err.splitlines()
    assert status == 2
    assert warning.startswith("warning: runs.csv, column 1 ('run') looks like a run ID")
    assert error.endswith("--levels rans,les.")


def test_demo_writes_its_table_and_ends_by_naming_the_report(cli):
    status, out, _ = cli("demo --method map")
    assert (status, out.splitlines()[-1]) == (0, f"Report: {Path('demo/forrester-jump.html')}")
    assert "<html" in Path("demo/forrester-jump.html").read_text(encoding="utf-8")
    assert mf.Dataset.read("demo/forrester-jump.csv").sizes == mf.load("demo/forrester-jump.nc").data.sizes == (50, 5)


def test_report(cli, saved, fit):
    assert cli("report fit.nc --out fit.nc").status == 2
    outcome = cli("report fit.nc --out report.html --json")
    assert (outcome.status, outcome.json["loo"]["rmse"]) == (0, pytest.approx(fit.loo().rmse))
    assert fit.diagnose().verdict in Path("report.html").read_text(encoding="utf-8")


def test_chains_run_on_a_scheduler(cli, table):
    distributed = pytest.importorskip("distributed")
    table()
    settings = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with distributed.LocalCluster(**settings, dashboard_address="127.0.0.1:0") as local:
        assert cli(f"fit runs.csv --out far.nc {TOO_SHORT} --scheduler {local.scheduler_address}").status == 0
        assert local.workers[0].state.executed_count >= 1
    cli(f"fit runs.csv --out near.nc {TOO_SHORT}")
    np.testing.assert_allclose(mf.load("far.nc").predict(GRID).mean, mf.load("near.nc").predict(GRID).mean, atol=1e-8)


def test_a_scheduler_that_does_not_answer(cli, table, monkeypatch):
    pytest.importorskip("distributed")
    table()
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        status, _, err = cli(f"fit runs.csv --out fit.nc --scheduler tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert (status, "No Dask scheduler answers" in err) == (2, True)


def test_a_scheduler_needs_the_extra(cli, table, monkeypatch):
    table()
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = cli("fit runs.csv --out fit.nc --scheduler unused")
    assert (status, "pip install distributed" in err) == (2, True)

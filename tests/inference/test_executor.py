import logging
import multiprocessing
import os
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import bayes_mfgp as mf
from bayes_mfgp.api.fit import posterior_of


def tiny_fit(data, executor=None):
    return posterior_of(mf.DeepMFGP().fit_nuts(data, chains=2, warmup=12, draws=8, executor=executor))


@pytest.fixture(scope="module")
def local(smooth_data):
    return tiny_fit(smooth_data)


@pytest.fixture(scope="module")
def client():
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"n_workers": 2, "threads_per_worker": 1, "silence_logs": logging.CRITICAL, "memory_limit": 0}
    with (
        LocalCluster(host="127.0.0.1", dashboard_address=None, scheduler_kwargs=no_dashboard, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def assert_same_draws(found, expected):
    assert len(np.unique(expected.sites["raw_rho_1"])) > 2
    np.testing.assert_equal(found.sites, expected.sites)
    np.testing.assert_equal(found.stats, expected.stats)


def test_a_thread_pool_gives_the_same_draws(smooth_data, local):
    with ThreadPoolExecutor(2) as pool:
        assert_same_draws(tiny_fit(smooth_data, pool), local)


def test_a_process_pool_gives_the_same_draws(smooth_data, local):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same_draws(tiny_fit(smooth_data, pool), local)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_pool_that_forks_is_refused_and_does_not_hang(smooth_data, local):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool, pytest.raises(mf.FitError, match="spawn"):
        tiny_fit(smooth_data, pool)


def test_a_dask_cluster_gives_the_same_draws(smooth_data, local, client):
    assert_same_draws(tiny_fit(smooth_data, client.get_executor(pure=False)), local)


def test_a_worker_that_dies_in_the_middle_of_a_chain_changes_nothing(smooth_data, local, client, tmp_path):
    grave, executor = tmp_path / "died", client.get_executor(pure=False)

    def run_and_die_once(function, segment):
        def after_each_draw(steps):
            if segment.target_acceptance is None and not grave.exists():
                grave.touch()
                os._exit(1)

        return function(segment, advance=after_each_draw)

    class Unreliable(Executor):
        def submit(self, function, segment):
            return executor.submit(run_and_die_once, function, segment)

    assert_same_draws(tiny_fit(smooth_data, Unreliable()), local)
    assert grave.exists()


def test_a_broken_pool_is_a_fit_error(smooth_data):
    with ThreadPoolExecutor(1, initializer=lambda: 1 / 0) as pool, pytest.raises(mf.FitError, match="BrokenThreadPool"):
        tiny_fit(smooth_data, pool)
    with pytest.raises(mf.FitError, match="executor"):
        tiny_fit(smooth_data, pool)


def test_something_that_is_no_executor_is_refused(smooth_data):
    with pytest.raises(mf.InputError, match="executor"):
        tiny_fit(smooth_data, "tcp://127.0.0.1:8786")

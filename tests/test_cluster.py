"""On a Dask cluster, every bootstrap and the simulations give the serial numbers."""

from functools import partial

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import varident
from benchmarks import harness, identification_calibration
from tests import workflows


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def tasks_run(client):
    counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    return sum(counts.values())


def test_every_bootstrap(client):
    draws, before = varident.Bootstrap(300, rng=7), tasks_run(client)
    with joblib.parallel_config(backend="dask"):
        remote = workflows.resampled(draws)
    assert tasks_run(client) - before >= len(remote)
    for there, here in zip(remote, workflows.resampled(draws), strict=True):
        assert_frame_equal(there.to_frame(), here.to_frame(), check_exact=True)


def test_simulations(client):
    one, before = (
        partial(identification_calibration.share_tests, "t5"),
        tasks_run(client),
    )
    with joblib.parallel_config(backend="dask"):
        remote = harness.simulate(one, 60, "cluster")
    assert tasks_run(client) > before
    np.testing.assert_array_equal(remote, harness.simulate(one, 60, "cluster"))

"""Against a real scheduler and two worker processes, all on the loopback interface."""

import socket
import threading
from functools import partial

import dask
import numpy as np
import pytest

from tests.models import tasks
from tests.models.simulated_stock import simulated_stock
from yearclass import FitError, SettingsError
from yearclass.models import cluster as cluster_module
from yearclass.models import fitting
from yearclass.models.ccam import Ccam
from yearclass.models.cluster import Cluster
from yearclass.models.executor import Processes, make_executor

distributed = pytest.importorskip("distributed")


def start(n_workers):
    return distributed.LocalCluster(
        n_workers=n_workers,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
        silence_logs=100,
    )


@pytest.fixture(scope="module")
def executor():
    with start(2) as cluster:
        yield make_executor(None, cluster.scheduler_address)


def test_both_workers_take_tasks(executor):
    assert executor.capacity == 2
    assert len(set(executor.map(tasks.process_id, range(8)))) == 2


def test_a_fit_does_not_depend_on_where_it_runs(executor):
    data = simulated_stock(n_years=15)[0]
    settings = Ccam(recruitment="mean", indices=("survey",), starts=6)
    here, *elsewhere = (
        fitting.fit(data, settings, executor=each)
        for each in (Processes(1), Processes(2), executor)
    )
    assert here.converged
    for fit in elsewhere:
        assert np.array_equal(fit.variables, here.variables)
        assert fit.estimates.equals(here.estimates)
        assert fit.optima.equals(here.optima)


def test_a_failed_task_loses_no_others(executor):
    first, failed, last = executor.map(tasks.reciprocal, [2, 0, 4], failed=str)
    assert (first, last) == (0.5, 0.25)
    assert "ZeroDivisionError" in failed


def test_workers_with_another_version_are_refused(executor, monkeypatch):
    monkeypatch.setattr(cluster_module, "_version", lambda: "0.0.0")
    with pytest.raises(FitError, match=r"Install yearclass 0\.0\.0 on every worker"):
        list(executor.map(tasks.square, [1]))


def test_a_lost_worker_loses_nothing(executor, tmp_path):
    results = executor.map(partial(tasks.die_once, str(tmp_path)), range(6))
    assert list(results) == [0, 1, 4, 9, 16, 25]
    assert (tmp_path / "died").exists()


def test_a_cluster_without_workers_is_reported():
    with start(0) as cluster, pytest.raises(FitError, match="has no workers"):
        list(Cluster(cluster.scheduler_address, patience_seconds=1).map(tasks.square, [1]))


def test_a_scheduler_that_stops_is_reported():
    # Closing the cluster would wait half a minute for its scheduler.
    with dask.config.set({"distributed.comm.timeouts.connect": 2}), start(0) as cluster:
        threading.Timer(0.5, cluster.sync, [cluster.scheduler.close]).start()
        with pytest.raises(FitError, match="stopped answering"):
            list(Cluster(cluster.scheduler_address, patience_seconds=5).map(tasks.square, [1]))


def test_an_address_where_nothing_answers_is_reported():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        executor = Cluster(f"tcp://127.0.0.1:{held.getsockname()[1]}", patience_seconds=0.2)
        with pytest.raises(SettingsError, match="No Dask scheduler answers"):
            list(executor.map(tasks.square, [1]))

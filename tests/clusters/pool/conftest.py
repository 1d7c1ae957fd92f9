"""A scheduler in this process, and workers that are real processes, on loopback."""

import os
import subprocess
import sys
from contextlib import ExitStack

import dask.config
import pytest
from distributed import LocalCluster

import clusters
from clusters import node
from clusters.pool import dispatcher, fairness, monitor, roster
from clusters.quiet import own_settings, quiet
from tests.clusters.helpers import version


@pytest.fixture
def scheduler(monkeypatch):
    monkeypatch.setattr(monitor, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(roster, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(monitor, "SCHEDULER_PATIENCE", 10_000)
    monkeypatch.setattr(roster, "SILENT_POLLS", 10_000)
    monkeypatch.setattr(dispatcher, "RETRY_SECONDS", 0.2)
    monkeypatch.setattr(roster, "UNANSWERED_POLLS", 10_000)
    monkeypatch.setattr(fairness, "STALE_POLLS", 10_000)
    impatient = {"allowed-failures": 1, "work-stealing-interval": "100ms"}
    with (
        quiet(),
        own_settings(),
        dask.config.set({f"distributed.scheduler.{key}": v for key, v in impatient.items()}),
        LocalCluster(n_workers=0, dashboard_address="127.0.0.1:0") as cluster,
    ):
        yield cluster


@pytest.fixture
def start_worker(scheduler, tmp_path, pytestconfig):
    def start(threads=1, options=(), **env):
        path = {"PYTHONPATH": str(pytestconfig.rootpath)}
        worker = subprocess.Popen(
            [sys.executable, *node.ARGUMENTS],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | path | env | {"TMPDIR": str(tmp_path)},
        )
        stack.enter_context(worker)
        stack.callback(worker.kill)
        options = {"nthreads": threads, "host": "127.0.0.1"} | dict(options)
        worker.stdin.write(
            node.WorkerOrders(scheduler.scheduler_address, None, options).line().encode()
        )
        worker.stdin.flush()
        return worker

    with ExitStack() as stack:
        yield start


@pytest.fixture
def notices():
    return []


@pytest.fixture
def pool(scheduler, notices):
    with (
        clusters.connect(scheduler.scheduler_address) as client,
        clusters.Pool(client, version, notices.append) as pool,
    ):
        yield pool

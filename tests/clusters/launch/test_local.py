import gc
import os
import signal
import subprocess
import sys
import time

import dask.config
import psutil
import pytest
from distributed import Scheduler

import clusters
from tests.clusters.helpers import GUARD_SECONDS, collect_until, drain, running, version

SCRIPT = """
import os, time
import clusters

def stuck(channel):
    channel.send(os.getpid())
    time.sleep(600)

def batch():
    clusters.isolation.call(stuck, on_message=lambda pid: print(pid, flush=True))

try:
    with clusters.connect(None, 1) as client, clusters.Pool(client, str) as pool:
        for tag in range(3):
            pool.submit(tag, batch)
        pool.collect(600)
        pool.collect(600)
except KeyboardInterrupt:
    raise SystemExit(130)
"""


@pytest.fixture
def pool():
    with clusters.connect(None, 2) as client, clusters.Pool(client, version) as pool:
        collect_until(pool, lambda: pool.threads)
        yield pool


def test_each_call_has_one_outcome_even_when_calls_are_equal(pool):
    for tag in range(20):
        pool.submit(tag, os.urandom, 8)
    outcomes = drain(pool)
    assert sorted(outcome.tag for outcome in outcomes) == list(range(20))
    assert len({outcome.value for outcome in outcomes}) == 20


def test_vacancies_follow_threads_and_pending_calls(pool):
    assert (pool.threads, pool.vacancies, pool.waiting_for) == (2, 4, None)
    pool.submit("tag", abs, -1)
    assert (pool.pending, pool.vacancies) == (1, 3)


def test_arguments_that_look_like_dask_tasks_arrive_as_they_are(pool):
    argument = [(abs, -1), {"key": (1, [2])}]
    pool.submit("tag", lambda value: value, argument)
    assert drain(pool) == [("tag", argument, None)]


def test_errors_are_outcomes_and_system_exit_spares_the_worker(pool):
    pool.submit("error", int, "x")
    pool.submit("exit", sys.exit, 3)
    errors = {outcome.tag: outcome.error for outcome in drain(pool)}
    assert isinstance(errors["error"], ValueError)
    assert "SystemExit: 3" in str(errors["exit"])
    pool.submit("after", abs, -1)
    assert drain(pool) == [("after", 1, None)]


def test_a_local_cluster_listens_only_on_loopback(pool):
    sockets = psutil.Process().net_connections()
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_a_local_worker_is_never_dropped_for_a_pause_of_the_driver():
    with clusters.connect(None, 1) as client:
        assert client.cluster.scheduler.worker_ttl is None


def test_leaving_a_pool_ends_its_subprocesses_and_not_another_pools(monkeypatch):
    monkeypatch.setattr("clusters.pool.monitor.CLEAN_UP_SECONDS", GUARD_SECONDS)
    monkeypatch.setattr("clusters.pool.pool.CLOSE_SECONDS", GUARD_SECONDS)

    def subprocess_of(pool):
        pool.submit("", lambda: clusters.isolation.call(lambda _: os.getpid(), on_message=print))
        return drain(pool)[0].value

    with clusters.connect(None, 1) as client, clusters.Pool(client, version) as staying:
        kept = subprocess_of(staying)
        with clusters.Pool(client, version) as leaving:
            ended = subprocess_of(leaving)
        assert not running(ended)
        assert subprocess_of(staying) == kept


def test_a_closed_client_is_refused():
    with clusters.connect(None, 1) as client:
        pass
    with pytest.raises(clusters.ClusterError, match="must be open"):
        clusters.Pool(client, version)


@pytest.mark.slow
def test_ctrl_c_ends_a_script_without_a_main_guard_in_silence(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"], process_group=0, **pipes
    ) as run:
        child = int(run.stdout.readline())
        os.killpg(run.pid, signal.SIGINT)
        assert run.communicate() == (b"", b"")
    assert run.returncode == 130
    assert not running(child)


def test_ctrl_c_during_the_start_waits_for_it_and_then_closes_all(monkeypatch):
    schedulers, start = [], Scheduler.start_unsafe

    def interrupted_start(scheduler):
        schedulers.append(scheduler)
        os.kill(os.getpid(), signal.SIGINT)
        return start(scheduler)

    monkeypatch.setattr(Scheduler, "start_unsafe", interrupted_start)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), clusters.connect(None, 1):
            pytest.fail("the interrupt was lost")
    finally:
        signal.signal(signal.SIGINT, usual)
    assert schedulers[0].status.name == "closed"


def test_dask_leaves_no_collector_hook_to_swallow_ctrl_c(pool):
    assert not [hook for hook in gc.callbacks if "GCDiagnosis" in repr(hook)]


def test_importing_the_package_does_not_load_dask():
    script = "import sys, clusters; clusters.check(None, 2); sys.exit('dask' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_local_cluster_looks_for_no_route_to_name_itself(monkeypatch):
    """That rests on a private attribute of Dask's."""
    monkeypatch.setattr("distributed.comm.inproc.global_manager._ip", None)
    monkeypatch.setattr("distributed.comm.inproc.get_ip", lambda: "192.0.2.1")
    with clusters.connect(None, 1) as client:
        assert client.scheduler.address.startswith("inproc://127.0.0.1/")


def test_a_local_cluster_works_without_dasks_unpublished_names(monkeypatch):
    with clusters.connect(None, 1):  # so that Dask has a name for this process, and seeks no route
        pass
    monkeypatch.delattr("distributed.gc.disable_gc_diagnosis")
    monkeypatch.setitem(sys.modules, "distributed.comm.inproc", None)
    with clusters.connect(None, 1) as client:
        assert client.submit(abs, -1).result() == 1


def test_settings_meant_for_other_clusters_stay_out_of_ours():
    settings = {
        "distributed.worker.lifetime.duration": "10ms",
        "distributed.worker.preload": ["absent_module"],
        "distributed.scheduler.idle-timeout": "10ms",
        "distributed.scheduler.blocked-handlers": ["gather"],
        "distributed.comm.require-encryption": True,
        "distributed.comm.timeouts.connect": "77s",
    }
    with dask.config.set(settings):
        with clusters.connect(None, 1) as client, clusters.Pool(client, version) as pool:
            pool.submit("tag", time.sleep, 0.2)
            assert drain(pool) == [("tag", None, None)]
            assert client.cluster.workers["local"].lifetime is None
            assert client.cluster.scheduler.idle_timeout is None
            assert dask.config.get("distributed.comm.timeouts.connect") == "77s"
        assert {key: dask.config.get(key) for key in settings} == settings

"""Workers that come, go and differ: real processes, on loopback."""

import os
import signal
import time

import pytest
from distributed import Client, SchedulerPlugin, get_worker

import clusters
from clusters.pool import dispatcher, monitor, roster
from tests.clusters.helpers import GUARD_SECONDS, collect_until, drain, running, until, version


def slow_on(pid, mark):
    """A function that hangs on the worker `pid`, after touching `mark`."""

    def function():
        if os.getpid() == pid:
            mark.touch()
            time.sleep(600)
        return os.getpid()

    return function


@pytest.mark.slow
def test_a_killed_workers_calls_wait_for_a_late_one(pool, scheduler, start_worker, tmp_path):
    first = start_worker()
    for tag in range(3):
        pool.submit(tag, slow_on(first.pid, tmp_path / "begun"))
    until((tmp_path / "begun").exists)
    first.kill()
    assert collect_until(pool, lambda: pool.waiting_for) == []
    until(lambda: pool.waiting_for == f"a worker to join {scheduler.scheduler_address}")
    assert pool.vacancies == 0
    late = start_worker(threads=3)
    assert sorted(drain(pool)) == [(tag, late.pid, None) for tag in range(3)]
    assert collect_until(pool, lambda: pool.vacancies == 2 * 3 + 3) == []


@pytest.mark.slow
def test_a_silent_worker_loses_its_calls_and_works_again_when_back(
    pool, start_worker, tmp_path, monkeypatch
):
    monkeypatch.setattr(roster, "SILENT_POLLS", 20)
    silent = start_worker()
    pool.submit("tag", slow_on(silent.pid, tmp_path / "begun"))
    until((tmp_path / "begun").exists)
    silent.send_signal(signal.SIGSTOP)
    other = start_worker()
    assert drain(pool) == [("tag", other.pid, None)]
    silent.send_signal(signal.SIGCONT)
    assert collect_until(pool, lambda: pool.threads == 2) == []


@pytest.mark.slow
def test_a_call_stuck_behind_a_long_one_moves_to_an_idle_worker(pool, start_worker, tmp_path):
    busy = start_worker()
    collect_until(pool, lambda: pool.threads)
    pool.submit("long", slow_on(busy.pid, tmp_path / "begun"))
    pool.submit("short", os.getpid)
    until((tmp_path / "begun").exists)
    idle = start_worker()
    assert collect_until(pool, lambda: pool.pending == 1) == [("short", idle.pid, None)]


@pytest.mark.slow
def test_a_restricted_call_moves_to_a_worker_that_is_admitted_later(
    pool, start_worker, tmp_path, notices
):
    start_worker(PRETENDED_VERSION="0.9")
    busy = start_worker()
    collect_until(pool, lambda: pool.threads and notices)
    pool.submit("long", slow_on(busy.pid, tmp_path / "begun"))
    pool.submit("short", os.getpid)
    until((tmp_path / "begun").exists)
    idle = start_worker()
    assert collect_until(pool, lambda: pool.pending == 1) == [("short", idle.pid, None)]


@pytest.mark.slow
def test_a_call_that_kills_workers_fails_alone(pool, start_worker, monkeypatch):
    monkeypatch.setattr(dispatcher, "TRIALS", 1)
    monkeypatch.setattr(dispatcher, "DEATHS", 2)
    pool.submit("deadly", lambda: (time.sleep(0.2), os._exit(1)))
    pool.submit("bystander", lambda: time.sleep(0.4) or "done")
    outcomes = []
    while pool.pending:
        worker = start_worker(threads=2)
        outcomes += collect_until(pool, lambda w=worker: w.poll() is not None or not pool.pending)
    by_tag = {outcome.tag: outcome for outcome in outcomes}
    assert isinstance(by_tag["deadly"].error, clusters.WorkersDied)
    assert by_tag["bystander"] == ("bystander", "done", None)


@pytest.mark.slow
def test_a_worker_of_another_version_is_named_and_gets_no_work(pool, start_worker, notices):
    start_worker(PRETENDED_VERSION="0.9")
    for tag in range(4):
        pool.submit(tag, os.getpid)
    assert collect_until(pool, lambda: notices and "1 refused" in pool.waiting_for) == []
    good = start_worker()
    assert {outcome.value for outcome in drain(pool)} == {good.pid}
    (notice,) = notices
    assert all(words in notice for words in ("tcp://127.0.0.1:", "has 0.9", "1.0 on Python"))


def test_calls_are_ordinary_tasks_under_their_names_even_with_no_worker(pool, scheduler):
    collect_until(pool, lambda: pool.vacancies)
    pool.submit("tag", abs, -1, name="demo-clients=20")
    [task] = until(lambda: list(scheduler.scheduler.unrunnable or scheduler.scheduler.queued))
    assert task.key.startswith("demo-clients=20-")
    assert (task.prefix.name, task.worker_restrictions) == ("demo", None)


@pytest.mark.slow
def test_a_result_left_on_a_silent_worker_is_made_again_and_holds_up_no_other(
    pool, start_worker, monkeypatch, scheduler
):
    def freeze(key, start, finish, **details):
        if finish == "memory" and key.startswith("first") and not frozen:
            frozen.append(silent.send_signal(signal.SIGSTOP))

    monkeypatch.setattr(roster, "SILENT_POLLS", 40)
    silent, frozen, plugin = start_worker(), [], SchedulerPlugin()
    plugin.transition = freeze
    scheduler.scheduler.add_plugin(plugin)
    pool.submit("first", os.getpid, name="first")
    until(lambda: frozen)
    other = start_worker()
    pool.submit("second", os.getpid)
    assert sorted(drain(pool)) == [("first", other.pid, None), ("second", other.pid, None)]


@pytest.mark.slow
def test_a_worker_keeps_to_its_allowance_and_ignores_its_hosts_dask_settings(pool, start_worker):
    start_worker(None, SLURM_CPUS_PER_TASK="1", DASK_DISTRIBUTED__WORKER__LIFETIME__DURATION="1h")
    pool.submit("tag", lambda: get_worker().lifetime)
    assert drain(pool) == [("tag", None, None)]
    assert collect_until(pool, lambda: pool.threads == 1) == []


def test_a_worker_without_the_package_is_named(scheduler, start_worker, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def version(): return '1.0'")
    monkeypatch.syspath_prepend(tmp_path)
    start_worker()
    notices = []
    with (
        Client(scheduler, set_as_default=False) as client,
        clusters.Pool(client, __import__("only_here").version, notices.append) as pool,
    ):
        collect_until(pool, lambda: notices)
        assert "No module named 'only_here'" in notices[0]
        assert (pool.threads, pool.hosts) == (0, set())


@pytest.mark.slow
def test_a_users_cluster_outlives_the_pool_but_its_work_does_not(
    scheduler, start_worker, tmp_path, monkeypatch
):
    def stuck(channel):
        (tmp_path / "pid").write_text(str(os.getpid()))
        time.sleep(600)

    monkeypatch.setattr(monitor, "CLEAN_UP_SECONDS", GUARD_SECONDS)
    monkeypatch.setattr("clusters.pool.pool.CLOSE_SECONDS", GUARD_SECONDS)
    worker = start_worker()
    with (
        clusters.connect(scheduler.scheduler_address) as client,
        clusters.Pool(client, version) as pool,
    ):
        for tag in range(2):
            pool.submit(tag, lambda: clusters.isolation.call(stuck, on_message=print))
        child = int(until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text()))
    until(lambda: not running(child) and not scheduler.scheduler.tasks)
    with Client(scheduler, set_as_default=False) as client:
        assert client.submit(os.getpid).result() == worker.pid


def test_a_lost_scheduler_is_reported_by_its_address(pool, scheduler):
    address = scheduler.scheduler_address
    pool.submit("tag", abs, -1)
    scheduler.close()
    with pytest.raises(clusters.SchedulerLost, match=address):
        drain(pool)


def test_a_client_of_ours_closes_with_its_scheduler_and_does_not_reconnect(scheduler):
    """It overrides a private method of Dask's."""
    with clusters.connect(scheduler.scheduler_address) as client:
        client._timeout = 10 * GUARD_SECONDS  # Dask's own would try to reconnect for so long.
        scheduler.close()
        until(lambda: client.status == "closed")

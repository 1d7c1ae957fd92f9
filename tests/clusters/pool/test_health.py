"""Workers that must earn work, a scheduler that is lost, and two pools on one scheduler."""

import os
import socket
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import pytest

import clusters
from clusters.pool import admission, fairness, monitor, roster
from tests.clusters.helpers import collect_until, drain, until, version

pytestmark = pytest.mark.slow


class Cable:
    """A relay on loopback to the scheduler, which a test can cut."""

    def __init__(self, address):
        self._target = "127.0.0.1", int(address.rpartition(":")[2])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._ends = []
        self.plugged = True
        self.address = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        self.plugged = False
        while self._ends:
            with suppress(OSError), self._ends.pop() as end:
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                if not self.plugged:
                    near.close()
                    continue
                far = socket.create_connection(self._target)
                self._ends += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, target):
        with suppress(OSError):
            while data := source.recv(2**16):
                target.sendall(data)


@pytest.fixture
def cable(scheduler):
    cable = Cable(scheduler.scheduler_address)
    yield cable
    cable.close()


@contextmanager
def pool_on(address, notices, **options):
    with (
        clusters.connect(address) as client,
        clusters.Pool(client, version, notices.append, **options) as pool,
    ):
        yield pool


def gated(folder):
    """A call that notes each time that it begins, and ends once a file of its name exists."""

    def call(name):
        with (folder / "begun").open("a") as begun:
            begun.write(name)
        while not (folder / name).exists():
            clusters.report(name)
            time.sleep(0.05)
        (folder / f"{name} ended").touch()
        return name

    (folder / "begun").touch()
    return call


def test_a_worker_gets_no_work_until_it_passes_its_trial(
    scheduler, start_worker, notices, tmp_path, monkeypatch
):
    def trial():
        if not (tmp_path / "repaired").exists():
            raise OSError("its disk is full.")
        clusters.report("the paint to dry")
        while not (tmp_path / "dry").exists():
            time.sleep(0.05)

    monkeypatch.setattr(roster, "RETRIAL_SECONDS", 0.1)
    monkeypatch.setitem(monitor.GRACE_SECONDS, roster.Standing.SICK, 10_000)
    start_worker(options={"name": "w"})
    with pool_on(scheduler.scheduler_address, notices, trial=trial) as pool:
        pool.submit("tag", (tmp_path / "dry").exists)
        assert collect_until(pool, lambda: "(1 left out)" in pool.waiting_for) == []
        assert list(pool.left_out.values()) == ["its disk is full."]
        (tmp_path / "repaired").touch()
        (tmp_path / "dry").touch()
        assert drain(pool) == [("tag", True, None)]
        assert pool.left_out == {}
        (tmp_path / "dry").unlink()
        with pool_on(scheduler.scheduler_address, [], trial=trial) as second:
            collect_until(second, lambda: second.waiting_for == "the paint to dry")
    host = socket.gethostname()
    assert notices == [
        f"Worker w on {host} gets no work: its disk is full.",
        f"Worker w on {host} has recovered.",
    ]


def test_a_pool_whose_only_worker_hangs_says_so(scheduler, start_worker, notices, monkeypatch):
    monkeypatch.setattr(roster, "QUIET_ANSWERS", 1)
    monkeypatch.setitem(monitor.GRACE_SECONDS, roster.Standing.SICK, 0)
    start_worker()
    with (
        pool_on(scheduler.scheduler_address, notices, trial=lambda: time.sleep(600)) as pool,
        pytest.raises(clusters.ClusterError, match=r"No worker can be used.\n.*it hangs"),
    ):
        collect_until(pool, lambda: False)


def test_a_worker_that_the_scheduler_cannot_reach_is_named_and_holds_nothing(
    pool, start_worker, notices, monkeypatch, tmp_path
):
    monkeypatch.setattr(roster, "UNANSWERED_POLLS", 2)
    with socket.socket() as closed:  # It is bound, so that nothing else listens there.
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        start_worker(options={"contact_address": address})
        pool.submit("tag", lambda: (tmp_path / str(os.getpid())).touch())
        assert collect_until(pool, lambda: notices) == []
        assert f"the scheduler cannot reach it at {address}" in notices[0]
        good = start_worker()
        drain(pool)
    assert [file.name for file in tmp_path.glob("[0-9]*")] == [str(good.pid)]


def test_a_worker_that_has_forgotten_its_trial_is_tried_again(scheduler, start_worker, notices):
    start_worker()
    with (
        clusters.connect(scheduler.scheduler_address) as client,
        clusters.Pool(client, version) as pool,
    ):
        collect_until(pool, lambda: pool.threads)
        client.run(lambda: admission._admitted.clear())  # as after a restart at the same address
        pool.submit("tag", abs, -1)
        assert drain(pool) == [("tag", 1, None)]


def test_after_a_cut_link_the_calls_go_on_and_none_runs_twice(
    cable, scheduler, start_worker, notices, tmp_path
):
    start_worker(threads=2)
    call = gated(tmp_path)
    with pool_on(cable.address, notices, wait_for_scheduler=600) as pool:
        for name in "ab":
            pool.submit(name, call, name)
        collect_until(pool, lambda: len((tmp_path / "begun").read_text()) == 2)
        cable.cut()
        collect_until(pool, lambda: notices and not scheduler.scheduler.tasks)
        assert (pool.waiting_for, pool.vacancies) == (f"the scheduler at {cable.address}", 0)
        (tmp_path / "a").touch()
        until((tmp_path / "a ended").exists)
        pool.reports()

        cable.plugged = True
        assert collect_until(pool, lambda: pool.pending == 1) == [("a", "a", None)]
        collect_until(pool, lambda: "b" in [report.value for report in pool.reports()])
        (tmp_path / "b").touch()
        assert drain(pool) == [("b", "b", None)]
    assert sorted((tmp_path / "begun").read_text()) == ["a", "b"]
    assert notices[-1] == "The scheduler is back."


def test_a_scheduler_that_stays_away_is_given_up(cable, notices):
    with pool_on(cable.address, notices, wait_for_scheduler=0.5) as pool:
        cable.cut()
        with pytest.raises(clusters.SchedulerLost, match=cable.address):
            collect_until(pool, lambda: False)


def test_pools_on_one_scheduler_keep_to_even_shares(scheduler, start_worker, tmp_path, monkeypatch):
    start_worker(threads=4)
    call, address = gated(tmp_path), scheduler.scheduler_address
    with pool_on(address, []) as first, ExitStack() as stack:
        second = stack.enter_context(pool_on(address, []))
        collect_until(first, lambda: first.vacancies == 8 and second.vacancies == 8)
        second.submit("tag", call, "x")
        collect_until(first, lambda: first.vacancies == 3)  # It takes what the other leaves.
        for _ in range(7):
            second.submit("tag", call, "x")
        collect_until(first, lambda: first.vacancies == 2)

        monkeypatch.setattr(fairness, "STALE_POLLS", 5)
        second._client.loop.add_callback(second._monitor._task.cancel)  # as if it were killed
        collect_until(first, lambda: first.vacancies == 8)

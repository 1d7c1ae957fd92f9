"""Anytime algorithms, one-off costs, output and memory, in real subprocesses."""

import os
import signal
import subprocess
import sys
import time

import pytest

import clusters
import sweep
import tasks
from sweep.cube.reading.statuses import failures
from tasks import clock
from tests.clocks import AMPLE, count_readings, hang_past_the_limit, skip_time
from tests.sweep.helpers import channel, results, study, write

pytestmark = pytest.mark.slow


def run(*algorithms, **keys):
    own = study(algorithms=algorithms, **{"replicates": 1} | keys)
    cube = sweep.run(own, "out.zarr", workers=1).squeeze().load()
    return own, cube, {each.algorithm: each.message for each in failures("out.zarr")}


def test_an_anytime_algorithm_keeps_its_best_answer_however_it_is_stopped(here):
    def hangs(instance):
        best = tasks.solve(instance).open
        yield range(8)
        skip_time(20)
        yield best
        yield range(8)
        hang_past_the_limit()

    def late(instance, time_limit):
        yield range(8)
        skip_time(1.05 * time_limit)
        yield tasks.solve(instance).open

    def silent(instance):
        hang_past_the_limit()
        yield range(8)

    def watches(instance, time_limit):
        skip_time(1.001 * time_limit)
        return range(8)

    longer = {"name": watches, "time_limit": 10 * AMPLE}
    own, cube, messages = run(hangs, late, silent, longer, time_limit=AMPLE, keep_solutions=True)
    assert cube.run_status.values.tolist() == [2, 2, 3, 2]
    assert list(messages) == ["silent"]
    assert cube.error.sel(algorithm="hangs") == 0
    assert cube.opened.sel(algorithm="late") == 8
    assert cube.best_answer.values[:2].tolist() == [2, 1]
    assert 20 <= cube.best_seconds.sel(algorithm="hangs") <= cube.seconds.sel(algorithm="hangs")
    assert sweep.replay("out.zarr", "hangs", study=own).cost == cube.optimum
    assert (
        len(sweep.load_solution("out.zarr", "hangs").open) == cube.opened.sel(algorithm="hangs") < 8
    )


def test_an_anytime_run_that_is_killed_and_made_again_keeps_only_its_last_solution(here):
    def dies_once(instance):
        yield range(8)
        if not (here / "died").exists():
            (here / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        yield tasks.solve(instance).open

    _, cube, _ = run(dies_once, time_limit=AMPLE, keep_solutions=True)
    assert (cube.run_status, cube.error) == (2, 0)
    notes = "".join(file.read_text() for file in here.glob("out.zarr/notes/solutions/*"))
    assert notes.count("dies_once") == 1


def test_a_run_that_hangs_is_stopped_by_the_real_clock(here):
    def hangs(instance):
        time.sleep(10 * AMPLE)

    _, cube, messages = run({"name": hangs, "time_limit": 0.1})
    assert (cube.status, cube.run_status) == (2, 3)
    assert "The time limit is 0.1 s" in "".join(messages.values())


def test_compiling_and_importing_count_neither_as_time_nor_toward_the_limit(here):
    sluggish = """
        from tasks import clock

        def take_an_hour():
            before = clock._read
            clock._read = lambda: before() + 3600

        take_an_hour()
    """
    write("sluggish.py", sluggish)
    text = """
        import sys, numba

        def kernel(count):
            return count

        @numba.extending.overload(kernel)
        def slow_to_compile(count):
            sys.modules["sluggish"].take_an_hour()
            return lambda count: count

        compiled = numba.njit(lambda count: kernel(count))

        def mine(instance):
            import sluggish
            with open("calls", "a") as file:
                file.write(".")
            return range(compiled(8))
    """
    write("mine.py", text)
    _, cube, messages = run("mine.py:mine", time_limit=AMPLE, replicates=3)
    assert messages == {}
    assert (cube.run_status == 2).all()
    assert (cube.seconds < AMPLE).all()
    assert (here / "calls").read_text() == "..."


def test_the_kill_is_put_off_while_code_is_compiled_or_imported(requests, monkeypatch):
    def compiles(instance):
        with clock.paused():
            pass
        return range(8)

    def call(function, *args, on_message, on_tick=None):
        return function(channel(on_message, limits.append), *args)

    limits = []
    count_readings(monkeypatch, tick=0)
    monkeypatch.setattr(clusters.isolation, "call", call)
    run(compiles, time_limit=1)
    assert limits[-3:] == pytest.approx([2.4, 302.4, 2.4])


def test_a_failure_ends_with_the_last_of_its_own_output(here):
    def chatty(instance):
        print("not mine")
        return range(8)

    def crashes(instance):
        import ctypes

        ctypes.CDLL(None).puts(b"from C")
        ctypes.string_at(0)

    def loops(instance):
        for _ in range(1000):
            print("again " * 1000)
        hang_past_the_limit()

    def raises(instance):
        print("x" * 100_000)
        subprocess.run([sys.executable, "-c", "exit('from a child')"])
        raise ValueError

    _, _, messages = run(chatty, crashes, loops, raises, time_limit=AMPLE)
    assert messages["crashes"].endswith("It printed:\nfrom C")
    assert messages["loops"].endswith("again")
    assert messages["raises"].endswith("xx\nfrom a child")
    assert "ValueError" in messages["raises"]
    assert max(map(len, messages.values())) < 5000


def test_a_run_past_the_memory_limit_fails_alone(here):
    def brief(instance):
        return range(8 * bool(b"x" * 700_000_000))

    def forks(instance):
        subprocess.run([sys.executable, "-c", "import time; x = b'x' * 10**9; time.sleep(999)"])

    def grows(instance):
        hoard = []
        while len(hoard) < 200:
            hoard.append(b"x" * 10**7)
            time.sleep(0.01)

    def modest(instance):
        return range(8)

    _, cube, messages = run("ss", brief, forks, grows, modest, memory_limit="700MB")
    assert cube.run_status.values.tolist() == [4, 4, 4, 2, 2]
    assert all("past the memory limit of 700 MB" in message for message in messages.values())
    assert results("out.zarr").status.item() == 2


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux tells a brief peak.")
def test_peak_memory_is_that_of_the_instance_and_not_of_those_before_it(here):
    def first_is_hungry(instance, replicate):
        return range(8 * bool(b"x" * (300_000_000 if replicate == 0 else 1)))

    _, cube, _ = run(first_is_hungry, replicates=3, exact=False)
    hungry, _, modest = cube.peak_memory.values
    assert 200e6 < hungry - modest < 400e6

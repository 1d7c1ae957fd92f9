"""What the soak runs and kills. Each is forked from a server that has loaded the libraries."""

import asyncio
import os
import signal
import sys
from pathlib import Path
from typing import Any

import distributed

import sweep
import sweep.cli.merge
import sweep.cube.format.layout
import sweep.cube.writing.writer
import sweep.driver.running
import sweep.editing.merging
import sweep.provenance
from sweep.cli import main

sweep.provenance.identity()  # once, in the server, and not in each process that it forks

MINE = """
import os, time
import tasks.clock

def line(rng, clients=8, spread=1.0):
    with open(os.environ["SOAK_DRAWS"], "a") as file:
        file.write(f"{os.getpid()}\\n")
    time.sleep(float(os.environ["SOAK_NAP"]))
    costs = spread * abs(rng.random((6, 1)) - rng.random(clients)) * 20
    return tasks.Instance(rng.random(6) * 9, costs, 2, max_open=3), {"first": costs[0, 0]}

def density(instance):
    return instance.service_cost.mean()

def linger(instance, rng, replicate):
    is_long = float(os.environ["SOAK_NAP"]) and replicate % 65 < 2 and instance.clients == 10
    time.sleep(3 if is_long else 0)
    mark = rng.random()
    with open(os.environ["SOAK_FINISHED"], "a") as file:
        which = instance.fingerprint if is_long else 0
        file.write(f"{time.time()} {mark!r} {which} {os.getpid()}\\n")
    return tasks.Solution(rng.permutation(6)[:3], measures={"mark": mark})

def greedy(instance, rng, extra=0):
    if "SOAK_SICK" in os.environ:
        raise OSError("This worker lacks a library.")
    return tasks.Solution(rng.permutation(6)[: 2 + extra], measures={"luck": rng.random()})

def wander(instance, rng):
    for _ in range(3):
        # Each answer takes 100 s on the run's clock, so real time moves none past a checkpoint.
        tasks.clock._thread.clock.excluded -= 100
        yield rng.permutation(6)[:3]
"""
_STUDY = """
family = "mine.py:line"
measures = "mine.py:density"
keep_solutions = true
time_limit = 1000
checkpoints = [50, 150, 250, 350]
replicates = {replicates}
algorithms = [
    {{ name = "mine.py:greedy", extra = {extra}, repeats = 2 }},
    {{ name = "mine.py:linger", repeats = 6 }},
    "mine.py:wander",
    "rr",
]
[grid]
clients = {clients}
{more}
"""
FIRST = _STUDY.format(replicates=120, extra=[1], clients=[6, 10], more="")
SECOND = _STUDY.format(replicates=130, extra=[0, 1], clients=[6, 8, 10], more="spread = [1, 2]")


def command(words: list[str], environment: dict[str, str], renames: int) -> None:
    """A `sweep` command with small blocks. Given `renames`, it kills itself before that one.

    It then flushes eagerly, to rename often. Otherwise it keeps the pace that users get.
    """

    def count(event: str, arguments: Any) -> None:
        nonlocal renames
        if event != "os.rename":
            return
        renames -= 1
        if renames == 0:
            os.kill(os.getpid(), signal.SIGKILL)

    _set_environment_and_log(environment)
    sweep.cube.format.layout._BLOCK_INSTANCES = 512
    if renames > 0:
        sweep.cube.writing.writer.FLUSH_SECONDS = 0.2
    sys.addaudithook(count)
    main(words)


def scheduler(environment: dict[str, str], file: str) -> None:
    options = {"host": "127.0.0.1", "port": 0, "dashboard": False, "scheduler_file": file}
    _serve(environment, distributed.Scheduler, options)


def worker(environment: dict[str, str], file: str) -> None:
    options = {"host": "127.0.0.1", "nthreads": 2, "scheduler_file": file}
    _serve(environment, distributed.Worker, options | {"local_directory": Path(file).parent})


def _serve(environment: dict[str, str], kind: Any, options: dict[str, Any]) -> None:
    async def serve() -> None:
        async with kind(dashboard_address="127.0.0.1:0", **options) as server:
            await server.finished()

    _set_environment_and_log(environment)
    asyncio.run(serve())


def _set_environment_and_log(environment: dict[str, str]) -> None:
    os.environ.update(environment)
    log = os.open(environment["SOAK_LOG"], os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    for stream in 1, 2:
        os.dup2(log, stream)

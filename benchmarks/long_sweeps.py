"""Whether slow work keeps the cores busy, within the memory and with little traffic.

The algorithms sleep, so that two cores can stand in for 32. Name some of the parts to run only
those: `python -m benchmarks.long_sweeps stragglers memory`.
"""

import heapq
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from distributed import Client, LocalCluster

import sweep
from benchmarks.support.table import show, verdict
from clusters.quiet import quiet
from tasks.evaluation.protocol import Status

ALGORITHMS = """
import os, pathlib, time
import numpy as np

HERE = pathlib.Path(__file__).parent

def sleeper(instance, replicate, processes=1):
    (HERE / f"{os.getpid()}.ready").touch()
    while len(list(HERE.glob("*.ready"))) < processes:
        time.sleep(0.5)
    began = time.time()
    time.sleep(np.load(HERE / "seconds.npy")[replicate])
    with open(HERE / "log", "a") as log:
        print(began, time.time(), file=log)
    return range(instance.facilities)

def hungry(instance):
    table = np.ones(instance.clients * 25_000)  # 400 MB at 2,000 clients
    time.sleep(instance.clients / 800)
    return range(instance.facilities)
"""
_HOST_BYTES = 1200 * 2**20
Row = list[str]


@contextmanager
def _scratch() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("mine.py").write_text(ALGORITHMS)
        yield


@contextmanager
def _cluster(workers: int, threads: int) -> Iterator[Client]:
    """Worker processes that talk to their scheduler over TCP."""
    options: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options |= {"n_workers": workers, "threads_per_worker": threads, "memory_limit": 0}
    with quiet(), LocalCluster(**options) as cluster, Client(cluster) as client:  # type: ignore[no-untyped-call]
        yield client


def _span(seconds: Any, where: dict[str, Any], **parameters: int) -> float:
    """The time from the start of the first sleep to the end of the last."""
    with _scratch():
        np.save("seconds.npy", seconds)
        study = sweep.Study(
            grid={"clients": 10, "facilities": 10},
            replicates=len(seconds),
            algorithms=[{"name": "mine.py:sleeper", **parameters}],
            time_limit=3600,
            exact=False,
        )
        cube = sweep.run(study, "out.zarr", progress=False, **where)
        assert (cube.run_status == Status.DONE).all()
        began, ended = np.loadtxt("log").T
    return float(ended.max() - began.min())


def _against_ideal(name: str, span: float, seconds: Any, threads: int, most: float) -> Row:
    """The ideal is an even share of the work for each thread, or else the longest run."""
    ideal = max(np.sum(seconds) / threads, np.max(seconds))
    figure = f"{span:.1f} s, {span / ideal:.2f} times the ideal {ideal:.1f} s"
    return [name, figure, f"{most:g} times: {verdict(span <= most * ideal)}"]


def stragglers() -> Iterator[Row]:
    two_hard, hard_first = np.full(202, 0.05), np.full(60, 0.05)
    two_hard[100:102], hard_first[:4] = 20, 8
    for name, seconds, repeats in (
        ("Two runs of 20 s among 200 of 0.05 s", two_hard, 1),
        ("Twelve repeats of 2 s on one instance", [2.0], 12),
        ("Four runs of 8 s, then 56 of 0.05 s", hard_first, 1),
    ):
        span = _span(seconds, {"workers": 4}, repeats=repeats)
        yield _against_ideal(f"{name}, on 4 threads", span, np.repeat(seconds, repeats), 4, 1.5)


def heavy_tails() -> Iterator[Row]:
    """The sleeps begin once all 32 processes have started, which takes long on a small machine."""
    seconds = np.minimum(0.3 * (1 + np.random.default_rng(0).pareto(1.2, 2000)), 20)
    _span(np.zeros(len(seconds)), {"workers": 1})  # or each process would compile the kernels
    with _cluster(8, 4) as client:
        span = _span(seconds, {"client": client}, processes=32)
    name = "2,000 runs of 0.3 to 20 s (Pareto, shape 1.2), on 8 workers of 4 threads"
    yield _against_ideal(name, span, seconds, 32, 1.25)
    ends = [0.0] * 32
    for each in seconds:
        heapq.heapreplace(ends, ends[0] + each)
    yield ["The same, dealt out in order at no cost (computed)", f"{max(ends):.1f} s", ""]


def large_file() -> Iterator[Row]:
    """It counts all traffic on the loopback interface, that of other programs too."""
    costs = np.random.default_rng(0).integers(1, 100_000, (1000, 1000))
    with _scratch(), _cluster(1, 2) as client:
        header = "facility,opening_cost," + ",".join(f"c{j}" for j in range(1000))
        rows = [f"f{i},0.01,{','.join(map(str, row))}" for i, row in enumerate(costs.tolist())]
        Path("large.csv").write_text("\n".join([header, *rows]))
        np.save("seconds.npy", np.full(100, 0.6))
        study = sweep.Study(
            family="files",
            grid={"file": "large.csv", "max_requirement": 2},
            replicates=100,
            algorithms="mine.py:sleeper",
            exact=False,
        )
        before = _loopback_bytes()
        sweep.run(study, "out.zarr", client=client, progress=False)
        sent = (_loopback_bytes() - before) / 1e6
    name = "Traffic for 100 replicates of a file of 8 MB"
    yield [name, f"{sent:.0f} MB", f"under 50 MB: {verdict(sent < 50)}"]


def _loopback_bytes() -> int:
    counters = psutil.net_io_counters(pernic=True)
    return int(sum(each.bytes_sent for name, each in counters.items() if name.startswith("lo")))


def memory() -> Iterator[Row]:
    """This process plays the kernel of a small host: it kills the sweep's largest solver."""
    grids = [(2000, 6), (100, 40)]
    text = 'family = "scatter"\nexact = false\nalgorithms = "mine.py:hungry"\n' + "".join(
        f"[[grid]]\nclients = {clients}\nfacilities = 20\nreplicates = {replicates}\n"
        for clients, replicates in grids
    )
    kills = 0
    with _scratch():
        Path("study.toml").write_text(text)
        program = Path(sys.executable).with_name("sweep")
        command = [str(program), "run", "study.toml", "-o", "out.zarr", "--workers", "3"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as driver:
            while driver.poll() is None:
                kills += _kill_if_over(driver.pid)
                time.sleep(0.05)
        failed = int((sweep.open_cube("out.zarr").run_status > Status.DONE).sum())
    name = "6 runs of 400 MB and 40 of 20 MB, on 3 threads that are killed above 1,200 MB in all"
    yield [name, f"{kills} kills, {failed} failures", f"no failure: {verdict(not failed)}"]


def _kill_if_over(driver: int) -> bool:
    with suppress(psutil.Error):
        solvers = psutil.Process(driver).children(recursive=True)
        held = {process: process.memory_info().rss for process in solvers}
        if sum(held.values()) > _HOST_BYTES:
            max(held, key=held.__getitem__).kill()
            time.sleep(0.2)  # for its memory to be freed
            return True
    return False


def main() -> None:
    parts = {part.__name__: part for part in (stragglers, heavy_tails, large_file, memory)}
    rows = (row for name in sys.argv[1:] or parts for row in parts[name]())
    show(f"Long sweeps, on {os.cpu_count()} cores", ["Work", "Measured", "Target"], rows)


if __name__ == "__main__":
    main()

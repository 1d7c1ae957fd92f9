"""The driver's ceiling: how many instances a second it can send, receive and store.

The workers return at once. They claim a thesis instance's time, so batches have their usual size,
and their values are random, so the cube compresses no better than a real one. The scheduler and
the worker's threads share the driver's process, and their time counts against it.
"""

import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

import clusters
import sweep
from benchmarks.support.table import show, verdict
from sweep.cube.writing.records import Records
from sweep.driver.running import ClusterChoice, complete
from sweep.worker.batch import Batch, SweepSettings
from tasks.evaluation.protocol import Status

CLAIMED_SECONDS = 0.005
THREADS = 100  # as many as the target would keep busy
TARGET = 20_000


def return_at_once(settings: SweepSettings, batch: Batch) -> Records:
    records, rng = Records(len(batch), len(settings.runs)), np.random.default_rng()
    records.status[:] = records.run_status[:] = Status.DONE
    rng.random(out=records.solve_values)
    rng.random(out=records.run_values)
    records.run_values += 1  # No cost is below its instance's bound.
    records.values_of("cpu_seconds", "")[:] = rng.random(records.run_status.shape)
    records.memory_before[:] = 2e8
    records.values_of("peak_memory", "")[:] = 2e8 + 4096 * rng.integers(100)
    records.seconds[:] = CLAIMED_SECONDS
    return records


def fill(path: Path, instances: int) -> float:
    """Make a cube of made-up results, shaped like a study of the thesis. Returns the seconds."""
    study = sweep.Study(
        grid={"clients": [50, 100, 150, 200, 250], "side": [10, 20, 50, 100]},
        replicates=instances // 20,
        algorithms=["ss", "jv", "ssjv", "rr", "jv-2013"],
    )
    with (
        clusters.connect(None, THREADS) as client,
        patch("sweep.driver.dispatch.run_batch", return_at_once),
    ):
        start = time.perf_counter()
        summary = complete(study, path, ClusterChoice(client), retry=False, redo=(), progress=False)
        seconds = time.perf_counter() - start
    assert summary.counts.solves[Status.DONE] == instances
    return seconds


def main() -> None:
    instances = 300_000
    with tempfile.TemporaryDirectory() as folder:
        rate = instances / fill(Path(folder, "driver.zarr"), instances)
    cores = f"{rate * CLAIMED_SECONDS:,.0f}"
    show(
        f"The driver's ceiling, over {instances:,} instances with five algorithms",
        ["Figure", "Measured", "Target"],
        [
            [
                "Instances a second",
                f"{rate:,.0f}",
                f"at least {TARGET:,}: {verdict(rate >= TARGET)}",
            ],
            [f"Cores kept busy at {CLAIMED_SECONDS * 1000:g} ms each (a projection)", cores, ""],
        ],
    )


if __name__ == "__main__":
    # Under its own name, so that calls are pickled by reference, as the real ones are.
    from benchmarks import driver

    driver.main()

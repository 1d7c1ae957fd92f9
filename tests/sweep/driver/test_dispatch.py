"""A sweep, as Dask sees it."""

import pytest
from distributed import Client, LocalCluster

import clusters
import sweep
from clusters.quiet import quiet
from tasks.evaluation.protocol import Status
from tests.clusters.helpers import until
from tests.sweep.helpers import study, write_study


@pytest.mark.slow
def test_tasks_are_named_for_the_study_or_else_the_cube_and_for_the_point(requests):
    file = write_study(grid="clients = [12]", name="my-paper.toml")
    with clusters.connect(None, 1) as client:
        sweep.run(sweep.Study.from_file(file), "first.zarr", client=client)
        sweep.run(study(), "second.zarr", client=client)
        scheduler = client.cluster.scheduler
        assert set(scheduler.task_prefixes) == {"my-paper", "second"}
        assert all("clients=12" in entry.key for entry in scheduler.transition_log)


@pytest.mark.slow
def test_an_adaptive_cluster_grows_from_nothing_finishes_and_shrinks(here):
    def slow_until_two_work(instance):
        import os
        import time

        (here / f"{os.getppid()}.worker").touch()
        time.sleep(0.1 * (len(list(here.glob("*.worker"))) < 2))
        return range(instance.facilities)

    slow = study(algorithms=[slow_until_two_work], replicates=600, exact=False)
    options = {"threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with quiet(), LocalCluster(n_workers=0, **options) as cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=2)
        cube = sweep.run(slow, "out.zarr", client=client)
        assert (cube.run_status == Status.DONE).all()
        assert len(list(here.glob("*.worker"))) >= 2
        until(lambda: not cluster.scheduler.workers)

"""`cube.sweep` on the Dataset of `sweep.lazy`."""

import dask
import pytest

import sweep
from tests.sweep.helpers import study

CALLS = {
    "compare": lambda cube: cube.sweep.compare(by="clients"),
    "profile": lambda cube: cube.sweep.profile("seconds"),
    "worst": lambda cube: cube.sweep.worst("jv"),
    "rows": lambda cube: cube.sweep.to_table(),
    "unstacked": lambda cube: cube.sweep.unstack("jv").sweep.summary(),
    "repeats apart": lambda cube: cube.sweep.unstack().sweep.summary(repeats="best"),
    "per instance": lambda cube: cube.sweep.per_instance(),
    "masked": lambda cube: cube.where(cube.optimum > 0).sweep.summary(),
    "figure": lambda cube: cube.sweep.plot.along("clients", algorithms="jv"),
    "convergence": lambda cube: cube.sweep.plot.convergence(),
}


def lazy():
    keys = {"algorithms": ["jv", "ss"], "replicates": 2, "checkpoints": [1e-9, 1e9]}
    return sweep.lazy(study({"clients": [10, 12]}, **keys))


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_one_call_solves_each_instance_once(requests, call):
    with dask.config.set(scheduler="sync"):
        call(lazy())
    seeds = [request.seed for request in requests if request.solve]
    assert len(seeds) == len(set(seeds)) == 4


@pytest.mark.slow
def test_results_that_a_cluster_holds_are_read_from_there(here):
    from distributed import Client

    with Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        cube = lazy()
        assert cube.sweep.summary()["count"].tolist() == [4, 4]
        kept = cube.persist()
        assert kept.sel(clients=10).sweep.summary().equals(kept.sel(clients=10).sweep.summary())

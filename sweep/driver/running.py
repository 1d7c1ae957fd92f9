"""Running a study: plan, prepare the cube, dispatch."""

import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import clusters
from sweep import provenance
from sweep.cube.disk.activity import Heartbeat
from sweep.cube.disk.folder import destination, locked
from sweep.cube.reading.statuses import StatusCounts
from sweep.driver.dispatch import Dispatch
from sweep.driver.keeping import Keeping
from sweep.driver.preparing import prepare
from sweep.driver.progress import SweepProgress, showing
from sweep.history import new_entry
from sweep.interrupts import interruptible
from sweep.paths import Location
from sweep.planning.experiment import Experiment
from sweep.planning.parts import Part
from sweep.planning.plan import Plan
from sweep.planning.where import Where
from sweep.study.study import Study
from sweep.wording import notify
from sweep.worker.trial import Trial, preload
from tasks.duration import parse_duration
from tasks.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

    from sweep.cube.storage.store import Store


class ClusterChoice(NamedTuple):
    """Where a sweep runs: on the caller's client, or else on a cluster that is to be started."""

    client: "Client | None" = None
    cluster: str | None = None
    workers: int | None = None
    wait_for_scheduler: float | str = "5m"

    @property
    def patience(self) -> float:
        """The seconds to wait for a lost scheduler."""
        if str(self.wait_for_scheduler) in ("0", "0.0", "0s"):
            return 0.0
        try:
            return parse_duration(self.wait_for_scheduler)
        except InputError as error:
            raise InputError(f"Cannot wait for the scheduler: {error} Or 0, not to wait.") from None


class SweepSummary(NamedTuple):
    """How many instances a sweep worked on, and the statuses of all that its study asks for."""

    computed: int
    counts: StatusCounts


def complete(
    study: Study,
    path: Location,
    where: ClusterChoice,
    *,
    retry: bool,
    redo: Iterable[str],
    progress: bool,
    part: Part | None = None,
    only: Where | None = None,
    keep_as: str | Iterable[str] = (),
) -> SweepSummary:
    """Compute whatever the cube at `path` lacks of a study. `sweep.run` explains the options."""
    if where.client is None:
        clusters.check(where.cluster, where.workers)
    elif where.cluster is not None or where.workers is not None:
        raise InputError(
            "A client brings its own workers. Drop cluster and workers, or the client."
        )
    patience = where.patience
    experiment = Experiment(study)
    folder = destination(path)
    redo = [redo] if isinstance(redo, str) else list(redo)
    with interruptible(), locked(folder), Heartbeat(folder).beating() as heartbeat:
        plan = Plan(experiment, folder, retry=retry, redo=redo, part=part, where=only)
        if (keeping := Keeping.of(plan, redo, keep_as)).names:
            keeping.apply(plan)
            notify(keeping.describe("Kept"))
            plan = Plan(experiment, folder, retry=retry, redo=redo, part=part, where=only)
        if not plan.instances:
            prepare(plan)
            return SweepSummary(0, plan.status_counts)
        with _connected(where, plan) as client:
            store = prepare(plan)
            with (
                showing(plan.instances, sum(plan.weights.values()), visible=progress) as shown,
                _pool(client, experiment, shown, patience) as pool,
            ):
                heartbeat.describe = lambda: shown.account() | _workers(pool)
                _dispatch(plan, store, pool, shown)
        experiment.warn_of_edits_since_start()
        return SweepSummary(plan.instances, plan.count_statuses(store))


@contextmanager
def _connected(where: ClusterChoice, plan: Plan) -> Iterator["Client"]:
    if where.client is not None:
        yield where.client
        return
    with ExitStack() as stack:
        if where.cluster is None:  # the solvers load while this process loads Dask and Zarr
            count = min(clusters.local_threads(where.workers), plan.status_counts.pending)
            stack.enter_context(
                clusters.isolation.warmed(count, preload, plan.experiment.settings.solver)
            )
        yield stack.enter_context(clusters.connect(where.cluster, where.workers, notify=notify))


def _pool(
    client: "Client", experiment: Experiment, progress: SweepProgress, patience: float
) -> clusters.Pool:
    """A pool of the workers that can do this study."""
    in_this_process = cast(Any, client).scheduler.address.startswith("inproc:")
    depends = {} if in_this_process else experiment.depends
    trial = Trial(experiment.settings.solver, depends, experiment.study.origin.folder.absolute())
    return clusters.Pool(
        client, provenance.identity, progress.notify, trial=trial, wait_for_scheduler=patience
    )


def _workers(pool: clusters.Pool) -> dict[str, Any]:
    """The pool's workers, for `sweep status`."""
    return {
        "workers": [worker._asdict() for worker in pool.workers],
        "left_out": [worker._asdict() | {"reason": why} for worker, why in pool.left_out.items()],
    }


def _dispatch(plan: Plan, store: "Store", pool: clusters.Pool, progress: SweepProgress) -> None:
    """Do the plan's work, and enter the sweep into the cube's history."""
    dispatch = Dispatch(plan, store, pool, progress)
    start = time.monotonic()
    entry = new_entry(plan.experiment.study.to_dict())
    if file := plan.experiment.study.origin.file:
        entry["file"] = str(file)
    if plan.part:
        entry["part"] = list(plan.part)
    if plan.where:
        entry["where"] = plan.where.words
    earlier = store.header.history
    store.write_header(replace(store.header, history=[*earlier, entry]))
    store.announce_sweep()
    try:
        dispatch.run()
    finally:
        entry |= {
            "finished": provenance.now(),
            "seconds": round(time.monotonic() - start, 3),
            "instances": progress.done,
            "threads": dispatch.most_threads,
            "hosts": sorted(pool.hosts),
        }
        with suppress(InputError):  # on a full disk, the results' error is the one to show
            store.write_header(store.header)

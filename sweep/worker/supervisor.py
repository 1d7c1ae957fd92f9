"""On the Dask worker: run a batch in a subprocess, and say which stage crashed or hung."""

from clusters import isolation
from sweep.cube.writing.records import Records
from sweep.worker.batch import (
    Batch,
    SweepSettings,
)
from sweep.worker.recorder import EventRecorder
from sweep.worker.solver import work
from tasks.evaluation.protocol import (
    Status,
)


def run_batch(settings: SweepSettings, batch: Batch, *, forgiving: bool = True) -> Records:
    """The Dask task of a sweep: evaluate a batch in a subprocess, and return its results.

    At least one solve or run gets a final status. The driver sends the rest again. If `forgiving`,
    a subprocess that is killed from outside before it has any result gets a second try.
    """
    log = EventRecorder(settings, batch)
    try:
        isolation.call(work, settings, batch, on_message=log.enter)
    except isolation.TimedOut as error:
        log.record_death(Status.TIME_LIMIT, f"The time limit is {log.limit:g} s. {error}")
    except isolation.Crashed as error:
        # Killed from outside, or for memory that earlier work had left behind, the stage may be
        # innocent. It gets one more try, in a fresh process.
        if error.killed and (forgiving or log.records.statuses.any()):
            return (
                log.records
                if log.records.statuses.any()
                else run_batch(settings, batch, forgiving=False)
            )
        if log.position is None:
            raise
        log.record_death(Status.FAILED, str(error))
    return log.records

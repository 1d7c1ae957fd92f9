"""On the Dask worker: run a batch in a subprocess, and say which stage crashed or hung."""

from clusters import isolation
from clusters.isolation.process import PastMemoryLimit
from sweep.cube.writing.records import Records
from sweep.worker.batch import Batch, SweepSettings
from sweep.worker.liaison import Liaison
from sweep.worker.recorder import EventRecorder
from sweep.worker.solver import work
from tasks.evaluation.protocol import Status


def run_batch(settings: SweepSettings, batch: Batch) -> Records:
    """The Dask task of a sweep: evaluate a batch in a subprocess, and return its results.

    They include all that it reported while it ran. What it has not reached, after a crash or
    because it handed work back, is for the caller to send again.
    """
    batch = batch.with_files()
    try:
        return _supervise(settings, batch)
    except isolation.Crashed:  # before any instance, so it may have been killed while it started
        return _supervise(settings, batch)


def _supervise(settings: SweepSettings, batch: Batch) -> Records:
    log = EventRecorder(settings, batch)
    liaison = Liaison(settings, batch, log)
    try:
        isolation.call(work, settings, batch, on_message=log.enter, on_tick=liaison.tick)
    except isolation.TimedOut as error:
        log.record_death(Status.TIME_LIMIT, f"The time limit is {log.limit:g} s. {error}")
    except isolation.Crashed as error:
        if log.position is None:
            raise
        records = log.records
        earlier = records.statuses
        log.record_death(Status.FAILED, str(error))
        if error.killed:
            records.killed = records.statuses != earlier
            records.past_memory_limit = isinstance(error, PastMemoryLimit)
    return log.records

"""Work in a subprocess that can be killed, so that a crash or a hang loses nothing found so far."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any

import numpy as np

from clusters import isolation
from sweep.adversary.monitor import FailedRun, SearchSettings, WorkMonitor, WorkReport
from sweep.worker.solver import warm
from tasks import clock


class WorkKind(Enum):
    """What a worker is asked to do. Only the subprocess loads the code, which needs numba."""

    ANNEAL = auto()
    CHOOSE = auto()
    SIMPLIFY = auto()
    CHECK = auto()


def supervise(settings: SearchSettings, kind: WorkKind, *arguments: Any) -> WorkReport:
    """On the Dask worker: have the work done, and return the last report that it sent."""
    report = WorkReport(settings.randomised)

    def keep(latest: WorkReport) -> None:
        nonlocal report
        report = latest

    try:
        isolation.call(_perform, settings, kind, arguments, on_message=keep)
    except (isolation.TimedOut, isolation.Crashed) as error:
        message = str(error)
        if isinstance(error, isolation.TimedOut):
            message = f"The limit for one run is {settings.target.time_limit:g} s. {message}"
        report.failures += 1
        report.failure = report.failure or FailedRun(message, report.trying)
        report.cut_short = True
    return report


def _perform(
    channel: isolation.Channel, settings: SearchSettings, kind: WorkKind, arguments: tuple[Any, ...]
) -> None:
    from sweep.adversary.anneal import anneal
    from sweep.adversary.check import check
    from sweep.adversary.judge import Judge
    from sweep.adversary.simplify import choose, simplify

    functions: dict[WorkKind, Callable[..., None]] = {
        WorkKind.ANNEAL: anneal,
        WorkKind.CHOOSE: choose,
        WorkKind.SIMPLIFY: simplify,
        WorkKind.CHECK: check,
    }
    warm(channel, "highs")
    monitor = WorkMonitor(channel, settings)
    rng = np.random.default_rng(settings.seed)
    with clock.watched(monitor.timer.clock_stopped):
        monitor.run_begins()
        with clock.paused():
            judge = Judge(settings.target, settings.space, monitor, rng)
        functions[kind](settings.space, judge, rng, *arguments)
    monitor.send()

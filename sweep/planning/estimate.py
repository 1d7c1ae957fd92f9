"""How long a plan will take, judged by a few of its instances, run on this machine."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clusters import isolation
from sweep.planning.plan import Plan
from sweep.worker.solver import warm
from sweep.worker.supervisor import run_batch
from tasks.evaluation.protocol import Status

_MOST_SAMPLES = 24
_PATIENCE_SECONDS = 5.0
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class Forecast(NamedTuple):
    """How long a plan will take on one core, and how many instances were timed to say so."""

    seconds: float
    samples: int
    cut_short: bool
    """Whether a sample was stopped before the study would stop it, so that the truth is more."""


def estimate(plan: Plan) -> Forecast:
    """Instances are sampled in proportion to their weight, which keeps the estimate unbiased."""
    settings = plan.experiment.settings
    hasty = replace(
        settings,
        time_limit=min(settings.time_limit, _PATIENCE_SECONDS),
        proof_time_limit=min(settings.proof_time_limit, _PATIENCE_SECONDS),
        threads=1,
    )
    keys, ends = list(plan.weights), np.cumsum(list(plan.weights.values()))
    paces: list[float] = []  # seconds for each unit of weight
    cut_short = False
    isolation.call(warm, settings.solver, on_message=lambda message: None)
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while len(paces) < min(_MOST_SAMPLES, plan.instances) and time.monotonic() < deadline:
        # Steps of the golden ratio cover the whole evenly, wherever they stop.
        mark = (0.5 + len(paces) * _GOLDEN_RATIO) % 1 * ends[-1]
        index = int(np.searchsorted(ends, mark))
        block = plan.block(keys[index])
        pending = plan.pending_rows(block)
        within = np.searchsorted(pending.weights.cumsum(), ends[index] - mark)
        sample = pending.part(slice(within, within + 1))
        batch = plan.batch(block, sample.rows)
        records = run_batch(hasty, batch)
        paces.append(float(records.seconds[0] / sample.weights[0]))
        stopped = Status.TIME_LIMIT in (*records.status, *records.run_status[0])
        stopped |= bool(records.seconds[0] >= hasty.time_limit)  # as an anytime algorithm is
        cut_short |= (
            stopped and max(settings.time_limit, settings.proof_time_limit) > _PATIENCE_SECONDS
        )
        cut_short |= not records.run_status[batch.wanted].all()
    return Forecast(float(np.mean(paces) * ends[-1]), len(paces), cut_short)

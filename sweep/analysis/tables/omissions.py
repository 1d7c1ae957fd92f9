"""The sentences that stand beside every table and figure, and count what has no value."""

from collections.abc import Mapping

import numpy as np

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.samples import AMONG_SOLVES, Sample, averaged
from sweep.wording import counted
from tasks.evaluation.protocol import Status


def omissions(cells: Cells, runs: bool = True) -> str:
    """For example "300 instances: 2 unproven, 40 pending. 1,200 runs: 1 failed, 160 pending."."""
    unsought = cells.unsought
    statuses = Sample(np.zeros((1, len(cells))), cells.status[None])
    total = cells.count()
    once = averaged(statuses, cells.originals(), AMONG_SOLVES).states
    tally = np.bincount(once, minlength=len(Status))
    missing = {
        "with no optimum sought": unsought,
        "unproven": tally[Status.TIME_LIMIT],
        "failed": tally[Status.FAILED],
        "pending": tally[Status.PENDING],
    }
    if unsought and unsought == total:
        text = _sentence(total, "instance", {}, "no optima sought")
    else:
        text = _sentence(total, "instance", missing, "all optima proven")
    if runs and cells.configurations:
        tally = np.sum([np.bincount(r, minlength=len(Status)) for r in cells.read("run_status")], 0)
        missing = {
            "over the time limit": tally[Status.TIME_LIMIT],
            "failed": tally[Status.FAILED],
            "pending": tally[Status.PENDING],
        }
        text += " " + _sentence(tally[Status.PENDING :].sum(), "run", missing, "all finished")
        if len(cells.repeats) > len(cells.configurations):
            text += " Repeats are averaged first."
    if cells.copies:
        text += f" Copies of an instance count once; the cube holds {len(cells):,} in all."
    return text


def _sentence(total: int, noun: str, missing: Mapping[str, int], otherwise: str) -> str:
    parts = ", ".join(f"{count:,} {why}" for why, count in missing.items() if count)
    return f"{counted(int(total), noun)}: {parts or otherwise}."

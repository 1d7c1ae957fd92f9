"""The sentences beneath tables and figures, which say what a reader must know to trust them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.provenance import study_of
from sweep.analysis.data.repeats import missing_repeats
from sweep.analysis.data.samples import AMONG_SOLVES, Sample, averaged
from sweep.analysis.data.workers import processors
from sweep.wording import counted
from tasks.evaluation.protocol import Status

_RULES = {
    "mean": "Repeats are averaged first.",
    "best": "Each instance counts with the best of its repeats.",
    "worst": "Each instance counts with the worst of its repeats.",
}
_TIMES = ("seconds", "best_seconds", "lp_seconds", "exact_seconds", "task_seconds")
_LEAST_JUDGED_SECONDS = 0.05
"""A shorter run may lose most of its time to a single switch of the operating system."""
_STARVED_SHARE = 2 / 3
"""A run whose processor time is below this share of its wall time has waited."""


def omissions(cells: Cells, runs: bool = True, rule: bool = True) -> str:
    """How many instances and `runs` have no value, and by which `rule` repeats were combined.

    For example "300 instances: 2 unproven, 40 pending. 1,200 runs: 1 failed, 160 pending."
    """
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
    if cells.has_built_in("optimum_taken") and (taken := cells.read("optimum_taken") == 1).any():
        text += f" For {cells.count(taken):,}, the optimum is from another cube, and has no time."
    if runs and cells.configurations:
        tally = np.sum([np.bincount(r, minlength=len(Status)) for r in cells.read("run_status")], 0)
        missing = {
            "over the time limit": tally[Status.TIME_LIMIT],
            "failed": tally[Status.FAILED],
            "pending": tally[Status.PENDING],
        }
        text += " " + _sentence(tally[Status.PENDING :].sum(), "run", missing, "all finished")
        text = " ".join([text, *on_repeats(cells, rule)])
    if cells.copies:
        text += f" Copies of an instance count once; the cube holds {len(cells):,} in all."
    return text


def on_repeats(cells: Cells, rule: bool = True) -> list[str]:
    """By which `rule` repeats were combined, and whether a selection has left some out."""
    is_repeated = len(cells.repeats) > len(cells.configurations)
    sentences = []
    if rule and (is_repeated or (cells.copies and cells.repeat_rule != "mean")):
        sentences.append(_RULES[cells.repeat_rule])
    if missing := missing_repeats(cells.cube, cells.configurations):
        sentences.append(missing)
    return sentences


def on_times(cells: Cells, measure: str) -> list[str]:
    """If the measure is a time, the reasons why its values may not be comparable."""
    is_processor_time = measure == "cpu_seconds" and cells.has_built_in(measure)
    if not (measure in (*_TIMES, *cells.timed) or is_processor_time):
        return []
    sentences = []
    if len(kinds := processors(cells)) > 1:
        sentences.append(f"Times come from {len(kinds)} different processors: {'; '.join(kinds)}.")
    if is_processor_time or measure == "task_seconds":
        return sentences
    if study_of(cells.cube).get("clock") == "cpu":
        sentences.append("Times are processor time.")
    elif cells.of_runs(measure):
        sentences += _starved_runs(cells)
    return sentences


def _starved_runs(cells: Cells) -> list[str]:
    """A sentence if some runs got much less processor time than wall time."""
    if not cells.has_built_in("cpu_seconds"):
        return []
    count, processor_seconds, wall_seconds = 0, 0.0, 0.0
    for wall, processor in zip(cells.read("seconds"), cells.read("cpu_seconds"), strict=True):
        is_starved = (wall >= _LEAST_JUDGED_SECONDS) & (processor < _STARVED_SHARE * wall)
        count += int(is_starved.sum())
        processor_seconds += processor[is_starved].sum()
        wall_seconds += wall[is_starved].sum()
    if not count:
        return []
    return [
        f"{counted(count, 'run')} got much less processor time than wall time "
        f"({processor_seconds / wall_seconds:.0%} of it), perhaps on a busy machine. "
        'Compare cpu_seconds, or run with clock = "cpu".'
    ]


def missing_values(cells: Cells, rows: pd.DataFrame, measure: str) -> list[str]:
    """What a reader must know if some runs give no value of a measure."""
    if measure in cells.timed:
        return ["A run with no answer by the checkpoint counts as infinite."]
    if measure in ("error", "error_bound") or not cells.of_runs(measure):
        return []
    if not rows["unproven"].any():
        return []
    return [f"An instance has no value where its run, or any repeat of it, lacks {measure}."]


def shared_draws(cells: Cells, by: Sequence[str]) -> list[str]:
    """A sentence if a row pools instances that are not independent."""
    axes = [axis for axis in by if axis in cells.axes]
    if cells.draws(axes) is None:
        return []
    *others, last = (axis for axis in cells.paired if axis not in by)
    pooled = f"{', '.join(others)} and {last}" if others else last
    return [f"Instances that differ only in {pooled} share a draw, and are one observation."]


def _sentence(total: int, noun: str, missing: Mapping[str, int], otherwise: str) -> str:
    parts = ", ".join(f"{count:,} {why}" for why, count in missing.items() if count)
    return f"{counted(int(total), noun)}: {parts or otherwise}."

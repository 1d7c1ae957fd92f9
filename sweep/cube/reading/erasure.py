"""Telling the user which results a command erases."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from sweep.cube.format.layout import Key
from sweep.wording import counted
from tasks.arrays import Mask
from tasks.evaluation.protocol import Status

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store


def count_finished_runs(store: "Store", chosen: Callable[[Key], Mask]) -> dict[str, int]:
    """How many finished runs each label has among the chosen cells. Labels with none are left out.

    `chosen` gives a mask for a block that broadcasts to its rows, algorithms and steps.
    """
    algorithms = store.layout.algorithms
    uses_step = np.array([traits.uses_step for traits in algorithms.values()], bool)
    counts = np.zeros(len(algorithms), np.int64)
    for key in store.occupied():
        finished = (store.read("run_status", key) >= Status.DONE) & chosen(key)
        # A run that takes no step is stored at every step, and counts once.
        counts += np.where(uses_step, finished.sum(axis=(0, 2)), finished.any(axis=2).sum(axis=0))
    return {label: count for label, count in zip(algorithms, counts.tolist(), strict=True) if count}


def describe_erasure(verb: str, runs: dict[str, int]) -> str:
    """A line with the total, as in "Erased 12 runs:", and then a line for each label."""
    if not runs:
        return f"{verb} no runs."
    lines = [f"  {label}: {counted(count, 'run')}" for label, count in runs.items()]
    return "\n".join([f"{verb} {counted(sum(runs.values()), 'run')}:", *lines])

"""A measure on each instance, and how repeats and copies are combined to give it."""

from collections.abc import Sequence
from math import nan
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.data.captions import ERRORS
from tasks.evaluation.protocol import Status

Array = NDArray[Any]

RepeatRule = Literal["mean", "best", "worst"]
"""Which of an algorithm's runs on an instance give its value there."""

UNPROVEN = len(Status)  # a further state: finished, but with no value or no optimum to compare
LEFT_OUT: dict[str, int] = {
    "unproven": UNPROVEN,
    "time_limit": Status.TIME_LIMIT,
    "failed": Status.FAILED,
    "pending": Status.PENDING,
}

# Where the repeats or copies of an instance differ in state, the one listed later wins.
_UNSETTLED = (Status.NOT_REQUESTED, Status.PENDING)
AMONG_RUNS = (*_UNSETTLED, Status.DONE, UNPROVEN, Status.TIME_LIMIT, Status.FAILED)
"""If a repeat fails or lacks the value, the mean of the others would flatter the algorithm."""
AMONG_ERRORS = (*_UNSETTLED, UNPROVEN, Status.DONE, Status.TIME_LIMIT, Status.FAILED)
"""An error is missing where a copy's optimum is unproven, which is not the algorithm's fault."""
AMONG_SOLVES = (*_UNSETTLED, Status.FAILED, Status.TIME_LIMIT, UNPROVEN, Status.DONE)
"""What is known of one copy is known of the instance."""


class Sample(NamedTuple):
    """One measure on every instance. A value is NaN unless its state is DONE."""

    values: Array
    states: Array

    def left_out(self) -> dict[str, int]:
        return {why: int(np.sum(self.states == state)) for why, state in LEFT_OUT.items()}


def precedence_of(measure: str) -> Sequence[int]:
    """Which state wins among the runs on one instance."""
    return AMONG_ERRORS if measure in ERRORS else AMONG_RUNS


def settled(values: Array, states: Array) -> Sample:
    """Keep only the values that are marked done, and mark the missing ones as unproven."""
    states = np.where((states == Status.DONE) & np.isnan(values), np.int8(UNPROVEN), states)
    return Sample(np.where(states == Status.DONE, values, nan), states)


def extreme_runs(runs: Sample, costs: Array, originals: Array | None, rule: RepeatRule) -> Sample:
    """The same runs, of which only those with the lowest or highest cost on each instance count.

    The others read as not requested. A run that gave no cost cannot be the best one, but it may
    have been the worst, so it stays under that rule.
    """
    badness = costs if rule == "best" else -costs
    least = np.fmin.reduce(badness, axis=0)
    if originals is not None:
        among_copies = np.full(len(least), nan)
        np.fmin.at(among_copies, originals, least)
        least = among_copies[originals]
    passed_over = badness > least
    if rule == "best":
        passed_over |= np.isnan(badness) & ~np.isnan(least)
    return Sample(runs.values, np.where(passed_over, np.int8(Status.NOT_REQUESTED), runs.states))


def averaged(repeats: Sample, originals: Array | None, precedence: Sequence[int]) -> Sample:
    """The mean over the rows, and over the columns that have one original.

    The mean is placed at the original. Its copies read as not requested.
    """
    if len(repeats.values) == 1 and originals is None:
        return Sample(repeats.values[0], repeats.states[0])
    done = repeats.states == Status.DONE
    total, count = np.sum(repeats.values, axis=0, where=done), done.sum(axis=0)
    ranks = np.argsort(precedence)[repeats.states].max(axis=0)
    if originals is not None:
        total, count = (np.bincount(originals, each, len(originals)) for each in (total, count))
        ranks, of_copies = np.zeros_like(ranks), ranks
        np.maximum.at(ranks, originals, of_copies)
    states = np.array(precedence, np.int8)[ranks]
    return Sample(np.where(states == Status.DONE, total / np.maximum(count, 1), nan), states)


def first_alike(codes: Array) -> Array:
    """For each code, the position of its first occurrence."""
    _, first, which = np.unique(codes, return_index=True, return_inverse=True)
    return first[which]

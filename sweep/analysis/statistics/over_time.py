"""The quality of the algorithms' answers at each checkpoint.

A run that has no answer yet, or never gives one, counts with an infinite cost. Left out, it would
flatter its algorithm: the slow runs are often those on the hard instances.
"""

from collections.abc import Iterator
from numbers import Real

import numpy as np
import pandas as pd

from sweep.analysis.data import samples
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.samples import Sample
from sweep.analysis.statistics.summary import describe
from tasks.errors import InputError
from tasks.evaluation.protocol import Status
from tasks.tolerances import SAME_COST

_STORED_AS = {"cost": "cost_at", "error": "error_at", "error_bound": "cost_at"}


def measure_over_time(cells: Cells, name: str | None) -> str:
    """Which of `cost`, `error` and `error_bound` a user asks for, if the cube can tell."""
    if not cells.checkpoints:
        raise InputError(
            "The cube has no checkpoints. Add some to the study, such as "
            "checkpoints = [0.01, 0.1, 1], and run it."
        )
    measure = (name or cells.error_measure).removesuffix("_at")
    if measure not in _STORED_AS:
        raise InputError(
            f"Checkpoints do not record {name!r}. Choose from: {', '.join(_STORED_AS)}."
        )
    cells.measure(_STORED_AS[measure])
    return measure


def means_over_time(cells: Cells, measure: str, configuration: Configuration) -> pd.DataFrame:
    """A row of `describe` for each checkpoint. The mean is infinite until every run has answered.

    `no_answer` counts the instances on which some run has none.
    """
    rows = []
    for runs in _runs_over_time(cells, measure, configuration):
        sample = _by_instance(cells, runs)
        row = describe(sample, np.zeros(len(cells), int), 1, cells.draws(), 0.95)
        rows.append(row.assign(no_answer=np.isinf(sample.values).sum()))
    return pd.concat(rows, ignore_index=True)


def shares_within(
    cells: Cells, measure: str, configuration: Configuration, within: float
) -> samples.Array:
    """At each checkpoint, the share of runs with an error of at most `within`.

    Each instance has the same weight, however many repeats it has.
    """
    if not (isinstance(within, Real) and 0 <= within < np.inf):
        raise InputError(f"within = {within!r} must be a share of 0 or more, such as 0.01 for 1%.")
    shares = []
    for errors, states in _runs_over_time(cells, measure, configuration):
        reached = _by_instance(cells, Sample(1.0 * (errors <= within + SAME_COST), states))
        known = reached.values[reached.states == Status.DONE]
        shares.append(known.mean() if len(known) else np.nan)
    return np.array(shares)


def _runs_over_time(cells: Cells, measure: str, configuration: Configuration) -> Iterator[Sample]:
    """For each checkpoint, the measure by repeat and instance."""
    for then in cells.at_each_checkpoint():
        values, states = then.each_repeat(_STORED_AS[measure], configuration)
        if measure == "error_bound":
            bound = cells.read("lower_bound")
            with np.errstate(divide="ignore", invalid="ignore"):
                values = np.where(values == bound, 0, values / bound - 1)
        runs = samples.settled(values, states)
        if cells.repeat_rule != "mean":
            originals = cells.originals() if cells.copies else None
            runs = samples.extreme_runs(runs, runs.values, originals, cells.repeat_rule)
        yield runs


def _by_instance(cells: Cells, runs: Sample) -> Sample:
    originals = cells.originals() if cells.copies else None
    done = np.where(runs.states == Status.DONE, runs.values, np.nan)
    return samples.averaged(Sample(done, runs.states), originals, samples.AMONG_ERRORS)

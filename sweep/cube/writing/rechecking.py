"""When an instance is solved again, as by `--redo optimum`: what is left of its earlier results."""

import numpy as np

from sweep.cube.format.variables import FOREIGN, SOLVE_RESULTS
from sweep.cube.storage.block import Block
from sweep.cube.writing.records import Records
from tasks.arrays import Ints, Mask
from tasks.evaluation.protocol import Status
from tasks.tolerances import BOUND_ROUNDING, SAME_LP_BOUND


def refuted_rows(block: Block, rows: Ints, records: Records) -> Ints:
    """The rows whose stored optimum or bounds the new solves show to be too high."""
    new = dict(zip(SOLVE_RESULTS, records.solve_values.T, strict=True))
    cheaper_solution = new["best_cost"] < block["lower_bound"][rows] * (1 - BOUND_ROUNDING)
    lower_lp_bound = new["lp_bound"] < block["lp_bound"][rows] * (1 - SAME_LP_BOUND)
    refuted: Ints = rows[cheaper_solution | lower_lp_bound]
    return refuted


def keep_proofs(block: Block, rows: Ints) -> None:
    """Of some solves that are to be tried again, have those with an optimum do only their LP.

    The sign is that the LP has no time. It is stored, so a resumed retry does not become a check.
    """
    if len(proven := rows[~np.isnan(block["optimum"][rows])]):
        block.edit("lp_seconds")[proven] = np.nan


def lacks_only_lp(block: Block, rows: Ints) -> Mask:
    """Which of some pending solves have an optimum that `keep_proofs` has let stand."""
    found: Mask = ~np.isnan(block["optimum"][rows]) & np.isnan(block["lp_seconds"][rows])
    return found


def reopen_runs_below_bound(block: Block, rows: Ints) -> None:
    """Ask again for the runs that cost less than a bound which came after them.

    The verifier then judges them as it would have, had they waited for the solve.
    """
    below = block["cost"][rows] < block["lower_bound"][rows, None, None] * (1 - BOUND_ROUNDING)
    if below.any():
        statuses = block["run_status"][rows]
        reopened = below & (statuses == Status.DONE)
        block.edit("run_status")[rows] = np.where(reopened, Status.PENDING, statuses)


def mark_pending(block: Block, rows: Ints) -> None:
    """Ask again for all that was ever asked of some instances."""
    for name, variable in block.layout.variables.items():
        if variable.is_status:
            asked = block[name][rows] != Status.NOT_REQUESTED
            block.edit(name)[rows] = np.where(asked, Status.PENDING, Status.NOT_REQUESTED)


def erase_results(block: Block, rows: Ints) -> None:
    """Erase the solve and the runs of some instances.

    Runs were checked against the false bound, and some of them used the false LP solution.
    """
    for name, variable in block.layout.variables.items():
        is_result = variable.per_run or variable.of_solutions or name in SOLVE_RESULTS
        if is_result and not variable.is_status and variable.measured_by != FOREIGN:
            block.edit(name)[rows] = np.nan


def withdraw_unconfirmed_proofs(
    block: Block, rows: Ints, records: Records, every_bound: bool
) -> int:
    """Where a new solve failed or reached its limit, an old optimum is only the best cost known.

    With `every_bound`, so goes a lower bound that proved no optimum. Runs that failed there are
    made again, since a false bound fails any answer below it. Returns the count of such optima.
    """
    had_optimum = ~np.isnan(block["optimum"][rows])
    unproven = np.isnan(records.solve_values[:, list(SOLVE_RESULTS).index("optimum")])
    doubted = (records.status > Status.DONE) & unproven & (had_optimum | every_bound)
    if not every_bound and doubted.any():
        doubted &= ~lacks_only_lp(block, rows)
    if len(unconfirmed := rows[doubted]):
        block.edit("optimum")[unconfirmed] = np.nan
        block.edit("lower_bound")[unconfirmed] = np.nan
        for name, variable in block.layout.variables.items():
            if variable.of_solutions and not (variable.per_run or variable.is_status):
                block.edit(name)[unconfirmed] = np.nan
        statuses = block["run_status"][unconfirmed]
        failed = statuses == Status.FAILED
        block.edit("run_status")[unconfirmed] = np.where(failed, Status.PENDING, statuses)
    return int((doubted & had_optimum).sum())

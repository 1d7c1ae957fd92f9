"""Entering a worker's records into a block in memory, and deriving the variables that follow."""

from collections.abc import Sequence

import numpy as np

from sweep.cube.format.layout import CubeLayout
from sweep.cube.format.variables import OF_THE_PROOF, RUN_RESULTS, SOLVE_RESULTS, YIELDING, Array
from sweep.cube.storage.block import Block
from sweep.cube.writing.records import Records
from sweep.cube.writing.unmeasured import UnmeasuredSolutions
from tasks.arrays import Floats, Ints, Mask
from tasks.evaluation.protocol import Run, Status
from tasks.tolerances import BOUND_ROUNDING, LAST_DIGITS


class RecordEntry:
    """Puts the records of a sweep at their cells in blocks. It needs no cube on disk."""

    def __init__(self, layout: CubeLayout, runs: Sequence[Run]) -> None:
        self._column = np.full(layout.tail("cost"), -1)
        """Along `algorithm` and `step`, which of the runs fills each cell; −1 for none."""
        self._measures: dict[str, int] = {}
        """For the status variable of each function that measures, which of the runs it is."""
        self._algorithm: dict[int, int] = {}
        """For each other run, its position along `algorithm`."""
        self._unmeasured = UnmeasuredSolutions(layout, runs)
        statuses = layout.measures
        for column, run in enumerate(runs):
            if run.algorithm in statuses:
                self._measures[statuses[run.algorithm]] = column
            else:
                algorithm, steps = layout.cells(run)
                self._column[algorithm, steps] = column
                self._algorithm[column] = algorithm

    def enter(self, block: Block, rows: Ints, records: Records) -> None:
        """Enter the records of some rows. The block's layout must have their further variables.

        Statuses change last, so an interrupt at any line leaves a block that is fit to save.
        """
        solved = records.status != 0
        made = (records.run_status[:, self._column] != 0) & (self._column >= 0)
        has_every_run, span = made.all(), _span(rows)

        def put_runs(name: str, values: Array) -> None:
            variable, new = block.layout.variables[name], values[:, self._column]
            if has_every_run:
                block.edit(name)[span] = new
                return
            cells = variable.broadcastable(made)
            if variable.of_solutions:  # which may also come for a run that was made earlier
                cells = cells | (~np.isnan(new) & (self._column >= 0))
            block.edit(name)[span] = np.where(cells, new, block[name][span])

        block.solutions += records.solutions.values()
        begun = records.has_solve
        _enter_solves(block, _span(rows[begun]), records.solve_values[begun])
        _clear_marks(block, rows, records)
        for index, name in enumerate(RUN_RESULTS):
            put_runs(name, records.run_values[..., index])
        for (name, variable), values in records.further.items():
            if block.layout.variables.get(name) != variable:
                continue  # It is one of ours, and has given way to a user's.
            if variable.per_run:
                put_runs(name, values)
            elif variable == YIELDING["peak_memory"]:
                block.edit(name)[span] = np.fmax(block[name][span], values)
            else:
                block.edit(name)[span] = np.where(np.isnan(values), block[name][span], values)
        if block.layout.checkpoints:
            put_runs("cost_at", self._anytime_costs(block, rows, records))
        derive(block, rows)
        earlier_seconds = np.fmax(block["task_seconds"][span], 0.0)
        block.edit("task_seconds")[span] = earlier_seconds + records.seconds

        put_runs("run_status", records.run_status)
        for name, column in self._measures.items():
            status = records.run_status[:, column]
            block.edit(name)[rows[status != 0]] = status[status != 0]
        block.edit("status")[rows[solved]] = records.status[solved]
        self._unmeasured.reopen(block, rows)

    def mark_pending(self, block: Block, rows: Ints, stages: Mask) -> None:
        """Ask again for some stages of some rows."""
        runs = stages[:, 1:]
        cells = runs[:, self._column] & (self._column >= 0)
        block.edit("run_status")[rows] = np.where(cells, Status.PENDING, block["run_status"][rows])
        for name, column in self._measures.items():
            block.edit(name)[rows[runs[:, column]]] = Status.PENDING
        block.edit("status")[rows[stages[:, 0]]] = Status.PENDING

    def _anytime_costs(self, block: Block, rows: Ints, records: Records) -> Floats:
        """By row, run and checkpoint, the cost of an anytime run's best answer by then, or NaN."""
        checkpoints = block.layout.checkpoints
        costs = np.full((*records.run_status.shape, len(checkpoints)), np.nan)
        starts = _seconds_before_runs(block, rows)
        for (row, column), improvements in records.improvements.items():
            seconds, cost = improvements.T
            start = starts[row, self._algorithm[column]]
            answers_by_then = np.searchsorted(start + seconds, checkpoints, side="right")
            costs[row, column] = np.append(np.nan, cost)[answers_by_then]
        return costs


def is_drawn_differently(block: Block, rows: Ints, records: Records) -> bool:
    """Whether any of the records is of another instance than the block has at its row."""
    drawn = records.solve_values[:, list(SOLVE_RESULTS).index("fingerprint")]
    return bool((np.abs(block["fingerprint"][rows] - drawn) > 0).any())


def _span(rows: Ints) -> Ints | slice:
    """The rows as a slice if they follow each other, as most do. NumPy then copies far less."""
    if len(rows) and (rows[1:] - rows[:-1] == 1).all():
        return slice(int(rows[0]), int(rows[-1]) + 1)
    return rows


def _clear_marks(block: Block, rows: Ints, records: Records) -> None:
    """Remove the marks of proofs that have been withdrawn, or that new ones replace."""
    for name in OF_THE_PROOF:
        if block.layout.variables.get(name) == YIELDING[name]:
            proven = ~np.isnan(records.solve_values[:, list(SOLVE_RESULTS).index("optimum")])
            block.edit(name)[rows[proven | np.isnan(block["optimum"][rows])]] = np.nan


def _enter_solves(block: Block, rows: Ints | slice, solve_values: Floats) -> None:
    """Enter solves. Where one is unproven or under way, the better of each bound stands."""
    if not len(solve_values):
        return
    new = dict(zip(SOLVE_RESULTS, solve_values.T, strict=True))
    unproven = np.isnan(new["optimum"])
    unrelaxed = np.isnan(new["lp_bound"]) & ~np.isnan(block["lp_bound"][rows])
    new["lp_seconds"] = np.where(unrelaxed, np.nan, new["lp_seconds"])
    for name, better in (
        ("lower_bound", np.fmax),
        ("best_cost", np.fmin),
        ("exact_seconds", np.fmax),
    ):
        new[name] = np.where(unproven, better(block[name][rows], new[name]), new[name])
    for name, values in new.items():
        block.edit(name)[rows] = np.where(np.isnan(values), block[name][rows], values)


def derive(block: Block, rows: Ints) -> None:
    """Bring the variables that follow from the others up to date."""
    span = _span(rows)
    optimum = block["optimum"][span]
    if block.layout.variables.get("optimum_taken") == YIELDING["optimum_taken"]:
        # The time of an earlier attempt here would pass for that of the proof.
        block.edit("exact_seconds")[rows[block["optimum_taken"][rows] == 1]] = np.nan
    bound = block["lower_bound"][span, None, None]
    cost = _rounded_to_bound(block["cost"][span], bound)
    block.edit("cost")[span] = cost
    best = np.fmin(block["best_cost"][span], np.fmin.reduce(cost, axis=(1, 2), initial=np.nan))
    block.edit("best_cost")[span] = np.where(np.isnan(optimum), best, optimum)
    block.edit("integrality_gap")[span] = _ratio(optimum, block["lp_bound"][span])
    block.edit("error")[span] = _ratio(cost, optimum[:, None, None]) - 1
    block.edit("error_bound")[span] = _ratio(cost, bound) - 1
    derive_at_checkpoints(block, rows)


def derive_at_checkpoints(block: Block, rows: Ints) -> None:
    """Bring `error_at` up to date, and `cost_at` of the runs that answered once."""
    if not block.layout.checkpoints:
        return
    answered = _seconds_before_runs(block, rows)[..., None] + block["seconds"][rows]
    in_time = answered[..., None] <= np.array(block.layout.checkpoints)
    cost_at = np.where(in_time, block["cost"][rows][..., None], np.nan)
    if "best_answer" in block.layout.variables:
        anytime = ~np.isnan(block["best_answer"][rows])
        cost_at[anytime] = block["cost_at"][rows][anytime]
    cost_at = _rounded_to_bound(cost_at, block["lower_bound"][rows, None, None, None])
    block.edit("cost_at")[rows] = cost_at
    block.edit("error_at")[rows] = _ratio(cost_at, block["optimum"][rows, None, None, None]) - 1


def _seconds_before_runs(block: Block, rows: Ints) -> Floats:
    """By row and algorithm, the LP's time if the algorithm needs the LP, and else 0."""
    return np.where(block.layout.uses_relaxation, block["lp_seconds"][rows, None], 0.0)


def _rounded_to_bound(cost: Floats, bound: Floats) -> Floats:
    """A cost that meets its bound except for rounding is that bound, whichever was stored first."""
    excess = cost - bound
    meets = (excess <= LAST_DIGITS * bound) & (excess >= -BOUND_ROUNDING * bound)
    return np.where(meets, bound, cost)


def _ratio(above: Array, below: Array) -> Array:
    """The quotient, with 0 / 0 = 1: a solution that costs nothing has no error."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(above == below, 1.0, above / below)

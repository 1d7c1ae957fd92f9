"""Finding the solutions that a measure of solutions has no value for."""

from collections.abc import Sequence

import numpy as np

from sweep.cube.format.layout import CubeLayout
from sweep.cube.format.variables import YIELDING
from sweep.cube.storage.block import Block
from tasks.arrays import Ints, Mask
from tasks.evaluation.protocol import Run, Status


class UnmeasuredSolutions:
    """Tells which finished runs of a study, and which optima, lack one of its measures.

    That follows from the values alone, so it also holds for a cube that was merged, or extended by
    a study without the measure.
    """

    def __init__(self, layout: CubeLayout, runs: Sequence[Run]) -> None:
        statuses = layout.measures
        self.measures = {
            run.algorithm: statuses[run.algorithm]
            for run in runs
            if run.algorithm in statuses and layout.variables[statuses[run.algorithm]].of_solutions
        }
        """The study's measures of solutions, each with the name of its status."""
        made = [run for run in runs if run.algorithm not in statuses]
        self.solutions: list[Run | None] = [None, *made]
        """Whose solution each column of `lacking` stands for. None is the optimum."""
        places = [layout.cells(run) for run in made]
        self._algorithms = [algorithm for algorithm, _ in places]
        self._steps = [steps.start or 0 for _, steps in places]

    def lacking(self, block: Block, rows: Ints, measure: str) -> Mask:
        """By row, the solutions for which none of the measure's variables has a value."""
        is_solved = (block["status"][rows] >= Status.DONE) & ~np.isnan(block["optimum"][rows])
        is_done = block["run_status"][rows][:, self._algorithms, self._steps] == Status.DONE
        for per_run, lacks in (False, is_solved), (True, is_done):
            names = _variables(block.layout, measure, per_run)
            if not names and _has_given_way(block.layout, measure, per_run):
                lacks[:] = False
            for name in names:
                values = block[name][rows]
                lacks &= np.isnan(values[:, self._algorithms, self._steps] if per_run else values)
        return np.column_stack([is_solved, is_done])

    def reopen(self, block: Block, rows: Ints) -> None:
        """Ask again for each measure that counts as done, where a solution lacks it."""
        for measure, status in self.measures.items():
            done = rows[block[status][rows] == Status.DONE]
            if len(behind := done[self.lacking(block, done, measure).any(axis=1)]):
                block.edit(status)[behind] = Status.PENDING


def erase_measure(block: Block, rows: Ints, measure: str) -> None:
    for per_run in False, True:
        for name in _variables(block.layout, measure, per_run):
            block.edit(name)[rows] = np.nan


def _variables(layout: CubeLayout, measure: str, per_run: bool) -> list[str]:
    return [
        name
        for name, each in layout.variables.items()
        if each.of_solutions == measure and each.per_run == per_run and not each.is_status
    ]


def _has_given_way(layout: CubeLayout, measure: str, per_run: bool) -> bool:
    """Whether it is a built-in measure, and the user has taken the names of all its variables."""
    names = [k for k, v in YIELDING.items() if v.of_solutions == measure and v.per_run == per_run]
    return bool(names) and all(map(layout.user_has, names))

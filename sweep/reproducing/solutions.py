"""`sweep.load_solution`."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from sweep.cube.storage.notes import find_solutions, solution_key, solutions_file
from sweep.reproducing.stored import Cube, StoredInstance
from tasks.errors import InputError
from tasks.evaluation.kept import decode
from tasks.evaluation.protocol import Run, Status
from tasks.solution import Solution
from tasks.tolerances import BOUND_ROUNDING


def load_solution(path: Cube, /, algorithm: str | None = None, **coordinates: Any) -> Solution:
    """A solution that a study with `keep_solutions` stored, or the best of an unproven solve.

    Parameters
    ----------
    path : str, path or xarray.Dataset
        The cube.
    algorithm : str, optional
        A label along `algorithm`. Without it, the one that a selection has picked, or else
        the solver's best solution.
    **coordinates
        A value for each axis that has several: those of the instance, `step` and `repeat`.

    Examples
    --------
    >>> where = {"clients": 20, "facilities": 10, "cost_ratio": 4, "replicate": 3}
    >>> len(sweep.load_solution("out.zarr", algorithm="jv", step=10, **where).assignment)
    20
    """
    coordinates.pop("study", None)  # no code is needed
    stored = StoredInstance(path, coordinates)
    return _solution(stored, stored.run(algorithm))


def kept_solutions(stored: StoredInstance) -> Iterator[tuple[Run | None, Solution]]:
    """The optimum's solution and each run's, where they were kept."""
    proven = [] if math.isnan(stored.value("optimum")) else [None]
    for run in [*proven, *stored.runs]:
        with suppress(InputError):
            yield run, _solution(stored, run)


def _solution(stored: StoredInstance, run: Run | None) -> Solution:
    status = Status(int(stored.value("run_status" if run else "status", run) or 0))
    unproven_solve = run is None and stored.value("best_cost") >= 0  # stopped, or under way
    if status != Status.DONE and not unproven_solve:
        what = run.algorithm if run else "the solve"
        raise InputError(
            f"There is no solution here: the status of {what} is {status.name.lower()}."
        )
    key = solution_key(int(stored.value("fingerprint")), stored.seed, run)
    kept = list(find_solutions(stored.note(solutions_file(key)) or b"", key))
    if not math.isnan(cost := stored.value("cost" if run else "optimum", run)):
        kept = [each for each in kept if math.isclose(each[0], cost, rel_tol=BOUND_ROUNDING)]
    if not kept:
        raise InputError(
            "That solution was not kept: its study had no keep_solutions = true, or no exact "
            "solve, or the cube's notes were not copied. sweep.replay recomputes it."
        )
    _, text = kept[-1] if run else min(kept, key=lambda each: each[0])
    opened, assignment = decode(text)
    if run is None:
        return Solution(opened, assignment)
    rounds = stored.value("rounds", run)
    return Solution(
        opened, assignment, None if math.isnan(rounds) else int(rounds), stored.measures_of(run)
    )

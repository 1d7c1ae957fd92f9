"""`sweep.load_solution`."""

import math
from typing import Any

from sweep.cube.storage.notes import find_solutions, solution_key, solutions_file
from sweep.reproducing.place import Cube, Place
from tasks.errors import InputError
from tasks.evaluation.kept import decode
from tasks.evaluation.protocol import Status
from tasks.solution import Solution

_ROUNDING = 1e-11
"""A stored cost may be the bound that the solution meets but for rounding."""


def load_solution(path: Cube, /, algorithm: str | None = None, **coordinates: Any) -> Solution:
    """A solution that a study with `keep_solutions` stored.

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
    place = Place(path, coordinates)
    run = place.run(algorithm)
    status = Status(int(place.value("run_status" if run else "status", run) or 0))
    if status != Status.DONE and (run or status != Status.TIME_LIMIT):
        what = run.algorithm if run else "the solve"
        raise InputError(
            f"There is no solution here: the status of {what} is {status.name.lower()}."
        )
    key = solution_key(int(place.value("fingerprint")), place.seed, run)
    kept = list(find_solutions(place.note(solutions_file(key)) or b"", key))
    if not math.isnan(cost := place.value("cost" if run else "optimum", run)):
        kept = [each for each in kept if math.isclose(each[0], cost, rel_tol=_ROUNDING)]
    if not kept:
        raise InputError(
            "That solution was not kept: its study had no keep_solutions = true, or no exact "
            "solve, or the cube's notes did not come along. sweep.replay makes it again."
        )
    opened, assignment = decode((kept[-1] if run else min(kept, key=lambda each: each[0]))[1])
    if run is None:
        return Solution(opened, assignment)
    rounds = place.value("rounds", run)
    return Solution(
        opened, assignment, None if math.isnan(rounds) else int(rounds), place.measures_of(run)
    )

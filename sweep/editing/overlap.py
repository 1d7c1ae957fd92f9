"""Merging one block: where cubes overlap, the more finished result wins, and else the first."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from sweep.cube.format.variables import MEASURED, Array
from sweep.cube.storage.block import Block
from sweep.cube.writing.writer import derive
from sweep.wording import spelled
from tasks.arrays import Ints, Mask
from tasks.errors import InputError
from tasks.evaluation.protocol import Status

Read = Callable[[str], Array]

_PREFERENCE = (Status.NOT_REQUESTED, Status.PENDING, Status.FAILED, Status.TIME_LIMIT, Status.DONE)
_RANK = np.argsort(_PREFERENCE)
_BETTER = {"lower_bound": np.fmax, "best_cost": np.fmin, "task_seconds": np.fmax}
_SAME_COST = 1e-10


def absorb(block: Block, rows: Ints, read: Read, source: Path) -> None:
    """Take in one cube's results at some rows."""
    variables = block.layout.variables
    # Statuses first: a sweep that is still writing the source stores them after their values.
    new = {name: read(name) for name in sorted(variables, key=lambda k: not variables[k].is_status)}
    overlap = block["status"][rows] != Status.NOT_REQUESTED
    if overlap.any():
        old = {name: block[name][rows] for name in variables}
        _check_same(old, new, lambda place: _where(block, rows[place], source))
        solve_wins = _solve_rank(new) > _solve_rank(old)
        run_wins = _RANK[new["run_status"]] > _RANK[old["run_status"]]
        for name, variable in variables.items():
            if name in _BETTER:
                new[name] = _BETTER[name](old[name], new[name])
            elif variable.per_run:
                new[name] = np.where(run_wins, new[name], old[name])
            elif variable.is_status:
                wins = solve_wins if name == "status" else _RANK[new[name]] > _RANK[old[name]]
                new[name] = np.where(wins, new[name], old[name])
            else:
                wins = (solve_wins & (name in MEASURED) & ~np.isnan(new[name])) | np.isnan(
                    old[name]
                )
                new[name] = np.where(wins, new[name], old[name])
        new["lower_bound"] = np.where(np.isnan(new["optimum"]), new["lower_bound"], new["optimum"])
    for name, values in new.items():
        block.edit(name)[rows] = values
    if overlap.any():
        derive(block, rows[overlap])


def _solve_rank(values: dict[str, Array]) -> Array:
    """A proof beats a solve that sought none."""
    rank: Array = _RANK[values["status"]] + (
        (values["status"] == Status.DONE) & ~np.isnan(values["optimum"])
    )
    return rank


def _check_same(old: dict[str, Array], new: dict[str, Array], where: Callable[[int], str]) -> None:
    bound, cost = (better(old[name], new[name]) for name, better in list(_BETTER.items())[:2])
    faults: dict[str, Mask] = {
        "a different fingerprint, so it is another instance": np.abs(
            old["fingerprint"] - new["fingerprint"]
        )
        > 0,
        "a different optimum": np.abs(old["optimum"] - new["optimum"])
        > _SAME_COST * old["optimum"],
        "a bound or a cost that contradicts its optimum": bound > cost * (1 + _SAME_COST),
    }
    for fault, found in faults.items():
        if found.any():
            raise InputError(
                f"{where(int(found.argmax()))} has, beside an earlier cube, {fault}. They cannot "
                "be merged. Compare the versions in their histories, and run one of them again."
            )


def _where(block: Block, row: int, source: Path) -> str:
    index = block.layout.indices(block.key, np.array([row]))[0].tolist()
    return (
        f"{source}, at {' '.join(spelled(block.layout.point(index) | {'replicate': index[-1]}))},"
    )

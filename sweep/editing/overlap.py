"""Merging one block. Where cubes overlap, the more finished result wins, or else the first."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from sweep.cube.format.variables import OF_THE_PROOF, SOLVE_RESULTS, YIELDING, Array, Variable
from sweep.cube.storage.block import Block
from sweep.cube.writing.entering import derive, derive_at_checkpoints
from sweep.wording import spelled
from tasks.arrays import Ints, Mask
from tasks.errors import InputError
from tasks.evaluation.protocol import Status
from tasks.tolerances import BOUND_ROUNDING

Read = Callable[[str], Array]
Values = dict[str, Array]

_PREFERENCE = (Status.NOT_REQUESTED, Status.PENDING, Status.FAILED, Status.TIME_LIMIT, Status.DONE)
_RANK = np.argsort(_PREFERENCE)
"""Indexed by a status, how finished it is."""
_BETTER = {"lower_bound": np.fmax, "best_cost": np.fmin, "task_seconds": np.fmax}


def absorb(block: Block, rows: Ints, read: Read, source: Path) -> None:
    """Put the results of the cube `source` into some rows of the merged block."""
    variables = block.layout.variables
    new = {name: read(name) for name in variables}
    overlap = block["status"][rows] != Status.NOT_REQUESTED
    if overlap.any():
        old = {name: block[name][rows] for name in variables}
        _check_same(old, new, lambda place: _where(block, rows[place], source))
        new = _combined(old, new, variables)
    for name, values in new.items():
        block.edit(name)[rows] = values
    if overlap.any():
        derive(block, rows[overlap])
    derive_at_checkpoints(block, rows)  # of which the source may have had fewer


def _combined(old: Values, new: Values, variables: dict[str, Variable]) -> Values:
    """For each variable and cell, the value that stands."""
    solve_wins = _solve_rank(new, variables) > _solve_rank(old, variables)
    proof_wins = np.isnan(old["optimum"]) | (solve_wins & ~np.isnan(new["optimum"]))
    run_wins = _RANK[new["run_status"]] > _RANK[old["run_status"]]
    combined = {name: better(old[name], new[name]) for name, better in _BETTER.items()}
    for name, variable in variables.items():
        if name in _BETTER:
            continue
        if variable.per_run:
            wins = variable.broadcastable(run_wins)
            if variable.of_solutions:  # Only one cube may have measured the same answer.
                wins = wins | (np.isnan(old[name]) & (old["cost"] == new["cost"]))
        elif variable == YIELDING["peak_memory"]:
            wins = np.isnan(old[name]) | (new[name] > old[name])
        elif name in OF_THE_PROOF and variable == YIELDING[name]:
            wins = proof_wins
        elif name == "status" or (name == "worker" and variable == YIELDING[name]):
            wins = solve_wins
        elif variable.is_status:
            wins = _RANK[new[name]] > _RANK[old[name]]
        elif name in SOLVE_RESULTS:
            wins = np.isnan(old[name]) | (solve_wins & ~np.isnan(new[name]))
        else:
            wins = np.isnan(old[name])
        combined[name] = np.where(wins, new[name], old[name])
    optimum = combined["optimum"]
    combined["lower_bound"] = np.where(np.isnan(optimum), combined["lower_bound"], optimum)
    return combined


def _solve_rank(values: Values, variables: dict[str, Variable]) -> Array:
    """How finished each solve is. Of two with one status, a proof ranks above a solve with none.

    An optimum from another cube ranks between the two, since it has no time of its own.
    """
    rank: Array = _RANK[values["status"]] + 0.75 * ~np.isnan(values["optimum"])
    if variables.get("optimum_taken") == YIELDING["optimum_taken"]:
        rank = rank - 0.5 * (values["optimum_taken"] == 1)
    return rank


def _check_same(old: Values, new: Values, where: Callable[[int], str]) -> None:
    """Refuse results that cannot both be true of one instance. `where` describes a row."""
    other_instance = np.abs(old["fingerprint"] - new["fingerprint"]) > 0
    other_optimum = np.abs(old["optimum"] - new["optimum"]) > BOUND_ROUNDING * old["optimum"]
    bound = np.fmax(old["lower_bound"], new["lower_bound"])
    cost = np.fmin(old["best_cost"], new["best_cost"])
    faults: dict[str, Mask] = {
        "a different fingerprint, so it is another instance": other_instance,
        "a different optimum": other_optimum,
        "a bound or a cost that contradicts its optimum": bound > cost * (1 + BOUND_ROUNDING),
    }
    for fault, found in faults.items():
        if found.any():
            raise InputError(
                f"{where(int(found.argmax()))} has, compared with an earlier cube, {fault}. "
                "They cannot be merged. Compare the versions in their histories, and run one of "
                "them again."
            )


def _where(block: Block, row: int, source: Path) -> str:
    index = block.layout.indices(block.key, np.array([row]))[0].tolist()
    instance = block.layout.point(index) | {"replicate": index[-1]}
    return f"{source}, at {' '.join(spelled(instance))},"

"""The statuses and failures among any cells of a Dataset.

Failures have their messages only if the Dataset still knows the folder that it was opened from.
`sweep.cube.reading.statuses` gives the same for a whole cube's folder, without xarray.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.samples import Array
from sweep.analysis.data.selection import is_status
from sweep.cube.locations import read_note
from sweep.cube.reading.statuses import FailedCell, StatusCounts, by_status
from sweep.cube.storage.notes import MESSAGES, Note, parse_notes
from sweep.user_input import plain
from sweep.wording import spell
from tasks.evaluation.protocol import Status

_Stage = tuple[str | None, float | None]
"""An algorithm or a function that measures, and its step. The solve has neither."""


def measuring_functions(cells: Cells) -> list[str]:
    """The functions that measure instances. Each has a status variable."""
    names = [name for name in cells.variables if name not in ("status", "run_status")]
    return [name.removesuffix("_status") for name in names if is_status(cells.cube, name)]


def count_statuses(cells: Cells) -> StatusCounts:
    counts = StatusCounts(solves=by_status(cells.status))
    for statuses in cells.read("run_status"):
        counts.runs += by_status(statuses)
    for function in measuring_functions(cells):
        counts.measures += by_status(cells.read(f"{function}_status"))
    return counts


def failures(cells: Cells, most: int | None = None) -> list[FailedCell]:
    """The cells that failed or reached their limit, or the first `most`."""
    stopped = list(islice(_stopped(cells), most))
    if not stopped:
        return []
    instances = np.array([instance for instance, _, _ in stopped])
    coordinates = {axis: cells.coordinate(axis, instances).tolist() for axis in cells.axes}
    notes = _notes(cells)
    found = []
    for row, (_, stage, status) in enumerate(stopped):
        where: dict[str, Any] = {axis: plain(at[row], ()) for axis, at in coordinates.items()}
        candidates = notes.get((stage, where.get("replicate")), [])
        note = next((note for note in reversed(candidates) if _is_at(note, where)), None)
        message, worker = (note.message, note.worker) if note else ("", "")
        found.append(FailedCell(where, *stage, status, message, worker))
    return found


def _stopped(cells: Cells) -> Iterator[tuple[int, _Stage, Status]]:
    """The stages that failed or reached their limit: an instance's solve, runs and measures."""
    stages: dict[_Stage, Array] = {(None, None): cells.status}
    for repeat, statuses in zip(cells.repeats, cells.read("run_status"), strict=True):
        stages[repeat.run] = statuses
    for function in measuring_functions(cells):
        stages[function, None] = cells.read(f"{function}_status")
    # The two highest statuses are TIME_LIMIT and FAILED.
    anywhere = np.zeros(len(cells), bool)
    for statuses in stages.values():
        anywhere |= statuses >= Status.TIME_LIMIT
    for instance in np.flatnonzero(anywhere).tolist():
        for stage, statuses in stages.items():
            if statuses[instance] >= Status.TIME_LIMIT:
                yield instance, stage, Status(statuses[instance])


def _notes(cells: Cells) -> dict[tuple[_Stage, int | None], list[Note]]:
    """The cube's messages by stage and replicate, the oldest first."""
    source = cells.cube.encoding.get("source")
    content = read_note(source, MESSAGES) if source else None
    notes: dict[tuple[_Stage, int | None], list[Note]] = defaultdict(list)
    for note in parse_notes((content or b"").splitlines()):
        for replicate in note.replicates:
            notes[(note.algorithm, note.step), replicate].append(note)
    return notes


def _is_at(note: Note, where: dict[str, Any]) -> bool:
    shared = where.keys() & note.point.keys()
    return all(spell(note.point[axis]) == spell(where[axis]) for axis in shared)

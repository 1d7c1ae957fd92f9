"""The first failures among some cells, with their messages where the notes have come along."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from sweep.analysis.data.cells import Array, Cells
from sweep.analysis.data.selection import is_status
from sweep.analysis.tables.render import NO_VALUE, Table
from sweep.cube.locations import read_note
from sweep.cube.storage.notes import MESSAGES, Note, parse_notes
from sweep.user_input import plain
from sweep.wording import spell, spelled
from tasks.evaluation.protocol import Run, Status

MAX_FAILURES = 15

_SOLVE = Run("", None)


def failure_table(cells: Cells) -> Table:
    found = list(islice(_stopped(cells), MAX_FAILURES + 1))
    source = cells.cube.encoding.get("source")
    content = read_note(source, MESSAGES) if found and source else None
    notes = list(parse_notes((content or b"").splitlines()))
    rows = []
    for instance, run in found[:MAX_FAILURES]:
        place = np.array([instance])
        where = {axis: plain(cells.coordinate(axis, place).item(), ()) for axis in cells.axes}
        messages = [note.message for note in notes if _is_about(note, where, run)]
        name = (run.algorithm or "the solve") + ("" if run.step is None else f"@{run.step:g}")
        rows.append(
            (" ".join(spelled(where)), name, messages[-1].strip() if messages else NO_VALUE)
        )
    note = f"These are the first {MAX_FAILURES}. " if len(found) > MAX_FAILURES else ""
    note += "“sweep status” gives the command that replays each failure."
    return Table("Failures and time limits", ("instance", "run", "message"), rows, 3, note)


def _stopped(cells: Cells) -> Iterator[tuple[int, Run]]:
    """By instance: its solve, its runs, and the functions that measure it."""
    statuses: list[tuple[Run, Array]] = [(_SOLVE, cells.status)]
    statuses += zip((each.run for each in cells.repeats), cells.read("run_status"), strict=True)
    for name in cells.variables:
        if is_status(cells.cube, name) and name not in ("status", "run_status"):
            statuses.append((Run(name.removesuffix("_status"), None), cells.read(name)))
    anywhere = np.zeros(len(cells), bool)
    for _, status in statuses:
        anywhere |= status >= Status.TIME_LIMIT
    for instance in np.flatnonzero(anywhere).tolist():
        yield from ((instance, run) for run, of in statuses if of[instance] >= Status.TIME_LIMIT)


def _is_about(note: Note, where: dict[str, object], run: Run) -> bool:
    return (
        (note.algorithm or "", note.step) == run
        and where.get("replicate") in note.replicates
        and all(spell(note.point[k]) == spell(where[k]) for k in where.keys() & note.point.keys())
    )

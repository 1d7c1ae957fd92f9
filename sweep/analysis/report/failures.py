"""The first failures among some cells, with their messages where the notes have come along."""

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.statuses import failures
from sweep.analysis.tables.render import NO_VALUE, Table
from sweep.wording import spelled

MAX_FAILURES = 15


def failure_table(cells: Cells) -> Table:
    found = failures(cells, MAX_FAILURES + 1)
    rows = []
    for failure in found[:MAX_FAILURES]:
        name = failure.algorithm or "the solve"
        if failure.step is not None:
            name += f"@{failure.step:g}"
        rows.append((" ".join(spelled(failure.where)), name, failure.message.strip() or NO_VALUE))
    note = "“sweep status” gives the command that replays each failure."
    if len(found) > MAX_FAILURES:
        note = f"These are the first {MAX_FAILURES}. {note}"
    return Table("Failures and time limits", ("instance", "run", "message"), rows, 3, note)

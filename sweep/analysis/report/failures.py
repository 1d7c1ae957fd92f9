"""The first failures among some cells, with their causes where the notes have come along."""

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.statuses import failures
from sweep.analysis.tables.render import NO_VALUE, Table
from sweep.wording import spelled

MAX_FAILURES = 15

_PYTHON_HEADING = "Traceback (most recent call last):"


def failure_table(cells: Cells) -> Table:
    found = failures(cells, MAX_FAILURES + 1)
    rows = []
    for failure in found[:MAX_FAILURES]:
        name = failure.algorithm or "the solve"
        if failure.step is not None:
            name += f"@{failure.step:g}"
        rows.append(
            (
                " ".join(spelled(failure.where)),
                name,
                failure.worker or NO_VALUE,
                _cause(failure.message),
            )
        )
    note = "“sweep status” gives whole messages, and the command that replays each failure."
    if len(found) > MAX_FAILURES:
        note = f"These are the first {MAX_FAILURES}. {note}"
    return Table(
        "Failures and time limits", ("instance", "run", "worker", "message"), rows, 4, note
    )


def _cause(message: str) -> str:
    """The line that gives the cause. A report is shared, and a traceback would show local paths.

    A message starts with its cause. But older cubes hold bare tracebacks, in which Python gives
    the cause after the indented frames.
    """
    if message.startswith(_PYTHON_HEADING):
        message = message.rpartition(_PYTHON_HEADING)[2]
    return next((line for line in message.splitlines() if line[:1].strip()), NO_VALUE)

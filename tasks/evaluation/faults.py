"""What a stage of a sweep may raise, and the message that is stored for it."""

import traceback

from tasks.exact.solver import NoSolution
from tasks.solution import WrongAnswer

FAULTS = (Exception, SystemExit, KeyboardInterrupt)


def explained(error: BaseException) -> str:
    """The message for a failure, whose first line gives the cause.

    A traceback follows, unless the fault is in the answer or the limit.
    """
    if isinstance(error, WrongAnswer | NoSolution):
        return str(error)
    cause = traceback.format_exception_only(error)[0].splitlines()[0]
    return cause + "\n" + "".join(traceback.format_exception(error))

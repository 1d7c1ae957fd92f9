"""Stopping a solver: after a measured amount of work, or at Ctrl-C.

python-mip has no callback for HiGHS, so this module reaches past it to the C interface that it has
loaded. Those names are private. So the package holds python-mip below its next release, and
tests/tasks/exact/test_backend.py checks each use.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import mip

from tasks import clock

_SIMPLEX_INTERRUPT, _IPM_INTERRUPT, _MIP_INTERRUPT = _INTERRUPTS = 1, 2, 6
"""The kinds of callback (kHighsCallback…) by which HiGHS's methods ask whether they should stop."""
_STEPS_PER_ROUND = 250
"""What HiGHS is charged for a round of cuts at the root, beside its simplex iterations."""
_STEPS_PER_NODE = 50
"""The steps that CBC is charged for a node."""


@dataclass
class Turn:
    """The work that a MIP solver may do, in steps that each take about one simplex iteration.

    Steps are counted, not timed, so a turn ends at the same point on every machine.
    """

    trial: int
    """The steps that it gets in any case."""
    most: int
    """The steps that it gets for as long as its bound is above `rival`."""
    rival: float
    """The bound to beat, in the model's terms."""
    steps_taken: int = 0
    """The steps taken so far."""

    def is_over(self, bound: float) -> bool:
        return self.steps_taken >= (self.most if bound > self.rival else self.trial)

    def spend_on_nodes(self) -> int:
        """A limit on the nodes for CBC, which tells nothing while it runs."""
        self.steps_taken += self.trial
        return self.trial // _STEPS_PER_NODE + 1


@contextmanager
def watching(model: Any, deadline: float, turn: Turn | None = None) -> Iterator[None]:
    """Stop HiGHS on this model when its turn is over, or the clock has been expired.

    Python runs a signal's handler when HiGHS calls back. What the handler raises is raised here.
    """
    highs, ffi = model.solver, _interface()
    library, raised = highs._lib, list[BaseException]()
    iterations = 0

    def read(state: Any, name: bytes, kind: str) -> Any:
        return ffi.cast(kind, library.Highs_getCallbackDataOutItem(state, name))[0]

    def look(kind: int, _message: Any, state: Any, answer: Any, _own: Any) -> None:
        nonlocal iterations
        stop = bool(raised) or clock.now() >= deadline
        if turn and kind == _MIP_INTERRUPT and not stop:
            before, iterations = iterations, read(state, b"mip_total_lp_iterations", "int64_t*")
            turn.steps_taken += max(iterations - before, 0)
            if read(state, b"mip_node_count", "int64_t*") == 0:
                turn.steps_taken += _STEPS_PER_ROUND
            stop = stop or turn.is_over(read(state, b"mip_dual_bound", "double*"))
        answer.user_interrupt = bool(stop)

    def status() -> Any:
        try:
            return type(highs).get_status(highs)
        except KeyError:  # python-mip has no entry for an interrupted search
            found = highs._has_primal_solution()
            return mip.OptimizationStatus["FEASIBLE" if found else "NO_SOLUTION_FOUND"]

    def keep(_kind: type, error: BaseException, _traceback: Any) -> None:
        raised.append(error)

    callback = ffi.callback("HighsCCallbackType", look, onerror=keep)
    library.Highs_setCallback(highs._model, callback, ffi.NULL)
    for kind in _INTERRUPTS:
        library.Highs_startCallback(highs._model, kind)
    highs.get_status = status
    try:
        yield
    finally:
        for kind in _INTERRUPTS:
            library.Highs_stopCallback(highs._model, kind)
        del highs.get_status
    if raised:
        raise raised[0]


@cache
def _interface() -> Any:
    """python-mip's declarations, and one more: its own copy of the callback's data is outdated."""
    with clock.paused():
        declaration = "const void* Highs_getCallbackDataOutItem(const void*, const char*);"
        mip.highs.ffi.cdef(declaration, override=True)
    return mip.highs.ffi

"""One instance of facility location: build or read it, solve it, run algorithms, verify.

Start reading at `instance.py`, which states the problem, and `evaluation/solving.py`, which solves
it. `points.py`, `pairs.py` and `leasing.py` are the other kinds of instance, and `model` has the
parts that they share. `ranked.py` and `form.py` give the arrays that compiled code works on.

The folders hold the exact solver (`exact`), the approximation algorithms (`algorithms`), random
instances (`families`) and the readers and writers of files (`formats`).
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tasks.errors import InputError
    from tasks.evaluation.solving import solve
    from tasks.formats import read_instance
    from tasks.instance import Instance
    from tasks.leasing import LeasingInstance
    from tasks.model.schedule import Booking, Lease
    from tasks.points import PointInstance
    from tasks.relaxation import Relaxation
    from tasks.result import Result
    from tasks.solution import Solution

__all__ = [
    "Booking",
    "InputError",
    "Instance",
    "Lease",
    "LeasingInstance",
    "PointInstance",
    "Relaxation",
    "Result",
    "Solution",
    "read_instance",
    "solve",
]

# Names load on first use, so that a driver or `sweep --help` never pays for numba or python-mip.
_HOMES = {
    "Booking": "model.schedule",
    "InputError": "errors",
    "Instance": "instance",
    "Lease": "model.schedule",
    "LeasingInstance": "leasing",
    "PointInstance": "points",
    "Relaxation": "relaxation",
    "Result": "result",
    "Solution": "solution",
    "read_instance": "formats",
    "solve": "evaluation.solving",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tasks' has no attribute {name!r}")
    return getattr(import_module(f"tasks.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

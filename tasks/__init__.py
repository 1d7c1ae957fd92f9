"""One instance of facility location: build or read it, solve it, run algorithms, verify.

Start reading at `instance.py`, which states the problem, and `evaluation/solving.py`, which solves
it. `points.py` and `leasing.py` are the other kinds of instance.

The folders hold the parts of an instance (`model`), the exact solver (`exact`), the approximation
algorithms (`algorithms`), all the work on one instance (`evaluation`), random instances
(`families`) and the readers and writers of files (`formats`).
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tasks.certificates.certifying import certify
    from tasks.certificates.checker import check
    from tasks.errors import InputError
    from tasks.evaluation.prices import price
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
    "certify",
    "check",
    "price",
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
    "certify": "certificates.certifying",
    "check": "certificates.checker",
    "price": "evaluation.prices",
    "read_instance": "formats",
    "solve": "evaluation.solving",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tasks' has no attribute {name!r}")
    return getattr(import_module(f"tasks.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


class _MovedModule(ModuleType):
    """Stands in for a module that older pickles name, and finds its classes where they are now."""

    def __init__(self, name: str, **classes: str) -> None:
        super().__init__(name)
        self._classes = classes

    def __getattr__(self, name: str) -> Any:
        if name not in self._classes:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        module, _, present_name = self._classes[name].rpartition(".")
        return getattr(import_module(f"tasks.{module}"), present_name)


for _moved in (
    _MovedModule("tasks.pairs", PairInstance="instance.Instance"),
    _MovedModule("tasks.ranked", Ranked="model.ranked.Ranked", Service="model.ranked.Service"),
):
    sys.modules[_moved.__name__] = _moved

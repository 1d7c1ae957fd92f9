"""What a search is aimed at: an algorithm with its parameters and step, or the integrality gap."""

import re
from collections.abc import Mapping
from inspect import isgeneratorfunction
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from sweep import user_code
from sweep.study.entries import AlgorithmEntry
from tasks.algorithms import BUILT_IN, STEPPED, form, load
from tasks.algorithms.variant import parse_label
from tasks.errors import InputError
from tasks.evaluation.protocol import Run
from tasks.parameter import Parameter

if TYPE_CHECKING:
    from tasks.evaluation.runs import AlgorithmCall

GAP = "gap"

_RUN_SECONDS = 2.0
_ANYTIME_SECONDS = 0.05
"""For an algorithm that uses all the time that it is given."""
_STEP = Parameter(float, 1.0, "dual step")
_loaded: dict[tuple[str, str], user_code.Function] = {}


class SearchTarget(NamedTuple):
    """The algorithm whose worst case is sought, in a form that can be sent to a worker."""

    run: Run
    asks: frozenset[str]
    """What the function takes besides the instance, such as "relaxation"."""
    time_limit: float = _RUN_SECONDS
    packed: user_code.PackedFunction | None = None
    is_gap: bool = False

    @classmethod
    def of(cls, algorithm: user_code.Given | Mapping[str, Any], step: float | None) -> Self:
        """A user's code is loaded here once, so that a mistake in it shows before the search."""
        if algorithm == GAP:
            asks = frozenset(["relaxation"])
            return cls(Run(GAP, _step(GAP, asks, step)), asks, is_gap=True)
        entry = AlgorithmEntry.parse(_as_table(algorithm))
        packed = None
        seconds = _RUN_SECONDS
        if entry.size > 1:
            raise InputError(f"A search takes one variant of {entry.base}. Give single values.")
        if entry.base in BUILT_IN:
            asks, known = frozenset(BUILT_IN[entry.base].asks), BUILT_IN[entry.base].parameters
        else:
            packed, function = user_code.pack(entry.given, Path.cwd())
            asks, known = form.wants(function), form.parameters(function)
            form.check_call(function, entry.axes(known).keys() - {"time_limit"})
            if "time_limit" in asks or isgeneratorfunction(function):
                seconds = _ANYTIME_SECONDS
        [variant] = entry.variants(known)
        run = Run(variant.label, _step(entry.base, asks, step))
        return cls(run, asks, run.limit(seconds), packed)

    def load(self) -> "AlgorithmCall | None":
        """In the subprocess: the call to make on each instance. For "gap" it is None."""
        from tasks.evaluation.runs import AlgorithmCall

        if self.is_gap:
            return None
        if self.packed is None:
            return AlgorithmCall.of(
                self.run, load(self.run.base), 0, self.time_limit, private=False
            )
        if (key := (self.run.base, self.packed.digest)) not in _loaded:
            _loaded[key] = self.packed.load()
        return AlgorithmCall.of(self.run, _loaded[key], 0, self.time_limit, private=True)


def _as_table(algorithm: object) -> object:
    """A label such as `mine.py:greedy(restarts=8)`, as it would be written in a study."""
    if not isinstance(algorithm, str):
        return algorithm
    match = re.fullmatch(r"(.*?:)?([\w-]+\(.*)", algorithm.strip())
    variant = parse_label(match[2]) if match else None
    name = algorithm
    if match and variant:
        name = (match[1] or "") + variant.base
    user_code.name_of(name, "algorithm", [*BUILT_IN, GAP] if ":" not in name else BUILT_IN)
    if name == GAP:
        raise InputError("gap has no parameters. Write just gap.")
    return (variant.parameters if variant else {}) | {"name": name}


def _step(name: str, asks: frozenset[str], step: float | None) -> float | None:
    """The checked step, or None for an algorithm that takes none."""
    if "step" in asks:
        return float(_STEP.coerce("step", 1.0 if step is None else step))
    if step:  # 0 asks for no step, which suits an algorithm that has none
        raise InputError(
            f"{name} has no step, so drop it. These have one: {', '.join(sorted(STEPPED))}, "
            "and a function that asks for step."
        )
    return None

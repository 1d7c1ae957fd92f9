"""One run: call an algorithm with what it asks for, time it, and verify what it answers."""

import copy
import math
from collections.abc import Callable, Generator, Mapping
from contextlib import closing, nullcontext
from numbers import Integral
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np

from tasks import clock
from tasks.algorithms.form import Algorithm, parameters, required, wants
from tasks.algorithms.variant import parse_label
from tasks.evaluation.alarm import Alarm
from tasks.evaluation.protocol import Run
from tasks.evaluation.verify import Verified, verify
from tasks.exact.sites.placing import Guide
from tasks.instance import Instance, costs_of, question_of
from tasks.parameter import Value
from tasks.relaxation import Relaxation
from tasks.solution import Solution, WrongAnswer


class TimeSpent(NamedTuple):
    """An algorithm's own time: by `tasks.clock`, and of processors, its programs' included."""

    seconds: float
    cpu_seconds: float


class TooSlow(Exception):
    """An algorithm gave no answer within its time limit."""

    def __init__(self, spent: TimeSpent, limit: float) -> None:
        super().__init__(f"It took {spent.seconds:.3g} s, past the limit of {limit:g} s.")
        self.spent = spent


class _Stopwatch:
    """Sums the time inside an algorithm, without what the caller does between its answers."""

    def __init__(self, programs: bool) -> None:
        """`programs` says whether the algorithm may start any. Looking for them can be slow."""
        self.seconds, self._programs = 0.0, programs
        self._processor_began = clock.processor_now(programs)
        self._processor_between = 0.0
        self._stopped_at = 0.0
        self.began = self._resumed = clock.now()

    def stop(self) -> float:
        """Returns the time since the beginning, the caller's included."""
        self.seconds += (now := clock.now()) - self._resumed
        self._stopped_at = clock.processor_now(programs=False)
        return now - self.began

    def resume(self) -> None:
        self._leave_out_caller()
        self._resumed = clock.now()

    def spent(self) -> TimeSpent:
        """The times of a watch that is stopped."""
        self._leave_out_caller()
        used = clock.processor_now(self._programs) - self._processor_began - self._processor_between
        return TimeSpent(self.seconds, max(used, 0.0))

    def _leave_out_caller(self) -> None:
        self._processor_between += clock.processor_now(programs=False) - self._stopped_at


class TimedSolution(NamedTuple):
    """A verified answer, and the algorithm's own time until it gave it."""

    found: Verified
    seconds: float
    rounds: int | None
    measures: Mapping[str, Any]
    number: int
    """Which of an anytime algorithm's answers this is, from 1. It is 0 for any other algorithm."""


class AlgorithmCall(NamedTuple):
    """An algorithm with all that it may ask for, apart from the instance and its relaxation."""

    function: Algorithm
    step: float | None = None
    seed: Any = 0
    time_limit: float = math.inf
    values: Mapping[str, Value | None] = MappingProxyType({})
    private: bool = False
    """Whether it is a user's code, which gets copies so that it cannot alter the originals."""

    @classmethod
    def of(
        cls,
        run: Run,
        function: Algorithm,
        seed: int,
        time_limit: float,
        private: bool,
        axes: Mapping[str, Value | None] = MappingProxyType({}),
    ) -> Self:
        """The call that a run of a sweep stands for, on the instance with this seed and `axes`."""
        variant = parse_label(run.algorithm)
        # The stream never depends on which other runs there are, and variants share it.
        stream = [seed, *variant.base.encode()]
        if variant.repeat > 0:
            stream.append(256 + variant.repeat)  # above any byte of the name
        values = {name: axes[name] for name in required(function) if name in axes}
        values |= variant.parameters
        values.pop("time_limit", None)
        if values:  # a label spells 2.0 as 2
            floats = [name for name, each in parameters(function).items() if each.kind is float]
            values |= {k: float(v) for k, v in values.items() if k in floats and type(v) is int}
        return cls(function, run.step, stream, run.limit(time_limit), values, private)

    def run(
        self,
        instance: Instance,
        relaxation: Relaxation | Guide | None,
        lower_bound: float = 0.0,
        *,
        on_better: Callable[[TimedSolution], object] = lambda answer: None,
        until: float | None = None,
        patient: bool = False,
        killable: bool = False,
        known: Verified | None = None,
    ) -> tuple[TimedSolution, TimeSpent]:
        """The best answer within the limit, and the algorithm's time in all.

        `on_better` hears of each improvement that an anytime algorithm yields. With `until`, the
        run goes on up to the answer of that number, however long it takes. If `patient`, the
        first answer counts however late it is. If this process is `killable` at a time limit, an
        interrupted run ends only once all that it started has ended. `known` is as for `verify`.
        Raises what the algorithm raises, `WrongAnswer` or `TooSlow`.
        """
        best, alarm = None, Alarm(waits_for_helpers=killable)
        with closing(_answers(*self.arguments(instance, relaxation), self, alarm)) as answers:
            watch = _Stopwatch(programs=self.private)
            if until is None and not patient:
                alarm.deadline = watch.began + self._last_moment(first=True)
            for number, given in answers:
                elapsed = watch.stop()
                late = until is None and elapsed > self.time_limit
                too_late = late and elapsed > self._last_moment(first=best is None)
                if too_late and best:
                    break
                found = verify(instance, given, lower_bound, known)
                if too_late and not patient:
                    raise TooSlow(watch.spent(), self.time_limit)
                own = given if isinstance(given, Solution) else Solution(())
                answer = TimedSolution(
                    found, watch.seconds, own.rounds, copy.copy(own.measures or {}), number
                )
                if (chosen := _better(best, answer)) is not best:
                    best = chosen
                    if number:
                        on_better(chosen)
                if not number or late or number == until:
                    break
                if until is None:
                    alarm.deadline = watch.began + self._last_moment(first=False)
                watch.resume()
            else:
                watch.stop()
            spent = watch.spent()
        if best is None and alarm.has_rung:
            raise TooSlow(spent, self.time_limit)
        if best is None:
            raise WrongAnswer("It ended without an answer. Yield or return the facilities to open.")
        return best, spent

    def _last_moment(self, first: bool) -> float:
        """An algorithm that is told its limit stops when it sees it pass, which is just after."""
        if "time_limit" not in wants(self.function):
            return self.time_limit
        return 1.1 * self.time_limit + 0.5 if first else 1.02 * self.time_limit + 0.05

    def arguments(
        self, instance: Instance, relaxation: Relaxation | Guide | None
    ) -> tuple[Instance, dict[str, Any]]:
        asked = wants(self.function)
        relaxation = relaxation if "relaxation" in asked else None
        costs_of(instance).prepare(question_of(instance))
        if self.private:
            instance, relaxation = copy.deepcopy((instance, relaxation))
        offered = {
            "relaxation": relaxation,
            "step": self.step,
            "rng": np.random.default_rng(self.seed) if "rng" in asked else None,
            "time_limit": self.time_limit,
        }
        return instance, {name: offered[name] for name in asked} | dict(self.values)


def _better(best: TimedSolution | None, new: TimedSolution) -> TimedSolution:
    """An answer of the same cost can still bring the final count of rounds, and measures."""
    if best is None or new.found.cost < best.found.cost:
        return new
    if new.found.cost == best.found.cost and (new.measures or new.rounds is not None):
        return best._replace(rounds=new.rounds, measures=new.measures)
    return best


def _answers(
    instance: Instance, arguments: dict[str, Any], call: AlgorithmCall, alarm: Alarm
) -> Generator[tuple[int, Any], None, None]:
    """What the algorithm returns, numbered 0, or else all that it yields, numbered from 1."""
    with clock.paused_for_imports() if call.private else nullcontext():
        given = call.function(instance, **arguments)
        if not isinstance(given, Generator):
            yield 0, given
            return
        # The built-in algorithms watch the clock themselves.
        items = alarm.cutting_short(_to_the_end(given)) if call.private else _to_the_end(given)
        with closing(given), closing(items):
            for number, item in enumerate(items, 1):
                if number == 1 and isinstance(item, Integral | np.bool_):
                    facilities = [item, *items]  # one answer, a facility at a time
                    if not alarm.has_rung:
                        yield 0, facilities
                    return
                yield number, item


def _to_the_end(generator: Generator[Any, None, Any]) -> Generator[Any, None, None]:
    """What a generator yields, and then what it returns."""
    if (last := (yield from generator)) is not None:
        yield last

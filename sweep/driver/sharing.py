"""Sharing slow proofs among workers, for instances that differ only in their `data`.

A problem is known only once a worker has drawn its instance. So two workers may begin one proof,
and the driver learns of that from their reports. Each process shares quick solves by itself.
"""

import time
from collections import defaultdict
from collections.abc import Collection
from math import isnan

import numpy as np

from sweep.cube.format.variables import OF_THE_PROOF, SOLVE_RESULTS, YIELDING
from sweep.cube.storage.notes import text_of_solution
from sweep.cube.writing.records import Records
from sweep.driver.work import Call, Work
from tasks.evaluation.kept import decode
from tasks.evaluation.measures import ours
from tasks.evaluation.protocol import ProblemKey, Solved, SolvedProblem, Status

_SLOW_SECONDS = 0.1
_MOST_SOLVES = 128
"""This many of the latest go with each batch. Instances of one problem are sent out together."""
_RESTART_SECONDS = 3.0
"""Stopping a proof ends its process, so it must save more time than a new process needs."""
_PROBLEM = "problem_fingerprint", YIELDING["problem_fingerprint"]


class SharedSolves:
    """Knows the slow proofs that have ended or are under way, and the solves that wait for them."""

    def __init__(self) -> None:
        self.ended: dict[ProblemKey, SolvedProblem] = {}
        self._proving: dict[Call, tuple[ProblemKey, float]] = {}
        """For each call whose latest report is of a proof, the problem and when it began."""
        self._waiting: dict[ProblemKey, list[Work]] = defaultdict(list)

    def hear(self, call: Call) -> None:
        """Take note of a call's latest report."""
        assert call.report
        records, under_way = call.report.records, call.report.under_way
        self._proving.pop(call, None)
        if under_way.stage == "exact" and (problem := _problem(records, -1)):
            self._proving[call] = problem, call.heard - under_way.seconds

    def learn(self, records: Records) -> None:
        """Remember the slow solves among some new results."""
        if _PROBLEM not in records.further:
            return
        seconds = records.solve_values[:, list(SOLVE_RESULTS).index("exact_seconds")]
        has_ended = np.isin(records.status, [Status.DONE, Status.TIME_LIMIT])
        for row in np.flatnonzero(has_ended & (seconds >= _SLOW_SECONDS)).tolist():
            if (problem := _problem(records, row)) and problem not in self.ended:
                self.ended[problem] = _solve(records, row)
        while len(self.ended) > _MOST_SOLVES:
            del self.ended[next(iter(self.ended))]

    def needless(self, calls: Collection[Call]) -> list[Call]:
        """Those of the calls that are out whose proof another call has made, or began earlier."""
        self._proving = {
            call: proof
            for call, proof in self._proving.items()
            if call in calls and call.report and call.owed[call.report.positions[-1], 0]
        }
        found, now = [], time.monotonic()
        first: dict[ProblemKey, float] = {}
        for call, (problem, began) in sorted(self._proving.items(), key=lambda item: item[1][1]):
            if problem in self.ended:
                saved = self.ended[problem].values["exact_seconds"] - (now - began)
            elif problem in first:  # A proof that has lasted this long may last as long again.
                saved = now - first[problem]
            else:
                first[problem] = began
                continue
            if saved >= _RESTART_SECONDS:
                found.append(call)
        return found

    def hold_back(self, call: Call) -> None:
        """Have the solve of a needless call wait until its problem is no longer being proven."""
        assert call.report
        problem, _ = self._proving.pop(call)
        solve = np.zeros_like(call.owed)
        solve[call.report.positions[-1], 0] = True
        self._waiting[problem].append(call.release(solve))

    def released(self) -> list[Work]:
        """The solves that need wait no longer. If the proof has failed, they make their own."""
        under_way = {problem for problem, _ in self._proving.values()} - self.ended.keys()
        free = [problem for problem in self._waiting if problem not in under_way]
        return [work for problem in free for work in self._waiting.pop(problem)]


def _problem(records: Records, row: int) -> ProblemKey | None:
    """The problem of an instance that has `data`, if its solve has begun."""
    if _PROBLEM not in records.further or not records.has_solve[row]:
        return None
    if isnan(fingerprint := records.further[_PROBLEM][row]):
        return None
    values = dict(zip(SOLVE_RESULTS, records.solve_values[row].tolist(), strict=True))
    return int(fingerprint), values["mean_opening_cost"], values["mean_service_cost"]


def _solve(records: Records, row: int) -> SolvedProblem:
    values = dict(zip(SOLVE_RESULTS, records.solve_values[row].tolist(), strict=True))
    del values["fingerprint"]
    for name in OF_THE_PROOF:
        if (marks := records.further.get((name, YIELDING[name]))) is not None:
            values[ours(name)] = float(marks[row])
    line = records.solutions.get((row, None))
    return SolvedProblem(
        {name: value for name, value in values.items() if not isnan(value)},
        Solved(Status(records.status[row]), records.messages.get((row, None), "")),
        decode(text_of_solution(line))[0].copy() if line else None,
    )

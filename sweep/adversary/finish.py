"""On the driver, after the search: simplify its best finding, write it, and verify it."""

import time
from pathlib import Path
from typing import Any

from clusters import Pool
from sweep.adversary.candidate import Candidate
from sweep.adversary.monitor import Finding, WorkReport
from sweep.adversary.result import WorstCase
from sweep.adversary.search import WorkLedger
from sweep.adversary.work import WorkKind
from sweep.status_line import StatusLine
from tasks.formats.writing import write_instance

_LOSS = 0.03
"""The share of ratio − 1 that may be given up for a simpler instance."""
_CHECK_SECONDS = 2.0
_STEPS_BACK = (0, 1, 3, 9, 27)
"""The candidates that are verified, counted back from the simplest. The original comes last."""


class Finisher:
    """Has the best findings of a search simplified and verified, on a pool of one worker."""

    def __init__(self, ledger: WorkLedger, pool: Pool, progress: StatusLine) -> None:
        self._ledger, self._pool, self._progress = ledger, pool, progress

    def simplified(self, finalists: list[Finding], seconds: float) -> list[Candidate]:
        """The best of the finalists, followed by simpler and simpler forms of it."""
        candidates = [finalist.candidate for finalist in finalists]
        report = self._do("Choosing", seconds / 4, WorkKind.CHOOSE, candidates)
        if report.findings and not report.cut_short:
            ratio, candidate = report.findings[-1]
        else:
            ratio, candidate = finalists[0]
        candidates = [candidate]
        floor = ratio - _LOSS * (ratio - 1)
        deadline = time.monotonic() + max(seconds - report.seconds, seconds / 2)
        while (left := deadline - time.monotonic()) > 0:
            report = self._do("Simplifying", left, WorkKind.SIMPLIFY, candidates[-1], floor)
            candidates += [finding.candidate for finding in report.findings]
            if not report.cut_short:
                break
        return candidates

    def verified(self, candidates: list[Candidate], path: Path) -> WorstCase | None:
        """Write and verify one of the candidates, trying the simplest first.

        The first whose ratio relies on no tie stays in the file. If there is none, the first on
        which the algorithm succeeds does.
        """
        fallback = None
        last = len(candidates) - 1
        positions = [max(last - back, 0) for back in (*_STEPS_BACK, last)]
        for position in dict.fromkeys(positions):
            write_instance(self._ledger.settings.space.instance(candidates[position]), path)
            report = self._do("Verifying", _CHECK_SECONDS, WorkKind.CHECK, path)
            if report.case and (report.case.tie_free or report.randomised or report.cut_short):
                return report.case
            fallback = fallback or report.case
        if fallback:
            write_instance(fallback.instance, path)
        return fallback

    def _do(self, doing: str, seconds: float, kind: WorkKind, *arguments: Any) -> WorkReport:
        """Submit one piece of work and wait for its report, showing `doing` meanwhile."""
        self._ledger.submit(self._pool, None, seconds, kind, *arguments)
        while not (outcomes := self._pool.collect(0.1)):
            self._progress.show(f"{doing}…")
        return self._ledger.receive(outcomes[0])

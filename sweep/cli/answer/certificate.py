"""`--certificate`: writing a proof of an answer, checking it, and saying what it shows."""

from dataclasses import replace
from pathlib import Path

from sweep.cli.answer.view import CheckedFile, SolutionView
from sweep.status_line import status_line
from tasks.certificates.certifying import write_certificate
from tasks.certificates.checker import check
from tasks.tolerances import BOUND_ROUNDING


def with_certificate(answer: SolutionView, path: Path, seconds: float) -> SolutionView:
    """The answer with its checked certificate. After Ctrl-C, it is the answer without one."""
    try:
        with status_line() as line:
            line.show(f"Writing {path}")
            write_certificate(answer.instance, path, seconds, answer.result.open)
            line.show(f"Checking {path}")
            cost, lower_bound, is_optimal = check(answer.instance, path)
    except KeyboardInterrupt:
        return replace(answer, interrupted=True)
    status = "certified" if is_optimal else "bounded"
    if cost * (1 + BOUND_ROUNDING) < answer.result.lower_bound:
        status = "contradicted"
    return replace(answer, certificate=CheckedFile(str(path), status, cost, lower_bound))

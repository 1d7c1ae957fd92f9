"""What each step of the search spent and gained, for `--verbose`."""

from collections.abc import Sequence

from sweep.cli.answer.text import table
from tasks.result import StepStatistics


def as_text(steps: Sequence[StepStatistics]) -> str:
    if not steps:
        return "No step of the search had a turn.\n"
    return table(
        {
            "Step": [each.step for each in steps],
            "Turns": [each.turns for each in steps],
            "Effort (million pairs)": [round(each.effort / 1e6, 1) for each in steps],
            "Seconds": [round(each.seconds, 3) for each in steps],
            "Bound raised by": [each.bound_gain for each in steps],
            "Cost lowered by": [each.cost_gain for each in steps],
        }
    )

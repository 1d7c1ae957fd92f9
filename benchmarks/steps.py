"""What each step of the search gains: `python -m benchmarks.steps [SET...] [--seconds S]`.

It solves each set of `support/search_sets.py` with all steps, and again with each one switched off.
Limits and times are CPU seconds. A cell gives the total time and the proofs, and how much more the
unproven solutions cost, if there are any. A dash means that the step had no turn.
"""

import argparse
import statistics
from collections.abc import Iterator
from typing import NamedTuple

import tasks
from benchmarks.support.measure import agree, chosen_rows, count_limits_in_cpu_time
from benchmarks.support.search_sets import SETS, solve_with
from benchmarks.support.table import Row, show
from tasks.exact.settings import SWITCHES, SearchSettings

WITH_INNER_SEARCHES = {"parts", "regions", "pricing"}
STEP_OF = {"separator": "tree", "dominance": "tree", "parts": "tree", "mip": "MIP solver"}
"""The step in whose turns a switch can matter, where that has another name."""


class Run(NamedTuple):
    seconds: float
    result: tasks.Result

    @property
    def is_proven(self) -> bool:
        return self.result.status == "optimal"


def can_matter(switch: str, run: Run) -> bool:
    """Whether the solve could go otherwise without it. If not, its time is not measured again."""
    turns = {each.step: each.turns for each in run.result.statistics}
    has_inner_search = bool(WITH_INNER_SEARCHES & turns.keys())
    if switch == "pricing":
        return switch in turns
    if switch in STEP_OF and run.is_proven and turns.get("tree", 0) <= 1 and not has_inner_search:
        return False
    step = STEP_OF.get(switch, switch.replace("_", " "))
    # A single turn of regions only finds that the problem does not split.
    is_nested = any(turns.get(name, 0) > (name == "regions") for name in WITH_INNER_SEARCHES)
    return is_nested or step in turns


def cell(runs: list[Run], with_all: list[Run]) -> str:
    proven = sum(run.is_proven for run in runs)
    text = f"{sum(run.seconds for run in runs):.1f} s, {proven} proven"
    excesses = [
        run.result.cost / base.result.cost - 1
        for run, base in zip(runs, with_all, strict=True)
        if not run.is_proven
    ]
    return f"{text}, {statistics.mean(excesses):+.2%}" if any(excesses) else text


def column(name: str, switches: list[str], limit: float, details: list[Row]) -> Iterator[str]:
    """A set's cells. `details` gains the instances on which a switch made a clear difference."""
    instances = dict(SETS[name]())
    for each in instances.values():  # Sorting the costs is done once, so keep it out of all times.
        if not isinstance(each, tasks.PointInstance):
            _ = each.ranked
    with_all = [Run(*solve_with(each, SearchSettings(), limit)) for each in instances.values()]
    yield f"{cell(with_all, with_all)} of {len(with_all)}"
    for switch in switches:
        runs = []
        for (title, instance), base in zip(instances.items(), with_all, strict=True):
            run = base
            if can_matter(switch, base):
                run = Run(*solve_with(instance, SearchSettings().without(switch), limit))
            if run.is_proven and base.is_proven:
                agree(title, run.result.cost, base.result.cost)
            if max(run.seconds, base.seconds) > 2 * min(run.seconds, base.seconds) + 0.1:
                details.append([switch, title, _outcome(base), _outcome(run)])
            runs.append(run)
        is_same = all(run is base for run, base in zip(runs, with_all, strict=True))
        yield "–" if is_same else cell(runs, with_all)


def _outcome(run: Run) -> str:
    return f"{run.seconds:.2f} s" if run.is_proven else f"gap of {run.result.gap:.2%}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sets", nargs="*", help=f"of {', '.join(SETS)}")
    parser.add_argument("--seconds", type=float, default=10, help="the limit on each solve")
    parser.add_argument("--without", action="append", choices=SWITCHES, help="only this switch")
    options = parser.parse_intermixed_args()
    count_limits_in_cpu_time()
    names, switches = chosen_rows(options.sets, SETS), options.without or list(SWITCHES)
    details: list[Row] = []
    columns = [list(column(name, switches, options.seconds, details)) for name in names]
    titles = ["All steps", *(f"Without `{switch}`" for switch in switches)]
    rows = zip(titles, *columns, strict=True)
    show(f"Each step switched off, with a limit of {options.seconds:g} s", ["", *names], rows)
    show("Differences of more than twice", ["Switch", "Instance", "With", "Without"], details)


if __name__ == "__main__":
    main()

"""The thesis's instances: the whole task against the dense model, `jv`'s steps, `local`'s error."""

from collections import defaultdict
from statistics import fmean

import sweep
from benchmarks.support.classes import compile_all
from benchmarks.support.measure import LP_TOLERANCE, agree, timed
from benchmarks.support.peers import dense_in_highspy, dense_in_mip
from benchmarks.support.table import show, verdict
from tasks.algorithms.jv import jv
from tasks.evaluation.evaluate import evaluate
from tasks.evaluation.protocol import Event, Measured, Ran, Request, Run, Status
from tasks.families import Family
from tasks.tolerances import SAME_COST

STUDY = sweep.Study.from_file("thesis")
THESIS_RUNS = (Run("ss", None), Run("jv", 1.0), Run("ssjv", 1.0), Run("rr", None))


def sample(one_in: int) -> list[tuple[Family, int]]:
    """The first replicates of each grid point: one in this many, and at least one."""
    return [
        (family, replicate)
        for grid in STUDY.grids
        for family in grid.points()
        for replicate in range(max(grid.replicates // one_in, 1))
    ]


def whole_task(family: Family, replicate: int, runs: tuple[Run, ...]) -> dict[str, float]:
    """Draw, relax, prove, run and verify. Gives the instance's variables and each run's cost."""
    values: dict[str, float] = {}

    def note(event: Event) -> None:
        if isinstance(event, Measured):
            values.update(event.values)
        elif isinstance(event, Ran) and event.status == Status.DONE:
            values[event.run.algorithm] = event.values["cost"]

    seed = family.seed(STUDY.seed, replicate)
    request = Request(runs, seed, time_limit=60, solver="highs", exact=True, solve=True)
    evaluate(family.instance(STUDY.seed, replicate), request, note)
    if missing := {"optimum", *(run.algorithm for run in runs)} - values.keys():
        raise SystemExit(f"{family}, replicate {replicate}: no result for {missing}.")
    return values


def against_peers() -> None:
    cells = sample(one_in=20)
    for cell in cells:  # so that no kernel is left to compile or load
        whole_task(*cell, THESIS_RUNS)
    ours, results = timed(lambda: [whole_task(*cell, THESIS_RUNS) for cell in cells])
    instances = [family.instance(STUDY.seed, replicate) for family, replicate in cells]
    rows = [["Ours: draw, LP, optimum, four algorithms, verification", f"{ours:.2f}", "", ""]]
    for name, peer, target in (
        ("A: dense model, python-mip and CBC; LP and optimum", dense_in_mip, 40),
        ("B: dense model, highspy; LP and optimum", dense_in_highspy, 35),
    ):
        seconds, answers = timed(list, map(peer, instances))
        for cell, result, answer in zip(cells, results, answers, strict=True):
            agree(cell, result["lp_bound"], answer.lp_bound, LP_TOLERANCE)
            agree(cell, result["optimum"], answer.cost)
        ratio = seconds / ours
        rows.append(
            [name, f"{seconds:.1f}", f"{ratio:.0f}", f"{target}: {verdict(ratio >= target)}"]
        )
    show(f"{len(cells)} thesis instances", ["Method", "Seconds", "Times ours", "Target"], rows)


def steps() -> None:
    instances = [family.instance(STUDY.seed, replicate) for family, replicate in sample(one_in=20)]
    seconds = {
        step: min(timed(list, (jv(each, step) for each in instances))[0] for _ in range(3))
        for step in (1, 0.001)
    }
    ratio = seconds[0.001] / seconds[1]
    row = [*(f"{each / len(instances) * 1000:.2f} ms" for each in seconds.values()), f"{ratio:.2f}"]
    header = ["Step 1", "Step 0.001", "Ratio", "Target"]
    show("`jv` on those instances", header, [[*row, f"at most 2: {verdict(ratio <= 2)}"]])


def quality() -> None:
    errors = defaultdict(list)
    for cell in sample(one_in=1):
        values = whole_task(*cell, (Run("local", None), Run("ssjv", 1.0)))
        for name in "local", "ssjv":
            errors[name].append(values[name] / values["optimum"] - 1)
    rows = [
        [
            f"`{name}`",
            f"{fmean(own):.6%}",
            f"{sum(error > SAME_COST for error in own)} of {len(own)}",
            "",
        ]
        for name, own in errors.items()
    ]
    rows[0][-1] = f"under 0.001%: {verdict(fmean(errors['local']) < 1e-5)}"
    show("The whole thesis study", ["Algorithm", "Mean error", "Not optimal", "Target"], rows)


def main() -> None:
    compile_all()
    against_peers()
    steps()
    quality()


if __name__ == "__main__":
    main()

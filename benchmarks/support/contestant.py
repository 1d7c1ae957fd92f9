"""One side of `benchmarks.released`: a process that does the jobs that it reads, and times them.

It runs on the packages of a released commit as well as on today's, so it imports nothing from
`benchmarks`. Each line of input is a job, and each line of output its CPU seconds and its results.
"""

import json
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from time import process_time

import tasks
from tasks.evaluation.evaluate import evaluate
from tasks.evaluation.protocol import Event, Measured, Ran, Request, Run
from tasks.families import FAMILIES

Results = dict[str, float]
RUNS = (Run("ss", None), Run("jv", 1.0), Run("ssjv", 1.0), Run("rr", None))
COMPARED = {"fingerprint", "lp_bound", "fractional", "distinct_x", "optimum", "cost", "opened"}
COMPARED |= {"clients_per_facility", "rounds"}


def thesis(name: str, point: dict[str, object], seed: int, replicate: int) -> Callable[[], Results]:
    """Draw, relax, prove, run four algorithms and verify."""
    family = FAMILIES[name].from_point(point)

    def work() -> Results:
        events: list[Event] = []
        request = Request(RUNS, family.seed(seed, replicate), 60, "highs", exact=True, solve=True)
        evaluate(family.instance(seed, replicate), request, events.append)
        return {
            f"{event.run.algorithm} {name}" if isinstance(event, Ran) else name: value
            for event in events
            if isinstance(event, Measured | Ran)
            for name, value in event.values.items()
            if name in COMPARED
        }

    return work


def public(path: str) -> Callable[[], Results]:
    return _solving(tasks.read_instance(path))


def leasing(point: dict[str, object], replicate: int) -> Callable[[], Results]:
    return _solving(FAMILIES["leasing"].from_point(point).instance(1, replicate))


def search(path: str, seconds: float) -> Callable[[], Results]:
    """Solve the instance whose class and arguments are in this file. Only a proof has results."""
    kind, arguments = pickle.loads(Path(path).read_bytes())
    make = tasks.Instance.from_pairs if "facility" in arguments else getattr(tasks, kind)
    instance = make(**arguments)

    def work() -> Results:
        result = tasks.solve(instance, seconds)
        return {"proven": result.cost} if result.status == "optimal" else {}

    return work


def _solving(instance: tasks.Instance) -> Callable[[], Results]:
    return lambda: {"optimum": tasks.solve(instance, 600).lower_bound}


def main() -> None:
    kinds = {"thesis": thesis, "public": public, "leasing": leasing, "search": search}
    for line in sys.stdin:
        kind, jobs = json.loads(line)
        works = [kinds[kind](*job) for job in jobs]
        began = process_time()
        results = [work() for work in works]
        print(json.dumps([process_time() - began, results], default=float), flush=True)


if __name__ == "__main__":
    main()

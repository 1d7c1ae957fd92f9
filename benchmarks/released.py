"""Today's speed beside that of released commits: `python -m benchmarks.released [thesis ...]`.

Two processes take turns on the same few instances, so a machine whose speed drifts treats both
alike. Times are CPU seconds: for each turn the least of several rounds, after a round that is not
counted. The results must agree. A commit is taken from git, or from a folder of its name in
`--trees`, which saves compiling its kernels again.

The rows named search:SET solve a set of `support/search_sets.py` on one thread, with 5 s for each
instance. They must give as many proofs as the commit does.
"""

import argparse
import csv
import json
import math
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.public import FOLDER
from benchmarks.support.measure import chosen_rows
from benchmarks.support.search_sets import SETS
from benchmarks.support.table import Row, show, verdict
from benchmarks.thesis import STUDY, sample
from tasks.instance import arguments_of

ROOT = Path(__file__).parents[1]
SEARCH_SECONDS = 5
TOLERANCES = {"lp_bound": 1e-13, "optimum": 1e-13, "proven": 1e-12}
Job = tuple[object, ...]
Results = list[dict[str, float]]
Contestant = Callable[[str, list[Job]], tuple[float, Results]]


class Contest(NamedTuple):
    """Jobs for `benchmarks/support/contestant.py`, and how fast they must be against a commit."""

    jobs: Callable[[Path], list[Job]]
    """Makes the jobs, given a folder for any files that they need."""
    in_a_turn: int
    commit: str
    least_factor: float


def thesis_jobs(_scratch: Path) -> list[Job]:
    cells = sample(one_in=20)
    return [(family.name, family.point(), STUDY.seed, replicate) for family, replicate in cells]


def public_jobs(_scratch: Path) -> list[Job]:
    if not (listing := FOLDER / "values.csv").exists():
        return []
    entries = csv.DictReader(listing.read_text().splitlines())
    return [(str(FOLDER.resolve() / each["path"]),) for each in entries if each["set"] == "core"]


def leasing_jobs(_scratch: Path) -> list[Job]:
    return [({"facilities": 20, "clients": 50, "days": 100}, replicate) for replicate in range(10)]


def search_jobs(name: str, scratch: Path) -> list[Job]:
    jobs: list[Job] = []
    for number, (_, instance) in enumerate(SETS[name]()):
        file = scratch / f"{name}-{number}.pickle"
        file.write_bytes(pickle.dumps((type(instance).__name__, arguments_of(instance))))
        jobs.append((str(file), SEARCH_SECONDS))
    return jobs


CONTESTS = {
    "thesis": Contest(thesis_jobs, 20, "8a8ae13", 1.5),
    "public": Contest(public_jobs, 4, "178c3a1", 1.0),
    "leasing": Contest(leasing_jobs, 1, "178c3a1", 1.0),
} | {
    f"search:{name}": Contest(partial(search_jobs, name), 1, "8a8ae13", 0.95)
    for name in SETS
    if name != "large-covers"  # None of those is proven, so each takes its whole limit.
}


@contextmanager
def contestant(tree: Path) -> Iterator[Contestant]:
    """A process that works with the packages in this folder."""
    words = [sys.executable, "-P", ROOT / "benchmarks" / "support" / "contestant.py"]
    environment = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(words, env=environment, text=True, **pipes) as process:

        def turn(kind: str, jobs: list[Job]) -> tuple[float, Results]:
            print(json.dumps([kind, jobs]), file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                raise SystemExit(f"The code in {tree} failed.")
            return json.loads(answer)

        yield turn


def checked_out(commit: str, trees: Path) -> Path:
    if not (tree := trees / commit).exists():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise SystemExit(f"This needs a git clone with the commit {commit}.")
        tree.mkdir(parents=True)
        subprocess.run(["tar", "-x"], cwd=tree, input=archive.stdout, check=True)
    return tree


def check_agreement(jobs: list[Job], ours: Results, theirs: Results) -> None:
    """Bounds may differ in their last digits. All else must be equal."""
    for job, own, other in zip(jobs, ours, theirs, strict=True):
        if not (own and other):  # One of the two has no proof.
            continue
        for name in own.keys() | other.keys():
            tolerance = TOLERANCES.get(name, 0)
            if not math.isclose(own.get(name, -1), other.get(name, -1), rel_tol=tolerance):
                raise SystemExit(f"{job}: {name} is {own.get(name)}, and was {other.get(name)}.")


def compared(name: str, trees: Path, scratch: Path, rounds: int) -> Row:
    contest, kind = CONTESTS[name], name.partition(":")[0]
    if not (jobs := contest.jobs(scratch)):
        return [name, "0", "", contest.commit, "", "", "", "skipped: see benchmarks/public.py"]
    turns = [jobs[k : k + contest.in_a_turn] for k in range(0, len(jobs), contest.in_a_turn)]
    ours, theirs = [math.inf] * len(turns), [math.inf] * len(turns)
    our_proofs = their_proofs = 0
    with contestant(ROOT) as today, contestant(checked_out(contest.commit, trees)) as released:
        for turn in turns:  # This round compiles and loads the kernels.
            own, other = today(kind, turn)[1], released(kind, turn)[1]
            check_agreement(turn, own, other)
            our_proofs += sum(map(bool, own))
            their_proofs += sum(map(bool, other))
        for _ in range(rounds):
            for k, turn in enumerate(turns):
                ours[k] = min(ours[k], today(kind, turn)[0])
                theirs[k] = min(theirs[k], released(kind, turn)[0])
    factor = sum(theirs) / sum(ours)
    is_met = factor >= contest.least_factor and our_proofs >= their_proofs
    return [
        name,
        str(len(jobs)),
        f"{sum(ours):.3f} s",
        contest.commit,
        f"{sum(theirs):.3f} s",
        f"{factor:.2f}",
        f"{our_proofs} against {their_proofs}",
        f"{contest.least_factor}: {verdict(is_met)}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*")
    parser.add_argument("--trees", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    header = ["Work", "Instances", "Today", "Commit", "Its time", "Times as fast"]
    header += ["Proofs", "Target"]
    with tempfile.TemporaryDirectory() as scratch:
        trees = (arguments.trees or Path(scratch)).resolve()
        names = chosen_rows(arguments.rows, CONTESTS)
        rows = (compared(name, trees, Path(scratch), arguments.rounds) for name in names)
        show("Beside released commits", header, rows)


if __name__ == "__main__":
    main()

"""Public files of OR-Library and UflLib, against their published values and the dense model.

The files are not part of the project. FTFL_INSTANCES names a folder that holds them, with a
`values.csv` of the columns path, value and set ("core" or "hard").
"""

import csv
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import tasks
from benchmarks.support.classes import compile_all
from benchmarks.support.measure import agree, timed
from benchmarks.support.peers import dense_in_highspy
from benchmarks.support.table import show, verdict

FOLDER = Path(os.environ.get("FTFL_INSTANCES", Path(__file__).parents[2] / "shared" / "instances"))
HARD_LIMIT = 30
TOLERANCE = 0.001


def listed(kind: str) -> Iterator[tuple[str, float, tasks.Instance]]:
    """The name, published value and instance of each file of a set."""
    for entry in csv.DictReader((FOLDER / "values.csv").read_text().splitlines()):
        if entry["set"] == kind:
            yield entry["path"], float(entry["value"]), tasks.read_instance(FOLDER / entry["path"])


def core() -> list[str]:
    """The files that must all be proven, against the peer."""
    ours, theirs = [], []
    right = 0
    for name, value, instance in listed("core"):
        seconds, result = timed(tasks.solve, instance, 600)
        peer_seconds, answer = timed(dense_in_highspy, instance)
        agree(name, result.cost, answer.cost)
        right += result.status == "optimal" and abs(result.cost - value) <= TOLERANCE
        ours.append(seconds)
        theirs.append(peer_seconds)
    ratio = sum(theirs) / sum(ours)
    totals = [f"{sum(ours):.1f} s", f"{sum(theirs):.0f} s", f"{ratio:.0f}"]
    return [f"{right} of {len(ours)}", *totals, f"3: {verdict(ratio >= 3 and right == len(ours))}"]


def both_proofs() -> Iterator[list[str]]:
    """The two proofs, on a few core files."""
    for name, _, instance in listed("core"):
        if Path(name).name in ("capc.txt", "D10.1", "1FPP_11S.txt", "MO1"):
            seconds, result = timed(tasks.solve, instance, 600)
            mip_seconds, by_mip = timed(partial(tasks.solve, proof="mip"), instance, 600)
            agree(name, result.cost, by_mip.cost)
            yield [Path(name).name, f"{seconds:.2f} s", f"{mip_seconds:.2f} s"]


def hard() -> Iterator[list[str]]:
    """The files that may stay unproven, where our answer must be no worse than the peer's."""
    for name, value, instance in listed("hard"):
        seconds, result = timed(tasks.solve, instance, HARD_LIMIT)
        answer = dense_in_highspy(instance, HARD_LIMIT)
        met = result.lower_bound <= value + TOLERANCE and result.cost <= answer.cost + TOLERANCE
        proof = f"proven in {seconds:.1f} s" if result.status == "optimal" else f"{result.gap:.2%}"
        peer = _above(answer.cost, value)
        if answer.proven:
            peer += ", proven"
        yield [
            Path(name).name.removesuffix(".txt"),
            f"{value:,.10g}",
            _above(result.cost, value),
            proof,
            peer,
            verdict(met),
        ]


def _above(cost: float, value: float) -> str:
    if cost == float("inf"):
        return "no solution"
    return "equal" if abs(cost - value) <= TOLERANCE else f"{cost / value - 1:+.3%}"


def main() -> None:
    if not (FOLDER / "values.csv").exists():
        print("\nPublic files skipped: set FTFL_INSTANCES to a folder with them and a values.csv.")
        return
    compile_all()
    header = ["Proven at the published value", "Ours", "highspy", "Times ours", "Target"]
    show("Core files, in total", header, [core()])
    show("The two proofs", ["File", "auto", "mip"], both_proofs())
    header = ["File", "Published", "Ours", "Our gap", "highspy", "Valid bound, no worse"]
    show(f"Hard files, with a limit of {HARD_LIMIT} s", header, hard())


if __name__ == "__main__":
    main()

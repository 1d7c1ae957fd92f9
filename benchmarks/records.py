"""Hard files of UflLib (Körkel-Ghosh and Gap), against their best known values.

The files are not part of the project. FTFL_RECORDS names a folder that holds them, with a
`values.csv` of the columns path and value.
"""

import csv
import os
from collections.abc import Iterator
from pathlib import Path

import tasks
from benchmarks.support.classes import compile_all
from benchmarks.support.measure import timed
from benchmarks.support.table import show, verdict

FOLDER = Path(os.environ.get("FTFL_RECORDS", Path(__file__).parents[2] / "shared" / "records"))
LIMIT, GAP_C_LIMIT, EARLY_LIMIT = 30, 300, 2


def listed(large: bool) -> Iterator[tuple[str, float, tasks.Instance]]:
    """The name, record and instance of each file above 250 facilities, or of each other one."""
    for entry in csv.DictReader((FOLDER / "values.csv").read_text().splitlines()):
        instance = tasks.read_instance(FOLDER / entry["path"])
        if (instance.facilities > 250) == large:
            yield entry["path"].removesuffix(".txt"), float(entry["value"]), instance


def excess(name: str, record: float, result: tasks.Result) -> float:
    """The share by which a cost is above the record. One below it is printed, so as to be kept."""
    if result.lower_bound > record:
        raise SystemExit(f"{name}: the bound {result.lower_bound!r} is above the record.")
    if result.cost < record:
        print(f"{name}: a new record of {result.cost!r}, opening {result.open.tolist()}")
    return result.cost / record - 1


def proofs() -> Iterator[list[str]]:
    for name, record, instance in listed(large=False):
        limit = GAP_C_LIMIT if "GapC" in name else LIMIT
        seconds, result = timed(tasks.solve, instance, limit)
        early = result if seconds <= LIMIT else tasks.solve(instance, LIMIT)
        above = excess(name, record, early)
        proven = result.status == "optimal"
        proof = f"{seconds:.1f} s" if proven else f"gap of {result.gap:.2%}"
        target = f"{limit} s: {verdict(proven and above <= 0)}"
        yield [name, f"{record:,.0f}", f"{above:+.4%}", proof, target]


def answers() -> Iterator[list[str]]:
    for name, record, instance in listed(large=True):
        early, late = (tasks.solve(instance, limit) for limit in (EARLY_LIMIT, LIMIT))
        above = [excess(name, record, result) for result in (early, late)]
        target = f"0.005%, then equal: {verdict(above[0] <= 5e-5 and above[1] <= 0)}"
        shown = [f"{each:+.4%}" for each in above]
        yield [name, f"{record:,.0f}", *shown, f"{late.gap:.2%}", target]


def main() -> None:
    if not (FOLDER / "values.csv").exists():
        print("\nRecords skipped: set FTFL_RECORDS to a folder with the files and a values.csv.")
        return
    compile_all()
    header = ["File", "Record", f"Ours within {LIMIT} s", "Proven in", "Target"]
    show("Proofs", header, proofs())
    header = ["File", "Record", f"Ours in {EARLY_LIMIT} s", f"In {LIMIT} s", "Proven gap", "Target"]
    show("Large files", header, answers())


if __name__ == "__main__":
    main()

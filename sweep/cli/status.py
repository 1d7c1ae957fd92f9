"""`sweep status`."""

import json
import shlex
import textwrap
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from sweep.paths import is_url

if TYPE_CHECKING:
    from sweep.cube.format.header import Header
    from sweep.cube.reading.statuses import FailedCell, StatusCounts

_FAILURES_SHOWN = 20


@click.command("status", short_help="Count a cube's cells by status, and explain its failures.")
@click.argument("cube")
@click.option("--all", "everything", is_flag=True, help=f"Not only {_FAILURES_SHOWN} failures.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with every failure.")
def command(cube: str, everything: bool, as_json: bool) -> None:
    """Count the solves and runs in CUBE by status, and give each failure with its replay command.

    It works while the sweep runs, and on exports and saved selections.
    """
    from sweep.cube.pinned import again_if_replaced

    most = None if everything or as_json else _FAILURES_SHOWN
    report = _report(cube, again_if_replaced(lambda: _read(cube, most)))
    if as_json:
        click.echo(json.dumps(report, indent=2))
    else:
        _print(report)


class _Findings(NamedTuple):
    """What the command has read from a cube."""

    header: "Header"
    sizes: dict[str, int]
    measures: list[str]
    """The functions that measure instances."""
    counts: "StatusCounts"
    failures: "list[FailedCell]"


def _read(cube: str, most: int | None) -> _Findings:
    """A whole cube's folder is read directly, which is quicker than through xarray."""
    from sweep.cube.disk.folder import resolve
    from sweep.cube.reading.statuses import count_statuses, failures
    from sweep.cube.storage.store import Store
    from tasks.errors import InputError

    if is_url(cube):
        return _read_with_xarray(cube, most)
    try:
        store = Store.open(folder := resolve(cube))
    except InputError:
        return _read_with_xarray(cube, most)
    counts, layout = count_statuses(store), store.layout
    return _Findings(store.header, layout.sizes, [*layout.measures], counts, failures(folder, most))


def _read_with_xarray(cube: str, most: int | None) -> _Findings:
    from sweep.analysis.data.cells import Cells
    from sweep.analysis.data.statuses import count_statuses, failures, measuring_functions
    from sweep.cube.format.header import Header
    from sweep.cube.reading.reader import read_dataset

    dataset = read_dataset(cube)
    cells = Cells(dataset)
    dimensions = dict.fromkeys([*dataset["status"].dims, "algorithm", "step", *dataset.dims])
    return _Findings(
        Header.from_attributes(dataset.attrs, cube),
        {str(name): dataset.sizes[name] for name in dimensions if name in dataset.dims},
        measuring_functions(cells),
        count_statuses(cells),
        failures(cells, most),
    )


def _report(cube: str, found: _Findings) -> dict[str, Any]:
    """What `--json` prints."""
    from tasks.evaluation.protocol import Status

    def by_name(counts: Any) -> dict[str, int]:
        return {status.name.lower(): int(counts[status]) for status in Status if status}

    state = "complete"
    if found.counts.pending:
        state = "unfinished"
    elif found.counts.failures:
        state = "failures"
    report = {
        "cube": cube,
        "state": state,
        "dimensions": found.sizes,
        "solves": by_name(found.counts.solves),
        "runs": by_name(found.counts.runs),
    }
    if found.measures:
        report["measures"] = by_name(found.counts.measures)
    return report | {"failures": [_failure(failure, cube, found) for failure in found.failures]}


def _failure(failure: "FailedCell", cube: str, found: _Findings) -> dict[str, Any]:
    instance_command = _instance_command(failure, cube, found.header)
    replay_command = _replay_command(failure, cube, found)
    return {
        "coordinates": failure.where,
        "algorithm": failure.algorithm,
        "step": failure.step,
        "status": failure.status.name.lower(),
        "message": failure.message,
        "instance_command": instance_command,
        "replay_command": replay_command,
        # The names that these two had in earlier releases.
        "replay": instance_command,
        "rerun": replay_command,
    }


def _instance_command(failure: "FailedCell", cube: str, header: "Header") -> str:
    from sweep.wording import spelled

    words = ["sweep", "instance", cube, *spelled(failure.where)]
    if header.family:
        words += _study_flag(header)
    return shlex.join([*words, "-o", f"instance{header.family_type().suffix}"])


def _replay_command(failure: "FailedCell", cube: str, found: _Findings) -> str:
    from sweep.wording import spelled
    from tasks.algorithms.variant import parse_label

    coordinates = dict(failure.where)
    needs_code = bool(found.header.family)
    if failure.algorithm:
        role = "measure" if failure.algorithm in found.measures else "algorithm"
        coordinates[role] = failure.algorithm
        needs_code |= parse_label(failure.algorithm).base in found.header.sources
    if failure.step is not None:
        coordinates["step"] = failure.step
    words = ["sweep", "replay", cube, *spelled(coordinates)]
    if needs_code:
        words += _study_flag(found.header)
    return shlex.join(words)


def _study_flag(header: "Header") -> list[str]:
    """The flag that supplies the user's code, with the last study file that ran, if any did."""
    files = [entry["file"] for entry in header.history if "file" in entry]
    return ["--study", files[-1] if files else "STUDY"]


def _print(report: dict[str, Any]) -> None:
    from sweep.study.limits import describe_shape

    state = {"failures": "finished with failures"}.get(report["state"], report["state"])
    click.echo(f"{report['cube']}: {state}\n{describe_shape(report['dimensions'])}\n")
    click.echo(" " * 8 + "".join(f"{name.replace('_', ' '):>12}" for name in report["solves"]))
    rows = [row for row in ("solves", "runs", "measures") if row in report]
    for row in rows:
        click.echo(f"{row:<8}" + "".join(f"{count:>12,}" for count in report[row].values()))
    if report["state"] == "unfinished":
        click.echo("\nPending cells wait for a run of the study that asked for them.")
    seen: set[str] = set()
    for failure in report["failures"]:
        _print_failure(failure, seen)
    stopped = sum(report[row][s] for row in rows for s in ("time_limit", "failed"))
    if hidden := max(stopped - len(report["failures"]), 0):
        click.echo(f"\nAnd {hidden:,} more: add --all.")


def _print_failure(failure: dict[str, Any], seen: set[str]) -> None:
    """A traceback is printed in full only the first time."""
    what = failure["algorithm"] or "The solve"
    step = "" if failure["step"] is None else f" at step {failure['step']:g}"
    how = "failed" if failure["status"] == "failed" else "reached the time limit"
    message = failure["message"].strip()
    click.echo(f"\n{what}{step} {how}.")
    click.echo(f"  To replay:    {failure['replay_command']}")
    click.echo(f"  Its instance: {failure['instance_command']}")
    if message:
        repeated = message in seen and "\n" in message
        click.echo(textwrap.indent("As above." if repeated else message, "    "))
    seen.add(message)

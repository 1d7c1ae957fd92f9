"""`sweep status`."""

import json
import math
import shlex
import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from sweep.paths import is_url

if TYPE_CHECKING:
    from sweep.cube.format.header import Header
    from sweep.cube.reading.statuses import FailedCell, StatusCounts

_FAILURES_SHOWN = 20
_ROWS = ("solves", "runs", "measures")
_CONSTANTS = {"Infinity": "inf", "-Infinity": "-inf", "NaN": None}
_REDRAW_SECONDS = 1.0
_LOG_SECONDS = 10.0
_COUNTING_SHARE = 0.1  # of its time, that watching may spend on counting the cells of a large cube


@click.command("status", short_help="Say how far a cube is, and explain its failures.")
@click.argument("cube")
@click.option("--watch", is_flag=True, help="Redraw until the sweep ends.")
@click.option("--all", "everything", is_flag=True, help="Every failure, host and stage.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with all of those.")
def command(cube: str, watch: bool, everything: bool, as_json: bool) -> None:
    """Count the solves and runs in CUBE by status, and give each failure with its replay command.

    While a sweep runs, on any machine, this also shows its workers, its longest stages and the
    time left. It works on exports and saved selections too.
    """
    from sweep.cli.activity import activity_report
    from sweep.cube.disk.activity import read_activity

    # The sweep comes first, so that one which ends meanwhile is not taken for one that stopped.
    activity = _watch(cube, everything, as_json) if watch else activity_report(read_activity(cube))
    most = None if everything or as_json else _FAILURES_SHOWN
    report = _cube_report(cube, most, activity["running"]) | activity
    if as_json:
        click.echo(_as_json(report, indent=None if watch else 2))
    else:
        click.echo("\n".join(_summary(report, everything)))
        _print_failures(report)


def _watch(cube: str, everything: bool, as_json: bool) -> dict[str, Any]:
    """Show the status again and again while a sweep runs. Returns what is then known of it."""
    from sweep.cli.activity import activity_report
    from sweep.cube.disk.activity import read_activity

    counts: dict[str, Any] = {}
    count_at = last_count = 0.0
    with _screen(as_json) as draw:
        while (activity := activity_report(read_activity(cube)))["running"]:
            if (start := time.monotonic()) >= count_at:
                counts = _cube_report(cube, None if as_json else 0, running=True)
                seconds = time.monotonic() - start  # The first count also loads the libraries.
                count_at, last_count = start + min(seconds, last_count) / _COUNTING_SHARE, seconds
            report = counts | activity
            draw(_as_json(report) if as_json else "\n".join(_summary(report, everything)))
            time.sleep(_REDRAW_SECONDS)
    return activity


@contextmanager
def _screen(as_json: bool) -> Iterator[Callable[[str], None]]:
    """A function that shows a text: in place of the last on a terminal, and else now and then."""
    if as_json or not sys.stdout.isatty():
        printed = -math.inf

        def append(text: str) -> None:
            nonlocal printed
            if time.monotonic() - printed >= _LOG_SECONDS:
                printed = time.monotonic()
                click.echo(text if as_json else f"{text}\n")

        yield append
        return
    from rich.live import Live
    from rich.text import Text

    with Live(auto_refresh=False, transient=True) as live:
        yield lambda text: live.update(Text(text), refresh=True)


def _cube_report(cube: str, most: int | None, running: bool) -> dict[str, Any]:
    """What `--json` says of the cube itself, with the `most` failures to list."""
    from sweep.cube.disk.folder import is_vacant, recover, resolve
    from sweep.cube.pinned import again_if_replaced

    if running and not is_url(cube):
        recover(resolve(cube))
        if is_vacant(resolve(cube)):  # A sweep makes its cube once its cluster has started.
            return {"cube": cube, "state": "unfinished", "failures": []}
    return _report(cube, again_if_replaced(lambda: _read(cube, most)))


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
        "worker": failure.worker or None,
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


def _as_json(report: dict[str, Any], indent: int | None = None) -> str:
    """JSON has no infinity, so a coordinate that is infinite becomes the text "inf"."""
    finite = json.loads(json.dumps(report), parse_constant=_CONSTANTS.get)
    return json.dumps(finite, indent=indent)


def _summary(report: dict[str, Any], everything: bool) -> list[str]:
    """The lines on the cube and on its sweep, without the failures."""
    from sweep.cli.activity import activity_lines
    from sweep.study.limits import describe_shape

    state = {"failures": "finished with failures"}.get(report["state"], report["state"])
    if report["running"]:
        state = report["sweep"]["life"]
    elif report["state"] == "unfinished":
        state += ", and no sweep is running"
    lines = [f"{report['cube']}: {state}"]
    if rows := [row for row in _ROWS if row in report]:
        lines += [describe_shape(report["dimensions"]), ""]
        lines.append(
            " " * 8 + "".join(f"{name.replace('_', ' '):>12}" for name in report["solves"])
        )
        for row in rows:
            lines.append(f"{row:<8}" + "".join(f"{count:>12,}" for count in report[row].values()))
    if report["running"]:
        lines += ["", *activity_lines(report, everything)]
    elif report["state"] == "unfinished":
        lines += ["", *(activity_lines(report, everything) if "sweep" in report else [])]
        lines.append("Pending cells wait for a run of the study that asked for them.")
    return lines


def _print_failures(report: dict[str, Any]) -> None:
    rows = [row for row in _ROWS if row in report]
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
    worker = f" on worker {failure['worker']}" if failure["worker"] else ""
    click.echo(f"\n{what}{step} {how}{worker}.")
    click.echo(f"  To replay:    {failure['replay_command']}")
    click.echo(f"  Its instance: {failure['instance_command']}")
    if message:
        repeated = message in seen and "\n" in message
        click.echo(textwrap.indent("As above." if repeated else message, "    "))
    seen.add(message)

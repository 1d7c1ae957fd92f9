"""`sweep status`."""

import json
import shlex
import tempfile
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sweep.paths import is_url

if TYPE_CHECKING:
    from sweep.cube.reading.statuses import FailedCell
    from sweep.cube.storage.store import Store

_FAILURES_SHOWN = 20


@click.command("status", short_help="Count a cube's cells by status, and explain its failures.")
@click.argument("cube")
@click.option("--all", "everything", is_flag=True, help=f"Not only {_FAILURES_SHOWN} failures.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with every failure.")
def command(cube: str, everything: bool, as_json: bool) -> None:
    """Count the solves and runs in CUBE by status, and give each failure with its replay command.

    It works while the sweep runs.
    """
    from sweep.cube.pinned import again_if_replaced

    most = None if everything or as_json else _FAILURES_SHOWN
    with _as_folder(cube) as folder:
        report = again_if_replaced(lambda: _report(cube, folder, most))
    if as_json:
        click.echo(json.dumps(report, indent=2))
    else:
        _print(report)


@contextmanager
def _as_folder(cube: str) -> Iterator[Path]:
    """The cube's own folder, or a passing copy of an export."""
    from sweep.cube.disk.folder import resolve

    if not is_url(cube) and not resolve(cube).is_file():
        yield resolve(cube)
        return
    from sweep.cube.reading.copying import write_store
    from sweep.cube.reading.reader import read_dataset
    from tasks.errors import InputError

    with tempfile.TemporaryDirectory() as name:
        write_store(read_dataset(cube), name)
        try:
            yield Path(name)
        except InputError as error:
            raise InputError(str(error).replace(name, cube)) from None


def _report(cube: str, folder: Path, most: int | None) -> dict[str, Any]:
    from sweep.cube.reading.statuses import count_statuses, failures
    from sweep.cube.storage.store import Store
    from tasks.evaluation.protocol import Status

    store = Store.open(folder)
    status_counts = count_statuses(store)

    def counts(tally: Any) -> dict[str, int]:
        return {status.name.lower(): int(tally[status]) for status in Status if status}

    return {
        "cube": cube,
        "state": "unfinished"
        if status_counts.pending
        else "failures"
        if status_counts.failures
        else "complete",
        "dimensions": store.layout.sizes,
        "solves": counts(status_counts.solves),
        "runs": counts(status_counts.runs),
        **({"measures": counts(status_counts.measures)} if store.layout.measures else {}),
        "failures": [_failure(failure, cube, store) for failure in failures(folder, most)],
    }


def _failure(failure: "FailedCell", cube: str, store: "Store") -> dict[str, Any]:
    from sweep.wording import spelled
    from tasks.algorithms.variant import parse_label

    header, where = store.header, spelled(failure.where)
    file = "instance.toml" if store.layout.family.name == "leasing" else "instance.csv"
    which = {"step": failure.step} if failure.step is not None else {}
    role = "measure" if failure.algorithm in store.layout.measures else "algorithm"
    run = spelled({role: failure.algorithm} | which) if failure.algorithm else []
    study = ["--study", next((e["file"] for e in reversed(header.history) if "file" in e), "STUDY")]
    own = bool(
        header.family
        or (failure.algorithm and parse_label(failure.algorithm).base in header.sources)
    )
    return {
        "coordinates": failure.where,
        "algorithm": failure.algorithm,
        "step": failure.step,
        "status": failure.status.name.lower(),
        "message": failure.message,
        "replay": shlex.join(
            ["sweep", "instance", cube, *where, *study * bool(header.family), "-o", file]
        ),
        "rerun": shlex.join(["sweep", "replay", cube, *where, *run, *study * own]),
    }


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
    click.echo(f"  To replay:    {failure['rerun']}\n  Its instance: {failure['replay']}")
    if message:
        repeated = message in seen and "\n" in message
        click.echo(textwrap.indent("As above." if repeated else message, "    "))
    seen.add(message)

"""What `sweep status` says of a sweep that is running, or that was killed."""

import time
from collections import defaultdict
from typing import Any

from sweep.cube.disk.activity import Activity, Life
from sweep.driver.time_left import TimeLeft
from sweep.wording import counted, duration, gap, size, spelled

_ROWS_SHOWN = 10


def activity_report(activity: Activity | None) -> dict[str, Any]:
    """The keys that `--json` has on the sweep."""
    if activity is None:
        return {"running": False, "under_way": []}
    alive = activity.life is not Life.DEAD
    account = dict(activity.account)
    del account["process_table"]
    lists = {name: account.pop(name, []) for name in ("under_way", "workers", "left_out")}
    if not alive:
        lists = {"under_way": []}
    return {"running": alive, **lists, "sweep": {"life": activity.life.value, **account}}


def activity_lines(report: dict[str, Any], everything: bool) -> list[str]:
    """The same for a reader. Unless `everything` is asked for, long lists are cut short."""
    sweep = report["sweep"]
    who = f"process {sweep['pid']} on {sweep['host']}"
    if not report["running"]:
        last_sign = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(sweep["written"]))
        return [f"The sweep in {who} has died. Its last sign of life was at {last_sign}."]
    age = duration(sweep["written"] - sweep["started"])
    verb = "Suspended after" if sweep["life"] == Life.SUSPENDED else "Running for"
    lines = [f"{verb} {age}, in {who}.", _progress(sweep)]
    sections = {
        "Workers": _hosts(report["workers"]),
        "Left out": [_left_out(worker) for worker in report["left_out"]],
        "Longest under way": _stages(report["under_way"], report.get("dimensions", {})),
    }
    for heading, rows in sections.items():
        shown = rows if everything else rows[:_ROWS_SHOWN]
        if rows:
            lines += ["", f"{heading}:", *(f"  {row}" for row in shown)]
        if len(shown) < len(rows):
            lines.append(f"  and {len(rows) - len(shown):,} more: add --all")
    return lines


def _progress(sweep: dict[str, Any]) -> str:
    if "instances" not in sweep:
        return "It is starting."
    parts = [f"{sweep['instances_done']:,} of its {counted(sweep['instances'], 'instance')} done"]
    if sweep["waiting_for"]:
        parts.append(f"waiting for {sweep['waiting_for']}")
    elif sweep["seconds_left"] is not None:
        parts.append(str(TimeLeft(sweep["seconds_left"], sweep["seconds_left_at_limits"])))
    return f"{', '.join(parts)}."


def _hosts(workers: list[dict[str, Any]]) -> list[str]:
    """A row for each host."""
    by_host = defaultdict(list)
    for worker in workers:
        by_host[worker["host"]].append(worker)
    rows = []
    for host, own in sorted(by_host.items()):
        names = ", ".join(sorted(worker["name"] for worker in own))
        threads = counted(sum(worker["threads"] for worker in own), "thread")
        shown = names if len(own) <= 3 else counted(len(own), "worker")
        rows.append([host, shown, threads, size(own[0]["memory"]), own[0]["processor"]])
    return _aligned(rows)


def _left_out(worker: dict[str, Any]) -> str:
    reason = worker["reason"].partition("\n")[0]
    return f"{worker['name']} on {worker['host']}: {reason}"


def _stages(stages: list[dict[str, Any]], sizes: dict[str, int]) -> list[str]:
    """A row for each stage. Axes with only one value are not named."""
    rows = []
    for stage in stages:
        cost, bound = stage["best_cost"], stage["lower_bound"]
        standing = "" if cost is None else f"cost {cost:,.7g}"
        if stage["compiling"]:
            standing = "compiling"
        elif words := gap(cost, bound):
            standing += f", {words}"
        varying = {axis: at for axis, at in stage["coordinates"].items() if sizes.get(axis) != 1}
        where = " ".join(spelled(varying))
        rows.append([duration(stage["seconds"]), stage["stage"], standing, stage["worker"], where])
    return _aligned(rows)


def _aligned(rows: list[list[str]]) -> list[str]:
    """Rows of cells as lines, without the columns that are empty."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    padded = (
        [cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width]
        for row in rows
    )
    return ["  ".join(cells).rstrip() for cells in padded]

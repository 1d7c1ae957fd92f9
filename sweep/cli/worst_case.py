"""`sweep worst-case`."""

import json
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sweep.cli.output import check_destination
from sweep.wording import counted
from tasks.tolerances import LP_ZERO

if TYPE_CHECKING:
    from sweep.adversary.result import WorstCase
    from tasks import Result

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command("worst-case", short_help="Search for an instance on which an algorithm does worst.")
@click.argument("algorithm")
@click.option("-o", "--output", type=_FILE, help="Save the instance as .csv or .dat.")
@click.option("--facilities", default=7, show_default=True, metavar="N", help="At most.")
@click.option("--clients", default=7, show_default=True, metavar="N", help="At most.")
@click.option("--max-requirement", type=int, metavar="R", help="Of a client.  [default: 3]")
@click.option(
    "--max-open", type=int, metavar="K", help="Search k-median: no opening costs, K open."
)
@click.option("--time-limit", default="60s", show_default=True, metavar="T", help="Such as 10m.")
@click.option("--step", type=float, help="Of jv and the like; 0 is continuous.  [default: 1]")
@click.option("--non-metric", is_flag=True, help="Let costs break the triangle inequality.")
@click.option("--seed", default=0, show_default=True, metavar="N", help="Of the random choices.")
@click.option("--workers", type=click.IntRange(1, 4096), metavar="N", help="As for `sweep run`.")
@click.option("--cluster", metavar="SPEC", help="As for `sweep run`.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def command(
    algorithm: str, output: Path | None, non_metric: bool, as_json: bool, **options: Any
) -> None:
    """Find a small instance on which ALGORITHM costs the most, as a multiple of the optimum.

    ALGORITHM is a built-in label, file.py:function, or gap for the integrality gap. Parameters go
    in brackets. The instance is shrunk and rounded so that it can be followed on paper, and the
    ratio is verified from its file. Ctrl-C ends the search early, and keeps its best.

    \b
    sweep worst-case jv --step 0 -o worst.csv
    sweep worst-case "mine.py:greedy(restarts=8)" --facilities 5 --time-limit 10m
    """
    from sweep.adversary.running import SUFFIXES, worst_case

    check_destination("--output", output, SUFFIXES)
    case = worst_case(algorithm, output=output, metric=not non_metric, **options)
    if case.failures:
        _tell_of_failures(case, output)
    if as_json:
        click.echo(json.dumps(_as_data(case, output)))
    else:
        click.echo("\n".join([*_summary(case, output), "", *_table(case)]))
    if case.interrupted:
        raise click.exceptions.Exit(130)


def _tell_of_failures(case: "WorstCase", output: Path | None) -> None:
    from tasks.formats.writing import write_instance

    where = ""
    if output and case.failing_instance:
        path = output.with_stem(f"{output.stem}-failure")
        write_instance(case.failing_instance, path)
        where = f", on the instance now in {path}"
    failed = f"{counted(case.failures, 'run')} of {case.algorithm} failed"
    click.echo(f"Warning: {failed}. One of them{where}:\n{case.failure.rstrip()}\n", err=True)


def _summary(case: "WorstCase", output: Path | None) -> Iterator[str]:
    instance, optimum = case.instance, case.optimum
    if case.answer is None:
        yield f"Gap        {case.ratio:.4f} = optimum {case.cost:.0f} / LP {optimum.lp_bound:.7g}"
    else:
        name = case.algorithm + (f" at step {case.step:g}" if case.step is not None else "")
        ratio = f"{case.ratio:.4f}"
        cost = f"{case.cost:.7g}"
        if case.draws > 1:
            ratio += f" ± {case.margin:.4f}"
            cost += f" (the mean of {case.draws:,} runs)"
        yield f"Ratio      {ratio}: {name} pays {cost}, and the optimum is {optimum.cost:.0f}"
    facilities = f"{instance.facilities} facilit{'y' if instance.facilities == 1 else 'ies'}"
    if instance.max_open is not None:
        facilities += f" (at most {instance.max_open} open)"
    saved = f", in {output}" if output else ""
    yield f"Instance   {facilities}, {counted(instance.clients, 'client')}{saved}"
    yield f"Search     {counted(case.evaluations, 'evaluation')}"
    if not case.tie_free and case.draws == 1:
        yield "Ties       not ruled out: breaking one otherwise may lower the ratio"


def _table(case: "WorstCase") -> Iterator[str]:
    """The costs, each marked with the solutions that pay it."""
    from tasks.instance import client_labels, facility_labels

    instance, lp = case.instance, case.relaxation
    marked = {"a": case.answer, "o": case.optimum}
    paid = {mark: _paid(result) for mark, result in marked.items() if result}
    rows = [["", "opening   ", *(f"{name}   " for name in client_labels(instance))]]
    for i, name in enumerate(facility_labels(instance)):
        row = [name]
        for j, cost in enumerate([instance.opening_cost[i], *instance.service_cost[i]], -1):
            marks = "".join(mark for mark, pairs in paid.items() if (i, j) in pairs)
            row.append(f"{cost:g} {marks:<2}")
        rows.append(row)
    rows.append(["requirement", "", *(f"{count}   " for count in instance.requirement)])
    if lp is not None:
        for row, y in zip(rows, ["LP's y", *map(_fraction, lp.y), ""], strict=True):
            row.append(y)
        rows.append(["LP's alpha", "", *(f"{alpha:.5g}   " for alpha in lp.alpha.round(6)), ""])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        yield " ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
    legend = "o: paid by the optimum."
    if case.answer is not None:
        whose = f"{case.algorithm} in its worst run" if case.draws > 1 else case.algorithm
        legend = f"a: paid by {whose}.  {legend}"
    yield f"\n{legend}"


def _paid(result: "Result") -> set[tuple[int, int]]:
    """Pairs of a facility and a client, or of a facility and −1 for its opening."""
    served = {(i, j) for j, own in enumerate(result.assignment) for i in own.tolist()}
    return served | {(i, -1) for i in result.open.tolist()}


def _fraction(value: float) -> str:
    near = Fraction(value).limit_denominator(100)
    return str(near) if abs(near - value) < LP_ZERO else f"{value:.4f}"


def _as_data(case: "WorstCase", output: Path | None) -> dict[str, Any]:
    plain = ["algorithm", "step", "ratio", "margin", "draws", "tie_free", "cost"]
    plain += ["evaluations", "failures", "interrupted"]
    instance = case.instance
    return {name: getattr(case, name) for name in plain} | {
        "optimum": case.optimum.cost,
        "lp_bound": case.optimum.lp_bound,
        "file": output and str(output),
        "facilities": instance.facilities,
        "clients": instance.clients,
        "opening_cost": instance.opening_cost.tolist(),
        "service_cost": instance.service_cost.tolist(),
        "requirement": instance.requirement.tolist(),
        "max_open": instance.max_open,
        "open": case.answer and case.answer.open.tolist(),
        "optimal_open": case.optimum.open.tolist(),
    }

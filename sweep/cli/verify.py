"""`sweep verify`."""

import json
import math
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sweep.cli.coordinates import study_option
from sweep.wording import counted, spelled

if TYPE_CHECKING:
    from sweep.verifying.judging import Finding
    from sweep.verifying.running import Verification

_MOST_BOUNDED_SHOWN = 10


@click.command("verify", short_help="Check a cube's optima, bounds and costs by certificates.")
@click.argument("cube")
@click.argument("more_words", nargs=-1, metavar="")
@click.option(
    "--sample", type=click.IntRange(1), metavar="N", help="Only N instances, chosen at random."
)
@click.option(
    "--where",
    multiple=True,
    metavar="AXIS=VALUE...",
    help="Only these instances, such as clients=800 replicate=0..9.",
)
@click.option(
    "--time-limit", default="60s", show_default=True, metavar="T", help="For each instance."
)
@study_option
@click.option("--workers", type=click.IntRange(1, 4096), metavar="N", help="As for `sweep run`.")
@click.option("--cluster", metavar="SPEC", help="As for `sweep run`.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def command(
    cube: str,
    more_words: tuple[str, ...],
    sample: int | None,
    where: tuple[str, ...],
    time_limit: str,
    study: str | None,
    workers: int | None,
    cluster: str | None,
    as_json: bool,
) -> None:
    """Prove each optimum of CUBE again, for a checker that uses none of the solver.

    CUBE is a folder, a zip or a URL. It is only read, and none of its code is run. An instance is
    certified if the checker confirms its optimum, bounded if the time or the size ran out first,
    and contradicted if a stored number is shown to be wrong. Any contradiction gives exit code 1.

    \b
    sweep verify out.zarr
    sweep verify paper.zip --sample 100 --where clients=400
    """
    import clusters
    from sweep import open_cube
    from sweep.analysis.data.cells import Cells
    from sweep.analysis.data.slices import sliced
    from sweep.user_input import Word, parse_words
    from sweep.verifying.claims import Claims
    from sweep.verifying.judging import Standing
    from sweep.verifying.running import verify
    from tasks.duration import parse_duration
    from tasks.errors import InputError

    seconds = parse_duration(time_limit)
    clusters.check(cluster, workers)
    given: dict[str, list[Word]] = {}
    if more_words and not where:
        raise click.UsageError(
            f"Give one cube. To choose instances, put --where before {more_words[0]}."
        )
    # An option takes one word, so those that follow the first of --where arrive as arguments.
    for name, value in parse_words(where + more_words):
        given.setdefault(name, []).append(value)
    dataset = open_cube(cube)
    claims = Claims(Cells(sliced(dataset, given)), dataset.encoding["source"], study, sample)
    if not claims:
        raise InputError(
            f"{cube} has no results to verify here. `sweep status` says how far it is."
        )
    verification = verify(claims, seconds, cluster, workers)

    files = [entry["file"] for entry in claims.header.history if "file" in entry]
    repair = _Repair(cube, study or (files[-1] if files else None), claims.header.key("exact"))
    if as_json:
        click.echo(json.dumps(_as_data(verification, len(claims), repair)))
    else:
        click.echo("\n".join(_as_lines(verification, cube, claims.without_results, repair)))
    if verification.stopped_by:
        unchecked = len(claims) - verification.counts.total()
        verification.stopped_by.add_note(f"{counted(unchecked, 'instance')} remained unchecked.")
        if not verification.counts[Standing.CONTRADICTED]:
            raise verification.stopped_by
        click.echo(f"Stopped with {counted(unchecked, 'instance')} unchecked.", err=True)
    if verification.counts[Standing.CONTRADICTED]:
        raise click.exceptions.Exit(1)


class _Repair:
    """Writes the command that repairs an instance. It has placeholders for what is not at hand."""

    def __init__(self, cube: str, study: str | None, seeks_optima: bool) -> None:
        self._seeks_optima = seeks_optima
        self._cube = cube if Path(cube).is_dir() else "CUBE.zarr"
        self._study = study if study and Path(study).is_file() else "STUDY"

    def of(self, finding: "Finding") -> str:
        run = ["sweep", "run", self._study, "-o", self._cube]
        place = spelled(finding.coordinates)
        if self._seeks_optima and all(each.is_bound_too_high for each in finding.contradictions):
            return shlex.join([*run, "--redo", "optimum", "--where", *place])
        return f"{shlex.join(['sweep', 'drop', self._cube, *place])} && {shlex.join(run)}"


def _as_lines(
    verification: "Verification", cube: str, without_results: int, repair: _Repair
) -> Iterator[str]:
    bounded = [each for each in verification.findings if not each.contradictions]
    for finding in sorted(bounded, key=_gap, reverse=True)[:_MOST_BOUNDED_SHOWN]:
        yield f"Bounded: {' '.join(spelled(finding.coordinates))}"
        if finding.failure:
            yield f"  There is no certificate, so nothing is confirmed. {finding.failure}"
        else:
            yield (
                f"  The optimum lies between {finding.lower_bound:.12g} and {finding.cost:.12g}, "
                f"a gap of {100 * _gap(finding):.3g}%."
            )
    if (hidden := len(bounded) - _MOST_BOUNDED_SHOWN) > 0:
        yield f"{hidden:,} more are bounded, with no wider gap. --json lists all."
    for finding in verification.findings:
        if finding.contradictions:
            yield f"Contradicted: {' '.join(spelled(finding.coordinates))}"
            yield from (f"  {each.message}" for each in finding.contradictions)
            yield f"  To repair it: {repair.of(finding)}"
    yield f"{cube}: {verification.summary}."
    if without_results:
        yield f"Left out, for lack of results: {counted(without_results, 'instance')}."


def _gap(finding: "Finding") -> float:
    """The cost over the certified bound, less 1."""
    return finding.cost / finding.lower_bound - 1 if finding.lower_bound > 0 else math.inf


def _as_data(verification: "Verification", instances: int, repair: _Repair) -> dict[str, Any]:
    from sweep.verifying.judging import Standing

    def finite(value: object) -> object:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    findings = [
        {
            "coordinates": {
                name: "inf" if value == math.inf else value
                for name, value in finding.coordinates.items()
            },
            "status": finding.standing,
            "cost": finite(finding.cost),
            "lower_bound": finding.lower_bound,
            "gap": finite(_gap(finding)),
            "failure": finding.failure or None,
            "contradictions": [
                {
                    "message": each.message,
                    "stored": finite(each.stored),
                    "found": finite(each.found),
                }
                for each in finding.contradictions
            ],
            "repair": repair.of(finding) if finding.contradictions else None,
        }
        for finding in verification.findings
    ]
    counts = {standing.value: verification.counts[standing] for standing in Standing}
    return {"instances": instances, **counts, "findings": findings}

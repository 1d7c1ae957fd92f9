"""`sweep run`."""

import gc
import shlex
import time
from typing import TYPE_CHECKING

import click

from sweep.interrupts import interruptible
from sweep.wording import counted, duration, size

if TYPE_CHECKING:
    from sweep.driver.keeping import Keeping
    from sweep.driver.running import SweepSummary
    from sweep.planning.plan import Plan


@click.command("run", short_help="Run, resume or extend a study.")
@click.argument("words", nargs=-1, required=True, metavar="STUDY")
@click.option("-o", "--output", "cube", required=True, metavar="CUBE", help="Such as out.zarr.")
@click.option(
    "--workers",
    type=click.IntRange(1, 4096),
    metavar="N",
    help="Solver processes, here or on each SSH host.  [default: one a core]",
)
@click.option(
    "--cluster",
    metavar="SPEC",
    help="tcp://host:port, tls://…, ssh://host1,host2, a scheduler file or a cluster's TOML file.",
)
@click.option(
    "--wait-for-scheduler",
    default="5m",
    show_default=True,
    metavar="TIME",
    help="How long to wait for a lost scheduler. If it comes back, the sweep goes on.",
)
@click.option("--retry", is_flag=True, help="Run failed and timed-out cells again.")
@click.option(
    "--redo",
    multiple=True,
    metavar="NAME",
    help="Replace the results of an algorithm, a measure or your family. With the word "
    "optimum, solve each instance again, and correct those whose stored optimum is false.",
)
@click.option(
    "--keep-as",
    multiple=True,
    metavar="NAME",
    help="Keep the old results of the algorithm under --redo, under this new name.",
)
@click.option("--part", metavar="K/N", help="Only the Kth of N equal shares; see `sweep merge`.")
@click.option(
    "--where",
    multiple=True,
    metavar="AXIS=VALUE...",
    help="Only these instances, such as clients=800 replicate=0..9; also with --retry.",
)
@click.option("--dry-run", is_flag=True, help="Say what would be done, and how long it would take.")
def command(
    words: tuple[str, ...],
    cube: str,
    workers: int | None,
    cluster: str | None,
    wait_for_scheduler: str,
    retry: bool,
    redo: tuple[str, ...],
    keep_as: tuple[str, ...],
    part: str | None,
    where: tuple[str, ...],
    dry_run: bool,
) -> None:
    """Compute whatever CUBE lacks of STUDY, a TOML file or a built-in name (see `sweep studies`).

    The same command resumes a sweep that was stopped, and extends the cube after the study has
    grown. Exit codes: 0 finished, 1 finished with failures, 2 bad input, 130 interrupted.
    """
    start = time.monotonic()
    with interruptible():
        import clusters
        from sweep.cube.disk.folder import destination, recover
        from sweep.driver.keeping import Keeping
        from sweep.driver.running import ClusterChoice, complete
        from sweep.planning.experiment import Experiment
        from sweep.planning.parts import Part
        from sweep.planning.plan import Plan
        from sweep.planning.where import Where
        from sweep.study.study import Study

        study, coordinates = _study_and_coordinates(words, where)
        only = Where.parse(coordinates) if coordinates else None
        parsed = Study.from_file(study)
        own_part = None if part is None else Part.parse(part)
        if dry_run:
            clusters.check(cluster, workers)
            recover(folder := destination(cube))
            plan = Plan(
                Experiment(parsed), folder, retry=retry, redo=redo, part=own_part, where=only
            )
            keeping = Keeping.of(plan, redo, keep_as)
            _print_plan(plan, keeping, None if cluster else clusters.local_threads(workers))
            return
        try:
            choice = ClusterChoice(None, cluster, workers, wait_for_scheduler)
            summary = complete(
                parsed,
                cube,
                choice,
                retry=retry,
                redo=redo,
                progress=True,
                part=own_part,
                only=only,
                keep_as=keep_as,
            )
        except (KeyboardInterrupt, clusters.SchedulerLost) as stop:
            again = ["sweep", "run", study, "-o", cube]
            for flag, value in (("--cluster", cluster), ("--workers", workers), ("--part", part)):
                if value:
                    again += [flag, str(value)]
            if coordinates:
                again += ["--where", *coordinates]
            stop.add_note(f"Finished results are stored. To resume: {shlex.join(again)}")
            raise
    _print_summary(summary, cube, time.monotonic() - start)
    gc.freeze()  # spares a last collection of all that Dask and Zarr have loaded
    if summary.counts.failures:
        raise click.exceptions.Exit(1)


def _study_and_coordinates(words: tuple[str, ...], where: tuple[str, ...]) -> tuple[str, list[str]]:
    """An option takes one word, so those that follow the first of `--where` arrive as arguments."""
    studies = [word for word in words if not (where and "=" in word)] or words[:1]
    if len(studies) > 1:
        raise click.UsageError(f"Give one study, not both {studies[0]} and {studies[1]}.")
    return studies[0], [*where, *(word for word in words if word != studies[0])]


def _print_summary(summary: "SweepSummary", cube: str, seconds: float) -> None:
    from tasks.evaluation.protocol import Status

    status_counts, quoted = summary.counts, shlex.quote(cube)
    asked = counted(int(status_counts.solves.sum()), "instance")
    if summary.computed:
        click.echo(f"{cube}: {asked}, {summary.computed:,} computed in {duration(seconds)}.")
    else:
        click.echo(f"{cube}: {asked}, nothing to do.")
    if unproven := int(status_counts.solves[Status.TIME_LIMIT]):
        click.echo(f"{counted(unproven, 'solve')} reached the time limit, and gave bounds only.")
    if status_counts.failures:
        click.echo(
            f"{counted(status_counts.failures, 'failure')}. To see why: sweep status {quoted}"
        )
    if unproven or status_counts.failures:
        longer = "Raise proof_time_limit or time_limit, and add" if unproven else "Add"
        click.echo(f"{longer} --retry to try again.")
    else:
        click.echo(f"Next: sweep show {quoted}")


def _print_plan(plan: "Plan", keeping: "Keeping", workers: int | None) -> None:
    import math

    from sweep.cube.reading.erasure import describe_erasure
    from sweep.planning.estimate import estimate
    from sweep.study.limits import describe_shape
    from tasks.evaluation.protocol import Status

    layout, status_counts = plan.layout, plan.status_counts
    asked = int(status_counts.solves.sum())
    instance_bytes = sum(
        one.fill.nbytes * math.prod(layout.tail(name)) for name, one in layout.variables.items()
    )
    click.echo(f"Cube:      {describe_shape(layout.sizes)}")
    click.echo(
        f"Size:      {counted(math.prod(layout.sizes.values()), 'cell')}, "
        f"{size(instance_bytes * math.prod(layout.shape))} in memory; "
        f"this study's part is {size(instance_bytes * asked)} before compression"
    )
    click.echo(f"Instances: {plan.instances:,} to do, {asked - plan.instances:,} done")
    for name, counts in (("Solves:", status_counts.solves), ("Cells:", plan.cells)):
        to_do, stopped = counts[Status.PENDING], counts[Status.TIME_LIMIT :].sum()
        further = f", {stopped:,} failed or timed out (see --retry)" if stopped else ""
        click.echo(f"{name:<10} {to_do:,} to do, {counts[Status.DONE]:,} done{further}")
    if keeping.names:
        click.echo(keeping.describe("Would keep"))
    elif erased := plan.erased_runs():
        click.echo(describe_erasure("Would erase", erased))
    if plan.instances:
        seconds, samples, cut_short = estimate(plan)
        threads = min(workers or 1, plan.instances)
        click.echo(
            f"Estimate:  {'at least' if cut_short else 'about'} {duration(seconds / threads)} on "
            f"{counted(threads, 'worker')} here, plus start-up (from {counted(samples, 'sample')})"
        )

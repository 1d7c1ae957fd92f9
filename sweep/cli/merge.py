"""`sweep merge`."""

import shlex

import click


@click.command("merge", short_help="Join cubes, such as the parts of a study, into a new one.")
@click.argument("cubes", nargs=-1, required=True, metavar="CUBE...")
@click.option("-o", "--output", required=True, metavar="CUBE", help="A new cube.")
def command(cubes: tuple[str, ...], output: str) -> None:
    """Write the union of some cubes, and leave them as they are.

    They may hold different points, replicates and algorithms. Where they overlap, a finished
    result beats an unfinished one. Cubes whose seed, family, clock, code, fingerprints or optima
    disagree are refused.

    \b
        sweep run study.toml -o part-3.zarr --part 3/16
        sweep merge part-*.zarr -o out.zarr
    """
    from sweep.cube.disk.folder import resolve
    from sweep.cube.reading.statuses import count_statuses
    from sweep.cube.storage.store import Store
    from sweep.editing.merging import write_union
    from sweep.wording import counted
    from tasks.evaluation.protocol import Status

    write_union(cubes, output)
    counts = count_statuses(Store.open(resolve(output)))
    instances = counted(int(counts.solves[Status.PENDING :].sum()), "instance")
    click.echo(f"{output}: {instances} from {counted(len(cubes), 'cube')}.")
    if counts.pending or counts.failures:
        click.echo(
            f"Some are unfinished or failed. To see which: sweep status {shlex.quote(output)}"
        )

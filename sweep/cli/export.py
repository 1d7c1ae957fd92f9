"""`sweep export`: a cube for other programs, or for other places."""

from pathlib import Path

import click

from sweep.cli.coordinates import study_option
from sweep.cli.output import check_destination
from sweep.interrupts import interruptible
from sweep.paths import is_url

_SUFFIXES = (".csv", ".parquet", ".nc", ".zip", ".zarr")


@click.command("export")
@click.argument("cube")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="PATH|URL",
    help="NAME.csv or NAME.parquet for a row for each run; NAME.nc for the arrays; NAME.zip or "
    "NAME.zarr for the whole cube, with its messages and solutions.",
)
@click.option(
    "--with-instances",
    is_flag=True,
    help="Put every instance into a .zip or .zarr, so that `sweep verify` needs nothing else.",
)
@study_option
def command(cube: str, output: str, with_instances: bool, study: str | None) -> None:
    """Write a cube as CSV, Parquet, NetCDF, a zip or a Zarr store, here or at a URL."""
    if not is_url(output):
        check_destination("--output", Path(output), _SUFFIXES, [Path(cube)])

    from sweep.cube.pinned import again_if_replaced
    from sweep.exporting import export

    with interruptible():  # so that SIGTERM, too, removes what is half written
        again_if_replaced(lambda: export(cube, output, with_instances, study))
    click.echo(f"Wrote {output}", err=True)

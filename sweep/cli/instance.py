"""`sweep instance`."""

from pathlib import Path

import click

from sweep.cli.coordinates import coordinates_argument, one_of_each, study_option
from tasks.formats import FORMATS


@click.command("instance", short_help="Write one instance of a cube to a file.")
@click.argument("cube")
@coordinates_argument
@study_option
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .csv, .dat (MathProg), .lp or .mps file; .toml for leasing.",
)
@click.option("--format", type=click.Choice(FORMATS), help="If the file's suffix does not tell.")
def command(
    cube: str, coordinates: tuple[str, ...], study: str | None, output: Path, format: str | None
) -> None:
    """Draw an instance of CUBE again, check it against its fingerprint, and write it.

    An axis with one value may be left out. Example:

    \b
        sweep instance out.zarr clients=100 facilities=50 replicate=3 -o instance.csv
    """
    from sweep.reproducing.instances import drawable_family, redraw
    from sweep.reproducing.stored import StoredInstance
    from tasks.formats import write_instance

    stored = StoredInstance(cube, one_of_each(coordinates))
    instance = redraw(stored, drawable_family(stored, study))
    for written in write_instance(instance, output, format):
        click.echo(written)

"""`sweep export`: a cube for other programs."""

from pathlib import Path

import click

from sweep.cli.output import output_option


@click.command("export")
@click.argument("cube", type=click.Path(path_type=Path))
@output_option(
    (".csv", ".parquet", ".nc"),
    "FILE.csv or FILE.parquet for a row for each run; FILE.nc for the whole cube.",
)
def command(cube: Path, output: Path) -> None:
    """Write a cube as CSV, Parquet or NetCDF."""
    from sweep import open_cube
    from sweep.analysis.export import WRITERS
    from tasks.formats.writing import replacing

    data = open_cube(cube)
    with replacing(output) as file:
        WRITERS[output.suffix.lower()](data, file)
    click.echo(f"Wrote {output}", err=True)

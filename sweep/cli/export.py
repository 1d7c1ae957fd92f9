"""`sweep export`: a cube for other programs."""

from pathlib import Path

import click


@click.command("export")
@click.argument("cube", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="FILE.csv or FILE.parquet for a row for each run; FILE.nc for the whole cube.",
)
def command(cube: Path, output: Path) -> None:
    """Write a cube as CSV, Parquet or NetCDF."""
    from sweep import open_cube
    from sweep.analysis.export import WRITERS
    from sweep.analysis.output import check_output
    from tasks.formats.writing import replacing

    check_output(output, list(WRITERS))
    data = open_cube(cube)
    with replacing(output) as file:
        WRITERS[output.suffix.lower()](data, file)
    click.echo(f"Wrote {output}", err=True)

"""`sweep report`: one self-contained HTML page."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from sweep.cli.output import output_option
from sweep.cli.show import repeats_option
from sweep.paths import last_part

if TYPE_CHECKING:
    from sweep.analysis.data.samples import RepeatRule


@click.command("report")
@click.argument("cube")
@output_option((".html", ".htm"), "The page to write, FILE.html.")
@click.option(
    "--figures",
    type=click.Path(file_okay=False, path_type=Path),
    help="Also save each figure as a file in this folder.",
)
@click.option(
    "--figure-format", type=click.Choice(["png", "svg", "pdf"]), default="png", show_default=True
)
@repeats_option
def command(
    cube: str, output: Path, figures: Path | None, figure_format: str, repeats: "RepeatRule"
) -> None:
    """Write a page of the tables and figures that fit a cube, a selection, a zip or a URL."""
    from sweep import open_cube
    from sweep.analysis.data.cells import Cells
    from tasks.formats.writing import replacing

    cells = Cells(open_cube(cube), repeats=repeats)
    if figures:
        figures.mkdir(parents=True, exist_ok=True)

    from sweep.analysis.report import contents, page

    sections = contents.sections(cells)
    with replacing(output) as file:
        file.write(page.page(cells, sections, last_part(cube).name).encode())
    if figures:
        for picture in contents.pictures(sections):
            picture.figure.savefig(figures / f"{picture.name}.{figure_format}")
    written = f"{output}, and its figures in {figures}" if figures else output
    click.echo(f"Wrote {written}", err=True)

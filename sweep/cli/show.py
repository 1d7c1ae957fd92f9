"""`sweep show`: a cube's summary tables."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from sweep.analysis.cells import Cells
    from sweep.analysis.table import Table


class _ManyAxes(click.Command):
    """Reads `--by a b` as `--by a --by b`; click has no option with any number of values."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        valued = ("--by", "--against", "--format")
        loose = [
            place
            for place, word in enumerate(args)
            if not word.startswith("-") and (place == 0 or args[place - 1] not in valued)
        ]
        trailing = [place for place in loose if _last_option(args[:place]) == "--by"]
        axes = trailing[:-1] if trailing == loose else trailing  # one of them is the cube
        spelt = [f"--by={word}" if place in axes else word for place, word in enumerate(args)]
        return super().parse_args(ctx, spelt)


def _last_option(words: list[str]) -> str | None:
    return next((word.partition("=")[0] for word in reversed(words) if word.startswith("-")), None)


@click.command("show", cls=_ManyAxes)
@click.argument("cube", type=click.Path(path_type=Path))
@click.option("--by", multiple=True, metavar="AXIS…", help="Give each value of these axes a row.")
@click.option("--compare", is_flag=True, help="Add paired comparisons of the algorithms.")
@click.option(
    "--against",
    type=click.Choice(["thesis"]),
    help="Print the published figures beside the measured ones instead.",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "markdown", "latex"]),
    default="text",
    show_default=True,
)
def command(cube: Path, by: tuple[str, ...], compare: bool, against: str | None, form: str) -> None:
    """Print summary tables of a cube."""
    from sweep import open_cube
    from sweep.analysis.cells import Cells
    from sweep.analysis.table import FORMS

    if against and (by or compare):
        raise click.UsageError("--against has the thesis's own rows. Leave out --by and --compare.")
    cells = Cells(open_cube(cube))
    axes = [axis for words in by for axis in words.split(",") if axis]
    tables = _published(cells, cube) if against else _measured(cells, axes, compare)
    click.echo("\n\n".join(map(FORMS[form], tables)))


def _measured(cells: "Cells", axes: list[str], compare: bool) -> "list[Table]":
    from sweep.analysis import tables

    found = [tables.instance_table(cells, axes), *tables.algorithm_tables(cells, axes)]
    return [*found, tables.comparison_table(cells, axes)] if compare else found


def _published(cells: "Cells", cube: Path) -> "list[Table]":
    from sweep.analysis.thesis.tables import against_thesis
    from tasks.errors import InputError

    if tables := against_thesis(cells):
        return tables
    raise InputError(
        f"{cube} holds none of the points in the thesis's tables. "
        "The built-in studies thesis, thesis-metric and steps do: sweep run thesis -o thesis.zarr"
    )

"""`sweep show`: a cube's summary tables."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from sweep.analysis.data.cells import Cells
    from sweep.analysis.data.samples import RepeatRule
    from sweep.analysis.tables.render import Table

repeats_option = click.option(
    "--repeats",
    type=click.Choice(["mean", "best", "worst"]),
    default="mean",
    show_default=True,
    help="An algorithm's value on an instance: the mean of its repeats, or its best or worst run.",
)


class _ManyValues(click.Command):
    """Reads `--by a b` as `--by a --by b`; click has no option with any number of values."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = [each for each in self.params if isinstance(each, click.Option)]
        valued = {flag for each in options if not each.is_flag for flag in each.opts}
        many = {flag for each in options if each.multiple for flag in each.opts}
        loose = [
            place
            for place, word in enumerate(args)
            if not word.startswith("-") and (place == 0 or args[place - 1] not in valued)
        ]
        trailing = [place for place in loose if _last_option(args[:place]) in many]
        values = trailing[:-1] if trailing == loose else trailing  # one of them is the cube
        spelled = [
            f"{_last_option(args[:place])}={word}" if place in values else word
            for place, word in enumerate(args)
        ]
        return super().parse_args(ctx, spelled)


def _last_option(words: list[str]) -> str | None:
    return next((word.partition("=")[0] for word in reversed(words) if word.startswith("-")), None)


def _names(ctx: click.Context, option: click.Parameter, given: Sequence[str]) -> list[str]:
    """Commas separate names too, except within a label's parentheses."""
    if not given:  # the import is slow, and --help should not wait for it
        return []
    from tasks.algorithms.variant import split_names

    return [name for words in given for name in split_names(words)]


@click.command("show", cls=_ManyValues, short_help="Print summary tables of a cube.")
@click.argument("cube")
@click.option(
    "--by",
    multiple=True,
    metavar="AXIS…",
    callback=_names,
    help="Give each value of these axes, or of algorithms' parameters, a row.",
)
@click.option(
    "--algorithms",
    "--algorithm",
    multiple=True,
    metavar="NAME…",
    callback=_names,
    help="Only these, in this order: names, labels of variants, or either with @STEP.",
)
@click.option(
    "--measures",
    "--measure",
    multiple=True,
    metavar="NAME…",
    callback=_names,
    help="A table for each of these variables, in place of the usual ones.",
)
@click.option(
    "--where",
    multiple=True,
    metavar="AXIS=VALUE…",
    help="Only this slice, such as clients=100,200 replicate=0..9.",
)
@repeats_option
@click.option(
    "--per-instance",
    is_flag=True,
    help="A row for each instance, with each algorithm's best, mean and worst cost, hits and time.",
)
@click.option("--wide", is_flag=True, help="Put algorithms in columns; mark the best of each row.")
@click.option("--highest", is_flag=True, help="With --wide: the highest mean is the best.")
@click.option("--compare", is_flag=True, help="Add paired comparisons of the algorithms.")
@click.option("--along", metavar="AXIS", help="Compare the values of this paired axis instead.")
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
def command(
    cube: str,
    by: list[str],
    algorithms: list[str],
    measures: list[str],
    where: tuple[str, ...],
    repeats: "RepeatRule",
    per_instance: bool,
    wide: bool,
    highest: bool,
    compare: bool,
    along: str | None,
    against: str | None,
    form: str,
) -> None:
    """Print summary tables of CUBE, which may be a saved selection, an export or a URL.

    \b
        sweep show out.zarr --by clients --where step=1 --wide --format latex
        sweep show out.zarr --algorithms ss greedy --measures seconds --compare
        sweep show out.zarr --per-instance --format latex
        sweep show out.zarr --along spread --where spread=0.05,0.2
    """
    from sweep.analysis.tables.latex import as_latex
    from sweep.analysis.tables.per_instance import per_instance_table
    from sweep.analysis.tables.render import as_markdown, as_text

    if against and (by or compare or along or measures or wide):
        raise click.UsageError(
            "--against has the thesis's own rows and columns. "
            "Leave out --by, --compare, --along, --measures and --wide."
        )
    if per_instance and (by or measures or wide or against):
        raise click.UsageError(
            "--per-instance has its own rows and columns. Leave out --by, --measures, --wide and "
            "--against, and choose the rows with --where."
        )
    if highest and not wide:
        raise click.UsageError("--highest says what --wide marks. Add --wide.")
    cells = _chosen(cube, algorithms, where, repeats)
    measures = [cells.measure(name) for name in measures]
    if against:
        found = _published(cells, cube)
    elif per_instance:
        found = [per_instance_table(cells)]
    else:
        found = [*_measured(cells, by, measures, wide, highest)]
    if compare or along:
        found += _compared(cells, by, measures, along)
    render = {"text": as_text, "markdown": as_markdown, "latex": as_latex}[form]
    click.echo("\n\n".join(map(render, found)))


def _chosen(
    cube: str, algorithms: Sequence[str], where: Sequence[str], repeats: "RepeatRule"
) -> "Cells":
    from sweep import open_cube
    from sweep.analysis.data.cells import Cells
    from sweep.analysis.data.slices import sliced
    from sweep.user_input import Word, parse_words
    from tasks.algorithms.variant import split_names

    given: dict[str, list[Word]] = {}
    for name, value in parse_words(where):
        given.setdefault(name, []).append(value)
    names = list(algorithms)
    for words in given.pop("algorithm", []):
        names += split_names(words)
    return Cells(sliced(open_cube(cube), given), names or None, repeats=repeats)


def _measured(
    cells: "Cells", by: list[str], measures: list[str], wide: bool, highest: bool
) -> "Iterator[Table]":
    from sweep.analysis.tables import summaries
    from sweep.analysis.tables.breakdown import breakdown_table
    from sweep.analysis.tables.guarantees import guarantee_table
    from sweep.analysis.tables.wide import wide_table

    if not measures:
        yield summaries.instance_table(cells, by)
    for measure in measures or summaries.usual_measures(cells):
        if wide and cells.of_runs(measure):
            yield wide_table(cells, by, measure, highest)
        else:
            yield summaries.algorithm_table(cells, by, measure)
    if not measures:
        yield from filter(None, [breakdown_table(cells, by), guarantee_table(cells)])


def _compared(
    cells: "Cells", by: list[str], measures: list[str], along: str | None
) -> "Iterator[Table]":
    from sweep.analysis.tables.summaries import comparison_table

    fitting = [name for name in measures if along or cells.of_runs(name)]
    usual = cells.measure(None) if along else cells.error_measure
    for measure in fitting or measures or [usual]:
        yield comparison_table(cells, [axis for axis in by if axis != along], measure, along)


def _published(cells: "Cells", cube: str) -> "list[Table]":
    from sweep.analysis.thesis.tables import against_thesis
    from tasks.errors import InputError

    if tables := against_thesis(cells):
        return tables
    raise InputError(
        f"{cube} holds none of the points in the thesis's tables. "
        "The built-in studies thesis, thesis-metric and steps do: sweep run thesis -o thesis.zarr"
    )
